// The list of sessions with its search, import and deletion.

import { get } from "./api.js";
import { action, byId, control, make, messageOf, paragraph } from "./dom.js";
import { deleteSession } from "./edit.js";
import { UNKNOWN, date, length, sessionState } from "./format.js";
import { importFiles } from "./import.js";

const NOTE_LETTERS = 160;

const rows = byId("session-rows");
const message = byId("list-message");
let requests = 0;
let oldestId = 0;
/** @type {Node[]} What the imports of this visit said. */
let imported = [];

/** @param {Session} session */
function row(session) {
  const note = session.note ?? "";
  const shortNote = note.length > NOTE_LETTERS ? `${note.slice(0, NOTE_LETTERS)}…` : note;
  const file = session.origin?.split("/").at(-1) ?? "";
  const well = session.state === "complete" && session.qc !== "fail";
  const remove = make("button", { className: "plain", onclick: () => deleteSession(session, refresh) }, "Delete…");
  remove.ariaLabel = `Delete session ${session.id}`;
  return make(
    "tr",
    {},
    make("td", {}, make("a", { href: `#sessions/${session.id}` }, `Session ${session.id}`)),
    make("td", { className: "text" }, session.subject || UNKNOWN),
    make("td", { className: "text" }, shortNote || make("span", { className: "hint" }, file)),
    make("td", { className: "roomy" }, date(session.started_at)),
    make("td", {}, length(session.duration)),
    make("td", { className: well ? "roomy" : "roomy warning" }, sessionState(session)),
    make("td", {}, remove),
  );
}

/** @param {boolean} older whether to add the next page, rather than start again */
async function load(older) {
  const request = ++requests;
  const search = control("search").value.trim();
  rows.ariaBusy = "true";
  /** @type {{sessions: Session[], more: boolean}} */
  const answer = await get("sessions", older ? { search, before: oldestId } : { search }).finally(() => {
    if (request === requests) rows.ariaBusy = "false";
  });
  if (request !== requests) return;
  if (!older) rows.replaceChildren();
  rows.append(...answer.sessions.map(row));
  oldestId = answer.sessions.at(-1)?.id ?? oldestId;
  byId("older").hidden = !answer.more;
  const none = search ? "No session matches." : "No session yet. Record one under Live, or import a file.";
  message.replaceChildren(...imported, rows.childElementCount ? "" : paragraph("", none));
}

function refresh() {
  load(false).catch((error) => message.replaceChildren(paragraph("error", messageOf(error))));
}

export function showList() {
  imported = [];
  refresh();
}

/** @param {FileList | null | undefined} files */
function take(files) {
  importFiles([...(files ?? [])], (said) => {
    imported.push(...said);
    refresh();
  });
}

const [page, picker] = [byId("sessions"), control("import-files")];
byId("import").addEventListener("click", () => picker.click());
picker.addEventListener("change", () => {
  take(picker.files);
  picker.value = "";
});
for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
  page.addEventListener(type, (event) => {
    event.preventDefault();
    page.classList.toggle("dropping", type === "dragover");
    if (type === "drop") take(event.dataTransfer?.files);
  });
}
byId("search").addEventListener("input", refresh);
byId("older").addEventListener("click", action(byId("older"), message, () => load(true)));
