// One session's page: its details and results, and the buttons for analysis, export and report.

import { get, linkTo, post } from "./api.js";
import { browse, clearTraces } from "./browse.js";
import { action, byId, control, make, messageOf, paragraph } from "./dom.js";
import { date, length, quantity, sentence, sessionState } from "./format.js";

/** A download has taken hold of its blob long before this. */
const BLOB_LIFE_MS = 60000;

const message = byId("session-message");
let sessionId = 0;

/** @param {string[][]} pairs */
function definitions(pairs) {
  return pairs.flatMap(([term, value]) => [make("dt", {}, term), make("dd", {}, value)]);
}

/**
 * A board's channels lose their samples together, so they are named once.
 * @param {StoredChannel[]} channels
 */
function lossesOf(channels) {
  const losing = channels.filter((one) => one.lost && !one.derived);
  return [...new Set(losing.map((one) => `${one.device ?? one.channel}: ${one.lost}`))];
}

/** @param {SessionDetail} detail */
function showFacts({ session, channels }) {
  const facts = [
    ["Subject", session.subject ?? ""],
    ["Note", session.note ?? ""],
    ["Started", date(session.started_at)],
    ["Length", length(session.duration)],
    ["State", sessionState(session)],
    ["Made from", session.origin ?? ""],
    ["Lost samples", lossesOf(channels).join(", ") || "None known"],
    ...Object.entries(session.metadata ?? {}).map(([key, value]) => [key, String(value)]),
  ];
  byId("session-facts").replaceChildren(...definitions(facts.filter(([, value]) => value)));
}

/** @param {SessionDetail} detail */
function showResults({ session, results, notes }) {
  const names = new Set([...results, ...notes].map(({ channel }) => channel));
  const groups = [...names].flatMap((name) => {
    const pairs = results
      .filter(({ channel }) => channel === name)
      .map(({ label, value, unit }) => [sentence(label), quantity(value, unit)]);
    return [
      make("h3", {}, name || "Session"),
      make("dl", { className: "facts numbers" }, ...definitions(pairs)),
      ...notes
        .filter(({ channel }) => channel === name)
        .map(({ note }) => paragraph("hint warning", sentence(note))),
    ];
  });
  if (session.qc) {
    const verdict = `The amplifier check ${session.qc}ed. Report shows the calibration record.`;
    groups.unshift(paragraph(session.qc === "pass" ? "good" : "warning", verdict));
  } else if (groups.length && !session.analyzed) {
    groups.unshift(paragraph("hint warning", "The session has grown since this analysis."));
  }
  const none = session.analyzed ? "The analysis found nothing." : "Not analysed yet.";
  byId("results").replaceChildren(...(groups.length ? groups : [paragraph("hint", none)]));
}

/** @param {number} id */
async function load(id) {
  /** @type {SessionDetail} */
  const detail = await get(`sessions/${id}`);
  if (id !== sessionId) return;
  showFacts(detail);
  showResults(detail);
  browse(detail);
}

async function analyze() {
  const id = sessionId;
  message.replaceChildren(paragraph("", "Analysing…"));
  await post(`sessions/${id}/analyze`);
  await load(id);
  message.replaceChildren(paragraph("", `Session ${id} is analysed.`));
}

async function exportFile() {
  const [id, format] = [sessionId, control("format").value];
  const download = `session-${id}${format === "wide-csv" ? "-wide.csv" : `.${format}`}`;
  message.replaceChildren(paragraph("", "Exporting…"));
  const response = await post(`sessions/${id}/export`, { format });
  const href = URL.createObjectURL(await response.blob());
  make("a", { href, download }).click();
  setTimeout(() => URL.revokeObjectURL(href), BLOB_LIFE_MS);
  message.replaceChildren(paragraph("", `Exported as ${download}.`));
}

/** @param {number} id */
export function showSession(id) {
  if (id !== sessionId) {
    clearTraces();
    byId("session-facts").replaceChildren();
    byId("results").replaceChildren();
  }
  sessionId = id;
  message.replaceChildren();
  byId("session-title").textContent = `Session ${id}`;
  byId("session-traces").focus();
  load(id).catch((error) => message.replaceChildren(paragraph("error", messageOf(error))));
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

byId("analyze").addEventListener("click", action(byId("analyze"), message, analyze));
byId("export").addEventListener("click", action(byId("export"), message, exportFile));
byId("show-report").addEventListener("click", () => {
  location.hash = `#sessions/${sessionId}/report`;
});
