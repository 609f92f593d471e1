// The Live page. It asks the server for new samples for as long as the page is open, more slowly
// while nobody looks, so that the recording indicator is right on the other pages too.

import { get } from "./api.js";
import { ChannelMenu, allWaves } from "./channels.js";
import { showDevices, troubleOf } from "./devices.js";
import { byId, control, messageOf, setText } from "./dom.js";
import { UNKNOWN, sentence } from "./format.js";
import { History } from "./history.js";
import { paintEvents } from "./overlay.js";
import { setUpRecorder, showRecorder } from "./recorder.js";
import { Traces } from "./traces.js";

const WATCHED_PAUSE_MS = 80;
const IDLE_PAUSE_MS = 500;
const ANSWER_TIMEOUT_MS = 5000;
const MARKS_KEPT = 100;

const page = byId("live");
const history = new History();
/** @type {SessionEvent[]} */
let marks = [];
/** @type {Live | null} */
let latest = null;

const traces = new Traces(byId("live-traces"), paint, draw);
const menu = new ChannelMenu(byId("live-channels"), allWaves, (chosen) => {
  traces.channels = chosen;
  draw();
});

/** @param {import("./traces.js").Surface} surface */
function paint(surface) {
  paintEvents(surface, marks.map((mark) => ({ ...mark, t: mark.t - history.now })), 1);
}

/** @param {Channel} channel */
function noteOf(channel) {
  const device = latest?.status?.devices.find(({ name }) => name === channel.device);
  const own = latest?.channels?.filter((one) => one.channel === channel.channel) ?? [];
  return device ? troubleOf(device, own) : "";
}

function draw() {
  if (page.hidden || document.hidden) return;
  const spanS = Number(control("live-span").value);
  const { pixels } = traces;
  // One pixel past now, since the very end of an axis gets no label.
  const end = spanS / pixels;
  traces.draw([-spanS, end], ({ channel }) => history.points(channel, spanS, pixels), noteOf);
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
  if (live) menu.offer(live.channels ?? []);
  draw();
}

async function poll() {
  const since = history.since;
  try {
    /** @type {Live} */
    const live = await get("live", { since }, AbortSignal.timeout(ANSWER_TIMEOUT_MS));
    if (live.daemon && live.status) {
      const { state, problem } = live.status.disk;
      history.add(live.channels ?? [], since, live.now);
      show(live, state === "ok" ? "" : `The disk is ${state}.\n${sentence(problem ?? "")}`);
    } else {
      show(null, `The daemon is away; reconnecting.\n${sentence(live.error ?? "")}`);
    }
  } catch (error) {
    show(null, messageOf(error));
  }
  const watched = latest && !page.hidden && !document.hidden;
  setTimeout(poll, watched ? WATCHED_PAUSE_MS : IDLE_PAUSE_MS);
}

export function startLive() {
  setUpRecorder((detail) => {
    const mark = { t: history.now, device: null, kind: "mark", detail, duration: null };
    marks = [...marks, mark].slice(-MARKS_KEPT);
  });
  poll();
}
