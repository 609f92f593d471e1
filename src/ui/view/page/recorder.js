// Start, mark and stop, and the recording indicator that every page shows.

import { post } from "./api.js";
import { action, byId, control, make, paragraph, setText } from "./dom.js";
import { clock, length } from "./format.js";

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

/** @param {{warnings?: string[]}} answer */
function warningsOf(answer) {
  return (answer.warnings ?? []).map((warning) => paragraph("warning", warning));
}

/** @param {number} id */
function sessionLink(id) {
  return make("a", { href: `#sessions/${id}` }, `Session ${id}`);
}

async function start() {
  const duration = control("duration").value;
  const response = await post("start", {
    subject: control("subject").value || null,
    note: control("note").value || null,
    duration_s: duration ? Number(duration) : null,
  });
  startWarnings = warningsOf(await response.json());
  message.replaceChildren(...startWarnings);
  nextFocus = "mark-text";
}

async function mark() {
  const input = control("mark-text");
  const text = input.value.trim() || "mark";
  const answer = await (await post("mark", { text })).json();
  if ((input.value.trim() || "mark") === text) input.value = "";
  message.replaceChildren(paragraph("", `Marked at ${length(answer.t)}: ${text}`), ...startWarnings);
  return text;
}

async function stop() {
  const answer = await (await post("stop")).json();
  stoppedId = answer.session_id;
  const saved = ` is saved: ${length(answer.duration_s)}.`;
  message.replaceChildren(paragraph("", sessionLink(answer.session_id), saved), ...warningsOf(answer));
  nextFocus = "subject";
}

/** @param {(text: string) => void} onMark */
export function setUpRecorder(onMark) {
  byId("start-form").addEventListener("submit", action(byId("start"), message, start));
  byId("stop").addEventListener("click", action(byId("stop"), message, stop));
  const markAndTell = async () => onMark(await mark());
  byId("mark-form").addEventListener("submit", action(byId("mark"), message, markAndTell));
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
  for (const id of ["subject", "note", "duration"]) control(id).disabled = Boolean(session);
  for (const id of ["mark-text", "mark", "stop"]) control(id).disabled = !session;
  control("start").disabled = !status || Boolean(session);
  if (nextFocus && !control(nextFocus).disabled) {
    byId(nextFocus).focus({ preventScroll: true });
    nextFocus = "";
  }
  if (!status) return;
  if (session && !recording) {
    // It may have been started elsewhere.
    control("subject").value = session.subject ?? "";
    control("note").value = session.note ?? "";
    control("duration").value = String(session.duration_s || "");
  }
  if (!session && recording?.id && recording.id !== stoppedId) {
    message.replaceChildren(paragraph("", sessionLink(recording.id), " has ended."));
  }
  recording = session;
}
