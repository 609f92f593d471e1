// A stored session's traces. A move redraws at once from what is loaded, while one round of
// requests at a time fetches the new view at the screen's resolution.

import { get } from "./api.js";
import { ChannelMenu, mainWaves } from "./channels.js";
import { byId, make, messageOf, paragraph } from "./dom.js";
import { clock, eventText } from "./format.js";
import { fetchAmplitudes, withMuscles } from "./muscles.js";
import {
  paintAmplitudes, paintBeats, paintContractions, paintEvents, paintGaps, paintSelection,
} from "./overlay.js";
import { CLOCK_FROM_S, Traces } from "./traces.js";
import { Viewport } from "./viewport.js";

const EVENTS_LISTED = 200;
const EDGE_SAMPLES = 2.5;
const AROUND_EVENT_S = 10;
/** Closer than this, the symbols of beats or breaths would run into one bar. */
const SYMBOL_PX = 4;
/** @type {Marks} */
const NO_MARKS = {
  events: [], beats: [], breaths: [], rejected: [], contractions: [], truncated: [],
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
/** @type {Map<string, number | null>} Samples a second. */
let rates = new Map();

const traces = new Traces(byId("session-traces"), paint, update);
const viewport = new Viewport(traces, update);
const menu = new ChannelMenu(byId("session-channels"), mainWaves, (chosen) => {
  traces.channels = chosen;
  update();
});

/** @param {import("./traces.js").Surface} surface */
function paint(surface) {
  const [line, second] = lines.get(surface.channel.channel) ?? [];
  if (line) paintGaps(surface, loadedSpan);
  if (viewport.selection) paintSelection(surface, viewport.selection);
  paintContractions(surface, marks);
  if (second) paintAmplitudes(surface, second);
  else paintEvents(surface, marks.events.filter(isNotable), 2);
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

/** @param {number} t */
function timeText(t) {
  return viewport.span[1] > CLOCK_FROM_S ? clock(t, 2) : `${Math.max(t, 0).toFixed(2)} s`;
}

/**
 * @param {number} t
 * @param {string} text
 */
function eventItem(t, text) {
  const button = make("button", {}, make("b", {}, timeText(t)), text);
  button.addEventListener("click", () => {
    const width = Math.min(viewport.width, AROUND_EVENT_S);
    viewport.show(t - width / 2, width);
    traces.box.focus();
  });
  return make("li", {}, button);
}

/**
 * @param {string} id of the list
 * @param {[number, string][]} entries times and texts
 */
function list(id, entries) {
  const items = entries.slice(0, EVENTS_LISTED).map(([t, text]) => eventItem(t, text));
  const more = entries.length > EVENTS_LISTED;
  const hint = more ? `Zoom in to list more than these ${EVENTS_LISTED}.` : "None.";
  if (more || !items.length) items.push(make("li", { className: "hint" }, hint));
  byId(id).replaceChildren(...items);
}

function listMarks() {
  const events = marks.events.filter(isNotable);
  const rejected = [...marks.rejected].sort((one, other) => one.t - other.t);
  list("events", events.map((event) => [event.t, eventText(event)]));
  list("rejected", rejected.map(({ t, channel, reason }) => [t, `${channel}: ${reason}`]));
}

/**
 * Every port that is open at the start has a connect event there.
 * @param {SessionEvent} event
 */
function isNotable(event) {
  return event.kind !== "connect" || event.t > 0;
}

function draw() {
  const [from, to] = viewport.span;
  const unit = to <= CLOCK_FROM_S ? "s" : to < 3600 ? "min:s" : "h:min:s";
  const cut = marks.truncated.length ? ` · zoom in to see all ${marks.truncated.join(", ")}` : "";
  byId("window").textContent = `Time (${unit}) · ${timeText(from)} to ${timeText(to)}${cut}`;
  traces.draw(viewport.span, ({ channel }) => lines.get(channel)?.[0] ?? [], () => "");
}

function wanted() {
  return JSON.stringify([sessionId, viewport.span, traces.pixels, traces.channels]);
}

/**
 * Reaches a few samples past the view, so that a slow channel's line runs to the edges. Where
 * samples stop short of an edge, the view begins or ends in a gap.
 * @param {Channel} trace
 * @returns {Promise<[string, Point[][]]>}
 */
async function fetchLines({ channel, muscle }) {
  const [{ pixels }, [from, to]] = [traces, viewport.span];
  if (muscle) return [channel, await fetchAmplitudes(sessionId, muscle.channel, [from, to], pixels)];
  const margin = Math.max(EDGE_SAMPLES / (rates.get(channel) || 1), (2 * (to - from)) / pixels);
  const query = { channel, from: from - margin, to: to + margin, pixels };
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
  const [newMarks, newLines] = await Promise.all([
    get(`sessions/${id}/marks`, { from, to }),
    Promise.all(traces.channels.map(fetchLines)),
  ]);
  if (id !== sessionId) return;
  [marks, lines, loadedSpan] = [withoutCrowds(newMarks), new Map(newLines), [from, to]];
  draw();
  listMarks();
}

async function update() {
  if (!sessionId) return;
  draw();
  if (loading) return;
  loading = true;
  traces.box.ariaBusy = "true";
  while (sessionId && loaded !== wanted()) {
    await load().catch((error) => {
      byId("session-message").replaceChildren(paragraph("error", messageOf(error)));
    });
  }
  loading = false;
  traces.box.ariaBusy = "false";
}

export function clearTraces() {
  [sessionId, lines, marks] = [0, new Map(), NO_MARKS];
  menu.offer([]);
  byId("window").replaceChildren();
  listMarks();
}

/**
 * Shows a whole session, or fetches the present view again if it is already shown.
 * @param {SessionDetail} detail
 */
export function browse(detail) {
  const from = Math.min(detail.from ?? 0, 0);
  const span = detail.session.id === sessionId ? viewport.span : [from, Infinity];
  sessionId = 0;
  const { channels } = detail;
  rates = new Map(channels.map((one) => [one.channel, one.nominal_rate || one.measured_rate]));
  const offered = withMuscles(detail);
  menu.offer(offered);
  traces.box.dataset.empty = channels.length ? "No channel is chosen." : "This session has no signals.";
  byId("session").classList.toggle("has-muscles", offered.length > channels.length);
  const hasBeats = detail.results.some(({ name }) => name === "beats" || name === "breaths");
  byId("session").classList.toggle("has-beats", hasBeats);
  [sessionId, loaded] = [detail.session.id, ""];
  viewport.whole = [from, Math.max(detail.to ?? 0, detail.session.duration ?? 0)];
  viewport.show(span[0], span[1] - span[0]);
}
