// What is painted beneath a trace: gaps, events, beats, breaths and contractions. The key in
// app.css matches.

import { eventText } from "./format.js";

/** @typedef {import("./traces.js").Surface} Surface */

const INK = "#1f2d38";
const REJECTED = "#b3261e";
const EVENT = "#8f5a00";
const EVENT_LINE = "#8f5a00a0";
const EVENT_BAND = "#8f5a0018";
const GAP = "#dfe4e8";
const SELECTION = "#23628f30";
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
  context.fillStyle = colour;
  context.fillRect(left, area.y, Math.max(right - left, 1.5), area.h);
}

/**
 * @param {Surface} surface
 * @param {Span} span
 */
export function paintSelection(surface, span) {
  band(surface, span, SELECTION);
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
 * A device's events appear on its own traces, and the others on all, labelled on the top one.
 * @param {Surface} surface
 * @param {SessionEvent[]} events
 * @param {number} labelLine 1, or 2 to leave the first to the beats
 */
export function paintEvents(surface, events, labelLine) {
  const { context, area, x, channel, top } = surface;
  const own = events.filter(({ device }) => !device || device === channel.device);
  for (const { t, duration } of own) {
    if (duration) band(surface, [t, t + duration], EVENT_BAND);
    context.fillStyle = EVENT_LINE;
    context.fillRect(x(t), area.y, 1, area.h);
  }
  const baseline = area.y + labelLine * LINE_PX;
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
  context.font = "8px system-ui, sans-serif";
  paintSymbols(surface, marks.beats, "●", INK);
  paintSymbols(surface, marks.breaths, "▲", INK);
  context.font = "bold 12px system-ui, sans-serif";
  paintSymbols(surface, marks.rejected, "✕", REJECTED);
}

/**
 * On an EMG's trace and on that of its amplitudes.
 * @param {Surface} surface
 * @param {Marks} marks
 */
export function paintContractions(surface, marks) {
  const name = surface.channel.muscle?.channel ?? surface.channel.channel;
  for (const { channel, t, end_t } of marks.contractions) {
    if (channel === name) band(surface, [t, end_t], CONTRACTION);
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
