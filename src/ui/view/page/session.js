// One session's page: its verdict, details and corrections, and the buttons for export and report.

import { linkTo, post } from "./api.js";
import "./browse.js";
import { complain, current, onSession, open, undo } from "./current.js";
import { verdictItems } from "./devices.js";
import { ask } from "./dialog.js";
import { byId, control, listenToKeys, make, messageOf, paragraph, save } from "./dom.js";
import { deleteSession, editDetails } from "./edit.js";
import { date, length, sessionState } from "./format.js";
import { logOf } from "./import.js";
import "./results.js";

const FORMATS = [
  ["edf", "EDF+"], ["bdf", "BDF+"], ["xdf", "XDF"], ["csv", "CSV"], ["wide-csv", "Wide CSV"],
  ["mat", "MATLAB"], ["rr", "R-R intervals, for Kubios"], ["db", "Database: an exact copy, with the results"],
];
let lastFormat = "edf";

/** @param {SessionDetail} detail */
function factsOf({ session }) {
  const facts = [
    ["Subject", session.subject],
    ["Note", session.note],
    ["Started", date(session.started_at)],
    ["Length", length(session.duration)],
    ["State", sessionState(session)],
    ["Continues", session.continues && `Session ${session.continues}`],
    ["Made from", session.origin],
    ...Object.entries(session.metadata ?? {}),
  ];
  return facts.filter(([, value]) => value).flatMap(([term, value]) => [make("dt", {}, String(term)), make("dd", {}, String(value))]);
}

/** @param {SessionDetail} detail */
function historyOf({ corrections }) {
  if (!corrections.length) return paragraph("hint", "None yet. Each is kept here with what it replaced, and can be undone.");
  return make("ul", { className: "moments" }, ...corrections.map(({ number, words, made_at, undone_at }) => make(
    "li",
    {},
    make("span", { className: undone_at ? "undone" : "" }, words, make("small", { className: "hint" }, date(made_at))),
    undone_at ? "" : make("button", { className: "plain", onclick: () => undo(number).catch(complain) }, "Undo"),
  )).reverse());
}

/** @param {SessionDetail} detail */
function verdictsOf({ session, verdicts }) {
  const cut = { device: "Session", sound: false, text: "was cut short, and holds what was stored until then" };
  return verdictItems(session.state === "interrupted" ? [cut, ...verdicts] : verdicts);
}

onSession((detail) => {
  byId("session-title").textContent = [`Session ${current.id}`, detail?.session.subject].filter(Boolean).join(" · ");
  byId("verdicts").replaceChildren(...(detail ? verdictsOf(detail) : []));
  byId("session-facts").replaceChildren(...(detail ? factsOf(detail) : []));
  byId("history").replaceChildren(detail ? historyOf(detail) : "");
  control("undo").hidden = !detail?.corrections.some(({ undone_at }) => !undone_at);
});

/** @param {import("./dialog.js").Values} values */
async function exportFile({ format }) {
  lastFormat = format;
  const response = await post(`sessions/${current.id}/export`, { format });
  const name = /filename="(.*)"/.exec(response.headers.get("Content-Disposition") ?? "")?.[1] ?? "session";
  await save(response, name);
  // The server may have cut the log within a character.
  const log = new URLSearchParams(`log=${response.headers.get("X-Log") ?? ""}`).get("log") ?? "";
  byId("session-message").replaceChildren(paragraph("", `Exported as ${name}.`), ...logOf(log));
}

/** @param {number} id */
export function showSession(id) {
  open(id);
  byId("session-traces").focus({ preventScroll: true });
}

/** @param {number} id */
export async function showReport(id) {
  const [address, state, alone] = [location.hash, byId("report-message"), byId("report-alone")];
  byId("report-back").setAttribute("href", `#sessions/${id}`);
  byId("report-back").focus();
  byId("report-holder").replaceChildren();
  alone.hidden = true;
  state.replaceChildren(paragraph("", "Writing the report…"));
  const failure = await post(`sessions/${id}/report`).then(() => "", messageOf);
  if (location.hash !== address) return;
  // Without an analysis the report still has the details and the signals.
  state.replaceChildren(failure && paragraph("error", failure));
  const src = linkTo(`sessions/${id}/report`);
  alone.setAttribute("href", src);
  alone.hidden = false;
  byId("report-holder").replaceChildren(make("iframe", { src, title: `Report of session ${id}` }));
}

/** @type {Record<string, (detail: SessionDetail) => unknown>} */
const buttons = {
  edit: editDetails,
  undo: () => undo().catch(complain),
  delete: ({ session }) => deleteSession(session, () => location.replace("#sessions")),
  export: () => ask("Export", [{ name: "format", label: "Format", value: lastFormat, choices: FORMATS, wide: true }], { label: "Export", run: exportFile }),
  "show-report": ({ session }) => location.assign(`#sessions/${session.id}/report`),
  "show-help": () => /** @type {HTMLDialogElement} */ (byId("help")).showModal(),
};
for (const [id, run] of Object.entries(buttons)) byId(id).addEventListener("click", () => current.detail && run(current.detail));
/** @type {Record<string, string>} */
const keys = { u: "undo", "Ctrl-z": "undo", "?": "show-help" };
listenToKeys("session", (key) => (keys[key] && !byId(keys[key]).hidden ? () => byId(keys[key]).click() : undefined));
