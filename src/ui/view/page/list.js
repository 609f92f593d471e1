// The list of sessions and its search.

import { get } from "./api.js";
import { action, byId, control, make, messageOf, paragraph } from "./dom.js";
import { UNKNOWN, date, length, sessionState } from "./format.js";

const NOTE_LETTERS = 160;

const rows = byId("session-rows");
const message = byId("list-message");
let requests = 0;
let oldestId = 0;

/** @param {Session} session */
function row(session) {
  const note = session.note ?? "";
  const shortNote = note.length > NOTE_LETTERS ? `${note.slice(0, NOTE_LETTERS)}…` : note;
  const file = session.origin?.split("/").at(-1) ?? "";
  const well = session.state === "complete" && session.qc !== "fail";
  return make(
    "tr",
    {},
    make("td", {}, make("a", { href: `#sessions/${session.id}` }, `Session ${session.id}`)),
    make("td", { className: "text" }, session.subject || UNKNOWN),
    make("td", { className: "text" }, shortNote || make("span", { className: "hint" }, file)),
    make("td", {}, date(session.started_at)),
    make("td", {}, length(session.duration)),
    make("td", { className: well ? "" : "warning" }, sessionState(session)),
  );
}

/** @param {boolean} older whether to add the next page, rather than start again */
async function load(older) {
  const request = ++requests;
  const search = control("search").value.trim();
  /** @type {{sessions: Session[], more: boolean}} */
  const answer = await get("sessions", older ? { search, before: oldestId } : { search });
  if (request !== requests) return;
  if (!older) rows.replaceChildren();
  rows.append(...answer.sessions.map(row));
  oldestId = answer.sessions.at(-1)?.id ?? oldestId;
  byId("older").hidden = !answer.more;
  const none = search ? "No session matches." : "No session yet. Record one under Live.";
  message.replaceChildren(rows.childElementCount ? "" : paragraph("", none));
}

export function showList() {
  load(false).catch((error) => message.replaceChildren(paragraph("error", messageOf(error))));
}

byId("search").addEventListener("input", showList);
byId("older").addEventListener("click", action(byId("older"), message, () => load(true)));
