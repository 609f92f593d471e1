// What is painted beneath a trace: conditions, gaps, events, beats, breaths and contractions. The
// key in app.css matches.

import { eventText } from "./format.js";
import { valuesNear } from "./traces.js";

/** @typedef {import("./traces.js").Surface} Surface */

const INK = "#1f2d38";
const SYMBOL = "#74828d";
const REJECTED = "#b3261e";
const EVENT = "#8f5a00";
const EVENT_LINE = "#8f5a00a0";
const EVENT_BAND = "#8f5a0018";
const GAP = "#dfe4e8";
const SELECTION = "#23628f30";
const CURSOR = "#23628f";
const ECTOPIC = "#c2410c";
const PAUSE = "#75609e26";
const HATCH = "#58687560";
const HATCH_PX = 7;
const STALL_PX = 5;
/** The waves I and J are named where a beat has this much room, and drawn from a third of it. */
const NAMED_WAVES_PX = 36;
const CONTRACTION = "#2a7d5526";
const ARV = "#c9741c";
const THRESHOLD = "#586875";
const BEHIND_LABEL = "#ffffffe0";
const SYMBOL_Y_PX = 7;
const LINE_PX = 12;
const LABEL_LETTERS = 36;

/**
 * @param {Surface} surface
 * @param {Span} span
 * @param {string} colour
 */
function band({ context, area, x }, [from, to], colour) {
  const left = Math.max(x(from), area.x - 2);
  const right = Math.min(x(to), area.x + area.w);
  if (right < left) return;
  context.fillStyle = colour;
  context.fillRect(left, area.y, Math.max(right - left, 1.5), area.h);
}

/**
 * @param {Surface} surface
 * @param {number | null} cursor
 * @param {Span | null} selection
 */
export function paintCursor(surface, cursor, selection) {
  if (selection) band(surface, selection, SELECTION);
  if (cursor !== null) band(surface, [cursor, cursor], CURSOR);
}

/**
 * @param {Surface} surface
 * @param {Band[]} bands
 * @param {Mark[]} marks
 */
export function paintConditions(surface, bands, marks) {
  for (const { span, colour } of bands) {
    band(surface, span, `${colour}12`);
    band(surface, [span[0], span[0]], colour);
  }
  for (const { t, point } of marks) if (point) band(surface, [t, t], INK);
}

/**
 * Hatches what the analysis leaves out.
 * @param {Surface} surface
 * @param {Span[]} spans
 */
export function paintLeftOut({ context, area, x }, spans) {
  for (const [from, to] of spans) {
    const [left, right] = [Math.max(x(from), area.x), Math.min(x(to), area.x + area.w)];
    if (right <= left) continue;
    context.save();
    context.beginPath();
    context.rect(left, area.y, right - left, area.h);
    context.clip();
    context.beginPath();
    for (let at = left - area.h; at < right; at += HATCH_PX) {
      context.moveTo(at, area.y + area.h);
      context.lineTo(at + area.h, area.y);
    }
    context.strokeStyle = HATCH;
    context.stroke();
    context.restore();
  }
}

/**
 * Shades from the last sample before each break in the line to the first one after it.
 * @param {Surface} surface
 * @param {Span} span that the points cover
 */
export function paintGaps(surface, span) {
  let [last, broken] = [span[0], false];
  for (const [t, value] of surface.points) {
    if (value !== null && broken) band(surface, [last, t], GAP);
    broken = value === null;
    if (!broken) last = t;
  }
  if (broken) band(surface, [last, span[1]], GAP);
}

/**
 * A device's events appear on its own traces, and the others on all. A stall, which delays samples
 * and loses none, is only a tick at the foot.
 * @param {Surface} surface
 * @param {SessionEvent[]} events
 * @param {boolean} top whether to name the events of no device too
 */
export function paintEvents(surface, events, top) {
  const { context, area, x, channel } = surface;
  const shown = events.filter(({ device }) => !device || device === channel.device);
  const own = shown.filter(({ kind }) => kind !== "stall");
  context.fillStyle = THRESHOLD;
  for (const { t, kind } of shown) {
    if (kind === "stall") context.fillRect(x(t), area.y + area.h - STALL_PX, 1, STALL_PX);
  }
  for (const { t, duration } of own) {
    if (duration) band(surface, [t, t + duration], EVENT_BAND);
    context.fillStyle = EVENT_LINE;
    context.fillRect(x(t), area.y, 1, area.h);
  }
  const baseline = area.y + 2 * LINE_PX;
  let freeFrom = area.x;
  context.font = "11px system-ui, sans-serif";
  for (const event of own) {
    const left = x(event.t);
    if (!(event.device || top) || left < freeFrom || left > area.x + area.w) continue;
    const text = eventText({ ...event, device: null });
    const label = text.length > LABEL_LETTERS ? `${text.slice(0, LABEL_LETTERS)}…` : text;
    const width = context.measureText(label).width + 6;
    const start = left + width > area.x + area.w ? left - width : left + 1;
    if (start < freeFrom) continue;
    context.fillStyle = BEHIND_LABEL;
    context.fillRect(start, baseline - LINE_PX + 2, width, LINE_PX + 1);
    context.fillStyle = EVENT;
    context.fillText(label, start + 3, baseline);
    freeFrom = start + width;
  }
}

/**
 * @param {Surface} surface
 * @param {Moment[]} moments
 * @param {string} symbol
 * @param {string} colour
 */
function paintSymbols({ context, area, x, channel }, moments, symbol, colour) {
  let last = -Infinity;
  context.fillStyle = colour;
  for (const moment of moments) {
    const centre = x(moment.t);
    if (moment.channel !== channel.channel || Math.abs(centre - last) < 1) continue;
    context.fillText(symbol, centre, area.y + SYMBOL_Y_PX);
    last = centre;
  }
}

/**
 * @param {Surface} surface
 * @param {Marks} marks
 */
export function paintBeats(surface, marks) {
  const { context } = surface;
  context.textAlign = "center";
  context.textBaseline = "middle";
  context.font = "7px system-ui, sans-serif";
  paintSymbols(surface, marks.beats.filter(({ label }) => !label || label === "normal"), "●", SYMBOL);
  paintSymbols(surface, marks.breaths, "▲", SYMBOL);
  context.font = "bold 12px system-ui, sans-serif";
  paintSymbols(surface, marks.rejected, "✕", REJECTED);
  paintSymbols(surface, marks.abnormal.filter(({ label }) => label === "ectopic"), "E", ECTOPIC);
  paintSymbols(surface, marks.abnormal.filter(({ label }) => label === "artefact"), "?", REJECTED);
  paintWaves(surface, marks.waves.filter(({ channel }) => channel === surface.channel.channel));
}

/**
 * Each beat's I and J, on the line as it is drawn.
 * @param {Surface} surface
 * @param {Marks["waves"]} waves
 */
function paintWaves({ context, area, x, y, points }, waves) {
  const room = area.w / waves.length;
  if (!waves.length || room < NAMED_WAVES_PX / 3) return;
  const values = points.flatMap(([, value]) => value ?? []);
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
  context.font = "bold 10px system-ui, sans-serif";
  for (const [name, side] of /** @type {const} */ ([["i_t", 1], ["j_t", -1]])) {
    context.fillStyle = name === "j_t" ? ECTOPIC : INK;
    for (const { [name]: t } of waves) {
      if (t === null) continue;
      // Of a pixel's two extremes, a wave is the further out.
      const [value] = valuesNear(points, t).sort((one, other) => Math.abs(other - mean) - Math.abs(one - mean));
      if (value === undefined) continue;
      context.beginPath();
      context.arc(x(t), y(value), 2.5, 0, 2 * Math.PI);
      context.fill();
      if (room >= NAMED_WAVES_PX) context.fillText(name[0].toUpperCase(), x(t) - side * 8, y(value));
    }
  }
}

/**
 * Pauses in breathing; and contractions, on an EMG's trace and on that of its amplitudes.
 * @param {Surface} surface
 * @param {Marks} marks
 */
export function paintStretches(surface, marks) {
  const name = surface.channel.muscle?.channel ?? surface.channel.channel;
  for (const { channel, t, end_t } of marks.contractions) {
    if (channel === name) band(surface, [t, end_t], CONTRACTION);
  }
  for (const { channel, t, end_t } of marks.pauses) {
    if (channel === name) band(surface, [t, end_t], PAUSE);
  }
}

/**
 * What goes with an EMG's RMS: its average rectified value, and the threshold of a contraction.
 * @param {Surface} surface
 * @param {Point[]} rectified
 */
export function paintAmplitudes({ context, area, x, y, channel }, rectified) {
  context.beginPath();
  rectified.forEach(([t, value], index) => {
    if (value === null) return;
    if (rectified[index - 1]?.[1] === null) context.moveTo(x(t), y(value));
    else context.lineTo(x(t), y(value));
  });
  context.strokeStyle = ARV;
  context.stroke();
  if (!channel.muscle?.onset) return;
  context.beginPath();
  context.moveTo(area.x, y(channel.muscle.onset));
  context.lineTo(area.x + area.w, y(channel.muscle.onset));
  context.setLineDash([4, 3]);
  context.strokeStyle = THRESHOLD;
  context.stroke();
}
