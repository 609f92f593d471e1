// A stored session's traces. A move redraws at once from what is loaded, while one round of
// requests at a time fetches the new view at the screen's resolution.

import { get } from "./api.js";
import { CLOCK_FROM_S } from "./axis.js";
import { ChannelMenu, mainWaves } from "./channels.js";
import { complain, current, onSession } from "./current.js";
import { byId, listenToKeys } from "./dom.js";
import { editChannel } from "./edit.js";
import { Measure, sourceOf } from "./measure.js";
import { listInView, listMarks, timeText } from "./moments.js";
import { fetchAmplitudes, withMuscles } from "./muscles.js";
import {
  paintAmplitudes, paintBeats, paintConditions, paintCursor, paintEvents, paintGaps, paintLeftOut, paintStretches,
} from "./overlay.js";
import { bandsOf, drawRibbon } from "./ribbon.js";
import { showTab } from "./tabs.js";
import { Traces } from "./traces.js";
import { Viewport } from "./viewport.js";

const EDGE_SAMPLES = 2.5;
/** Closer than this, the symbols of beats or breaths would run into one bar. */
const SYMBOL_PX = 4;
/** @type {Marks} */
const NO_MARKS = {
  events: [], beats: [], abnormal: [], waves: [], rejected: [], breaths: [], pauses: [], contractions: [], truncated: [],
};

let sessionId = 0;
let loading = false;
/** The request that `lines` and `marks` answer, and its span. */
let loaded = "";
/** @type {Span} */
let loadedSpan = [0, 0];
/** @type {Map<string, Point[][]>} Each trace's line, and an EMG's second amplitude. */
let lines = new Map();
let marks = NO_MARKS;
/** @type {Band[]} */
let bands = [];
/** @type {Set<string>} The traces that could not be read. */
let unreadable = new Set();

const traces = new Traces("session", paint, redraw, (channel) => editChannel(channel, traces.display));
const viewport = new Viewport(traces, update, () => measure.update(true));
const measure = new Measure(viewport);
const menu = new ChannelMenu(byId("session-channels"), mainWaves, (chosen) => {
  traces.channels = chosen;
  redraw();
});

/**
 * What the analysis leaves out of a trace.
 * @param {Channel} trace
 * @returns {Span[]}
 */
function leftOut({ channel, trend, muscle }) {
  const { corrections = [], options = {} } = current.detail ?? {};
  const names = [null, channel, trend?.channel, muscle?.channel];
  const own = corrections.filter((one) => one.what === "leave_out" && !one.undone_at && names.includes(one.channel));
  const [from, to] = viewport.whole;
  const outside = [{ t: from, end_t: Number(options.from ?? from) }, { t: Number(options.to ?? to), end_t: to }];
  return [...own, ...outside].map(({ t, end_t }) => [t, end_t]);
}

/** @param {import("./traces.js").Surface} surface */
function paint(surface) {
  const { channel } = surface;
  const [line, second] = lines.get(channel.channel) ?? [];
  if (line && !channel.trend) paintGaps(surface, loadedSpan);
  paintConditions(surface, bands, current.detail?.marks ?? []);
  paintLeftOut(surface, leftOut(channel));
  paintCursor(surface, traces.cursor, viewport.selection);
  paintStretches(surface, marks);
  if (second) paintAmplitudes(surface, second);
  else if (!channel.trend) paintEvents(surface, marks.events, channel === traces.channels[0]);
  paintBeats(surface, marks);
}

/**
 * One line through each pixel's minimum and maximum, entered at the nearer of the two.
 * @param {Trace} trace
 */
function pointsOf({ t, min, max }) {
  /** @type {Point[]} */
  const line = [];
  t.forEach((time, index) => {
    const [low, high] = [min[index], max[index]];
    if (low === null || high === null || low === high) line.push([time, low]);
    else if ((line.at(-1)?.[1] ?? low) > (low + high) / 2) line.push([time, high], [time, low]);
    else line.push([time, low], [time, high]);
  });
  return line;
}

/**
 * Marks have their own place, and every port that is open at the start has a connect event there.
 * @param {SessionEvent} event
 */
function isNotable({ kind, t }) {
  return kind !== "mark" && (kind !== "connect" || t > 0);
}

/** @param {Channel} trace */
function noteOf({ channel, trend }) {
  if (unreadable.has(channel)) return "Cannot be read";
  if (trend?.warning) return "⚠ See its figure";
  const polarity = current.detail?.results.find((one) => one.name === "polarity" && one.channel === channel);
  return polarity?.value === -1 ? "Analysed upside down" : "";
}

function draw() {
  const [from, to] = viewport.span;
  const unit = to <= CLOCK_FROM_S ? "s" : to < 3600 ? "min:s" : "h:min:s";
  const hidden = marks.truncated.filter((name) => name !== "waves").join(", ").replace("abnormal", "ectopic beats");
  const cut = hidden ? ` · zoom in to see all ${hidden}` : "";
  byId("window").textContent = `Time (${unit}) · ${timeText(viewport, from)} to ${timeText(viewport, to)}${cut}`;
  traces.draw(viewport.span, ({ channel }) => lines.get(channel)?.[0] ?? [], noteOf);
  drawRibbon(byId("session-ribbon"), traces, bands, current.detail?.marks ?? [], (_, span) => viewport.pick(...span));
  measure.describe();
}

function wanted() {
  return JSON.stringify([sessionId, viewport.span, traces.pixels, traces.channels.map((one) => sourceOf(one, traces.display))]);
}

/**
 * Reaches a few samples past the view, so that a slow channel's line runs to the edges. Where
 * samples stop short of an edge, the view begins or ends in a gap.
 * @param {Channel} trace
 * @returns {Promise<[string, Point[][]]>}
 */
async function fetchLines(trace) {
  const { channel, muscle } = trace;
  const [{ pixels }, [from, to]] = [traces, viewport.span];
  if (muscle) return [channel, await fetchAmplitudes(sessionId, muscle.channel, [from, to], pixels)];
  const stored = current.detail?.channels.find((one) => one.channel === channel);
  const margin = Math.max(EDGE_SAMPLES / (stored?.nominal_rate || stored?.measured_rate || 1), (2 * (to - from)) / pixels);
  const query = { ...sourceOf(trace, traces.display), from: from - margin, to: to + margin, pixels };
  const line = pointsOf(await get(`sessions/${sessionId}/trace`, query));
  if ((line[0]?.[0] ?? Infinity) > from + margin) line.unshift([from, null]);
  if ((line.at(-1)?.[0] ?? -Infinity) < to - margin) line.push([to, null]);
  return [channel, [line]];
}

/**
 * Leaves out the beats or breaths if there are too many to tell apart.
 * @param {Marks} all
 */
function withoutCrowds(all) {
  const most = Math.ceil(traces.pixels / SYMBOL_PX);
  for (const name of /** @type {const} */ (["beats", "breaths"])) {
    // They come channel by channel.
    const moments = all[name];
    if (!moments.some(({ channel }, index) => moments[index + most]?.channel === channel)) continue;
    all[name] = [];
    all.truncated.push(name);
  }
  return all;
}

async function load() {
  const [request, id, [from, to]] = [wanted(), sessionId, viewport.span];
  loaded = request;
  const failed = new Set();
  const fetchOrTell = (/** @type {Channel} */ trace) => fetchLines(trace).then((found) => [found], (error) => {
    failed.add(trace.channel);
    complain(error);
    return [];
  });
  /** @type {[Marks, [string, Point[][]][][]]} */
  const [newMarks, newLines] = await Promise.all([
    get(`sessions/${id}/marks`, { from, to }),
    Promise.all(traces.channels.map(fetchOrTell)),
  ]);
  if (id !== sessionId) return;
  marks = withoutCrowds({ ...newMarks, events: newMarks.events.filter(isNotable) });
  [lines, loadedSpan, unreadable] = [new Map(newLines.flat()), [from, to], failed];
  draw();
  listInView(viewport, marks);
}

async function update() {
  if (!sessionId) return;
  draw();
  if (loading) return;
  loading = true;
  traces.box.ariaBusy = "true";
  while (sessionId && loaded !== wanted()) await load().catch(complain);
  loading = false;
  traces.box.ariaBusy = "false";
}

/** After a change of the traces themselves, which the measurements must follow. */
function redraw() {
  update();
  if (sessionId) measure.update(false);
}

/**
 * A trace for each trend of each channel.
 * @param {SessionDetail} detail
 * @returns {Channel[]}
 */
function trendsOf({ trends, channels }) {
  return trends.map((trend) => {
    const source = channels.find(({ channel }) => channel === trend.channel);
    return { channel: `${trend.title} (${trend.channel})`, device: null, kind: source?.kind ?? "", unit: trend.unit ?? source?.unit ?? "", trend };
  });
}

// Shows a whole session, or fetches the present view again if it is already shown.
onSession((detail) => {
  const shown = detail?.session.id === sessionId;
  sessionId = 0;
  if (!detail) {
    [lines, marks, bands] = [new Map(), NO_MARKS, []];
    menu.offer([]);
    viewport.pick(null);
    traces.display.release();
    showTab("results");
    for (const id of ["window", "session-ribbon"]) byId(id).replaceChildren();
    return;
  }
  menu.offer([...withMuscles(detail), ...trendsOf(detail)]);
  traces.box.dataset.empty = detail.channels.length ? "No channel is chosen." : "This session has no signals.";
  [sessionId, loaded] = [detail.session.id, ""];
  viewport.whole = [Math.min(detail.from ?? 0, 0), Math.max(detail.to ?? 0, detail.session.duration ?? 0)];
  bands = bandsOf(detail.marks, viewport.whole[1]);
  viewport.show(shown ? viewport.span[0] : -Infinity, shown ? viewport.width : Infinity);
  listMarks(viewport, detail.marks);
  measure.update(false);
});

/** @type {Record<string, () => unknown>} */
const keys = {
  ArrowUp: () => traces.activateNext(-1),
  ArrowDown: () => traces.activateNext(1),
  Enter: () => traces.active && editChannel(traces.active, traces.display),
  f: () => traces.display.filtering.click(),
  s: () => traces.display.fixing.click(),
};
listenToKeys("session", (key) => keys[key]);
