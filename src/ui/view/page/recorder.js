// Start, mark and stop, and the recording indicator that every page shows.

import { get, post } from "./api.js";
import { verdictItems } from "./devices.js";
import { action, byId, control, keyedButton, listenToKeys, make, messageOf, paragraph, setText } from "./dom.js";
import { clock, length, secondsIn, sentence, withoutFlags } from "./format.js";
import { allowTone, showPrompt } from "./prompt.js";

const QUICK_MARKS = 9;

const message = byId("recorder-message");
const progress = /** @type {HTMLProgressElement} */ (byId("progress"));
/** @type {Recording | null} */
let recording = null;
/** The control that takes the keyboard's focus as soon as it is enabled. */
let nextFocus = "";
/** @type {Node[]} */
let startWarnings = [];
/** @type {number | null} */
let stoppedId = null;
/** @type {string[]} The conditions that the keys 1 to 9 begin. */
let quickMarks = [];

/** @param {{warnings?: string[]}} answer */
function warningsOf(answer) {
  return (answer.warnings ?? []).map((warning) => paragraph("warning", sentence(withoutFlags(warning))));
}

/** @param {number} id */
function sessionLink(id) {
  return make("a", { href: `#sessions/${id}` }, `Session ${id}`);
}

/** With lengths the conditions are a plan, which also ends the recording. */
function hasPlan() {
  return control("plan").value.includes("=");
}

async function start() {
  if (hasPlan()) allowTone();
  const response = await post("start", {
    subject: control("subject").value || null,
    note: control("note").value || null,
    ...(hasPlan() ? { plan: control("plan").value } : { duration_s: secondsIn(control("duration").value) }),
  });
  startWarnings = warningsOf(await response.json());
  message.replaceChildren(...startWarnings);
  nextFocus = "live-traces";
}

/**
 * @param {string} text
 * @param {boolean} point
 */
async function mark(text, point) {
  const answer = await (await post("mark", { text, point })).json();
  message.replaceChildren(paragraph("", `Marked at ${length(answer.t)}: ${text}`), ...startWarnings);
}

async function markAsTyped() {
  const input = control("mark-text");
  const text = input.value.trim();
  await mark(text || "mark", !text || control("mark-point").checked);
  if (input.value.trim() !== text) return;
  input.value = "";
  byId("live-traces").focus({ preventScroll: true });
}

/**
 * @param {string} text
 * @param {boolean} point
 */
function markAtOnce(text, point) {
  mark(text, point).catch((error) => message.replaceChildren(paragraph("error", messageOf(error))));
}

/**
 * The conditions that were named before the start, and those marked since.
 * @param {Recording} session
 */
function offerQuickMarks({ marks }) {
  const named = control("plan").value.split(",").map((step) => step.split("=")[0].trim());
  const used = marks.filter(({ point }) => !point).map(({ text }) => text);
  const all = [...new Set([...named, ...(recording ? quickMarks : []), ...used])].filter(Boolean).slice(0, QUICK_MARKS);
  if (recording && String(all) === String(quickMarks)) return;
  quickMarks = all;
  byId("quick-marks").replaceChildren(
    ...all.map((text, index) => keyedButton(text, String(index + 1), () => markAtOnce(text, false))),
    keyedButton("Point", "M", () => markAtOnce("mark", true)),
  );
}

/**
 * @param {number} id
 * @param {string} what happened to it
 * @param {Verdict[]} verdicts
 * @param {Node[]} warnings
 */
function showEnd(id, what, verdicts, warnings) {
  const list = make("ul", { className: "verdicts" }, ...verdictItems(verdicts));
  message.replaceChildren(paragraph("", sessionLink(id), what), list, ...warnings);
}

async function stop() {
  const answer = await (await post("stop")).json();
  stoppedId = answer.session_id;
  showEnd(answer.session_id, ` is saved: ${length(answer.duration_s)}.`, answer.verdicts ?? [], warningsOf(answer));
  nextFocus = "subject";
}

/** @param {number} id of a session that ended by itself, or was stopped elsewhere */
async function showEnded(id) {
  const unread = (/** @type {unknown} */ error) => [{ device: null, sound: false, text: messageOf(error) }];
  const verdicts = await get(`sessions/${id}`).then((detail) => detail.verdicts, unread);
  if (!recording && id !== stoppedId) showEnd(id, " has ended.", verdicts, []);
}

/** @param {Recording} session */
function countdownOf({ elapsed_s, duration_s, state }) {
  if (state !== "recording") return "";
  if (!duration_s) return clock(Math.floor(elapsed_s));
  return `${clock(Math.ceil(Math.max(0, duration_s - elapsed_s)))} left`;
}

/** @param {Status | null} status */
function showIndicator(status) {
  const session = status?.session;
  const active = session?.state === "recording" ? "Recording" : "Saving";
  const countdown = session ? countdownOf(session) : "";
  setText(byId("phase"), session ? active : status ? "Not recording" : "Not connected");
  setText(byId("countdown"), countdown);
  document.body.classList.toggle("recording", Boolean(session));
  document.title = session ? `● ${active} ${countdown}` : "bcg view";
  progress.hidden = !session?.duration_s;
  if (session?.duration_s) progress.value = session.elapsed_s / session.duration_s;
}

/** @param {Status | null} status null while the daemon is away */
export function showRecorder(status) {
  const session = status?.session ?? null;
  showIndicator(status);
  showPrompt(session?.plan ?? null);
  for (const id of ["subject", "note", "plan"]) control(id).disabled = Boolean(session);
  control("duration").disabled = Boolean(session) || hasPlan();
  control("stop").disabled = !session;
  byId("marking").hidden = !session;
  control("start").disabled = !status || Boolean(session);
  if (nextFocus && !control(nextFocus).disabled) {
    // The rest of a mark that is being typed would be taken for keys.
    if (!session || document.activeElement !== byId("mark-text")) byId(nextFocus).focus({ preventScroll: true });
    nextFocus = "";
  }
  if (!status) return;
  if (session && !recording) {
    // It may have been started elsewhere.
    control("subject").value = session.subject ?? "";
    control("note").value = session.note ?? "";
    control("duration").value = String(session.duration_s || "");
  }
  if (session) offerQuickMarks(session);
  if (!session && recording?.id && recording.id !== stoppedId) {
    showEnded(recording.id);
  }
  recording = session;
}

byId("start-form").addEventListener("submit", action(byId("start"), message, start));
byId("stop").addEventListener("click", action(byId("stop"), message, stop));
byId("mark-form").addEventListener("submit", action(byId("mark"), message, markAsTyped));
listenToKeys("live", (key) => {
  if (!recording) return undefined;
  if (key === "t") return () => byId("mark-text").focus();
  const text = key === "m" ? "mark" : /^[1-9]$/.test(key) && quickMarks[Number(key) - 1];
  return text ? () => markAtOnce(text, key === "m") : undefined;
});
