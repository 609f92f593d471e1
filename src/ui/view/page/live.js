// The Live page. It asks the server for new samples for as long as the page is open, more slowly
// while nobody looks, so that the recording indicator is right on the other pages too.

import { get } from "./api.js";
import { ChannelMenu, allWaves } from "./channels.js";
import { showDevices, troubleOf } from "./devices.js";
import { ask } from "./dialog.js";
import { toggle } from "./display.js";
import { byId, control, listenToKeys, messageOf, setText } from "./dom.js";
import { UNKNOWN, sentence, withoutFlags } from "./format.js";
import { History } from "./history.js";
import { paintConditions, paintCursor } from "./overlay.js";
import { showRecorder } from "./recorder.js";
import { bandsOf, drawRibbon } from "./ribbon.js";
import { Traces } from "./traces.js";

const WATCHED_PAUSE_MS = 80;
const IDLE_PAUSE_MS = 250;
const ANSWER_TIMEOUT_MS = 5000;

const page = byId("live");
const history = new History();
/** What is drawn: the history, or during a pause its copy. */
let shown = history;
/** @type {Mark[]} The recording's, before the end of what is drawn. */
let marks = [];
/** @type {Live | null} */
let latest = null;

const traces = new Traces("live", paint, draw, (channel) => {
  const { display } = traces;
  ask(channel.channel, display.fields(channel), { label: "Apply", run: (values) => display.apply(channel, values) });
});
const menu = new ChannelMenu(byId("live-channels"), allWaves, (chosen) => {
  traces.channels = chosen;
  draw();
});
const pause = toggle("pause", (paused) => {
  shown = paused ? history.copy() : history;
  traces.cursor = null;
  setText(byId("live-axis"), paused ? "Time before the pause (s) · click to measure from there" : "Time before now (s)");
  draw();
});

/** @param {import("./traces.js").Surface} surface */
function paint(surface) {
  paintConditions(surface, bandsOf(marks, 0), marks);
  paintCursor(surface, traces.cursor, null);
}

/** @param {Channel} channel */
function noteOf(channel) {
  const device = latest?.status?.devices.find(({ name }) => name === channel.device);
  const own = latest?.channels?.filter((one) => one.channel === channel.channel) ?? [];
  if (!device) return "";
  const conditions = { ...device.conditions };
  if (own[0]?.attached) for (const name of ["lead_off", "out_of_range"]) delete conditions[name];
  return troubleOf({ ...device, conditions }, own);
}

function draw() {
  if (page.hidden || document.hidden) return;
  const spanS = Number(control("live-span").value);
  const { pixels, display } = traces;
  const pointsOf = (/** @type {Channel} */ one) => shown.points(one.channel, spanS, pixels, display.filter(one));
  // One pixel past now, since the very end of an axis gets no label.
  traces.draw([-spanS, spanS / pixels], pointsOf, noteOf);
  drawRibbon(byId("live-ribbon"), traces, bandsOf(marks, 0), marks);
}

/**
 * @param {string} id
 * @param {number | null | undefined} value
 */
function showVital(id, value) {
  setText(byId(id), typeof value === "number" ? value.toFixed(0) : UNKNOWN);
}

/**
 * @param {Live | null} live null while the daemon or the server is away
 * @param {string} trouble
 */
function show(live, trouble) {
  latest = live;
  setText(byId("trouble"), trouble);
  // Stored sessions need no daemon, so there the header's word is enough.
  byId("trouble").hidden = !trouble || (page.hidden && !live);
  document.body.classList.toggle("away", !live);
  showVital("heart-rate", live?.vitals?.heart_rate);
  showVital("spo2", live?.vitals?.spo2);
  showVital("breathing-rate", live?.vitals?.breathing_rate);
  showDevices(live?.status?.devices ?? [], live?.channels ?? []);
  showRecorder(live?.status ?? null);
  if (shown !== history) return;
  const zeroS = (live?.status_at ?? 0) - (live?.status?.session?.elapsed_s ?? 0) - history.now;
  marks = (live?.status?.session?.marks ?? []).map((mark) => ({ ...mark, t: mark.t + zeroS }));
  if (live) menu.offer(live.channels ?? []);
  draw();
}

/** @param {Status} status */
function troubleIn({ disk, session, last_session }) {
  if (disk.state !== "ok") return `The disk is ${disk.state}.\n${sentence(withoutFlags(disk.problem ?? ""))}`;
  return sentence(withoutFlags(disk.warning ?? (session ? "" : last_session?.problem) ?? ""));
}

export async function poll() {
  const since = history.since;
  try {
    /** @type {Live} */
    const live = await get("live", { since }, AbortSignal.timeout(ANSWER_TIMEOUT_MS));
    if (live.daemon && live.status) {
      for (const one of live.channels ?? []) one.channel = one.stored_as;
      history.add(live.channels ?? [], since, live.now);
      show(live, troubleIn(live.status));
    } else {
      show(null, `The daemon is away; reconnecting.\n${sentence(withoutFlags(live.error ?? ""))}`);
    }
  } catch (error) {
    show(null, messageOf(error));
  }
  const watched = latest && !page.hidden && !document.hidden;
  setTimeout(poll, watched ? WATCHED_PAUSE_MS : IDLE_PAUSE_MS);
}

byId("live-span").addEventListener("change", draw);
traces.box.addEventListener("click", (event) => {
  const share = traces.shareAt(event.clientX);
  if (shown === history || share < 0) return;
  traces.cursor = traces.timeAt(share);
  draw();
});
/** @type {Record<string, HTMLElement>} */
const buttons = { " ": pause, f: traces.display.filtering, s: traces.display.fixing };
listenToKeys("live", (key) => buttons[key] && (() => buttons[key].click()));
