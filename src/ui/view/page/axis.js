// Round ticks for the axes of traces and charts.

import { clock } from "./format.js";

const TIME_LABEL_PX = 84;
const VALUE_LABEL_PX = 22;
const VALUE_MARGIN_PX = 10;
const CLOCK_STEPS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600];
/** A time axis that ends later than this is labelled as a clock. */
export const CLOCK_FROM_S = 600;

/**
 * The smallest of 1, 2 or 5 times a power of ten that is at least `least`.
 * @param {number} least
 */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
}

/**
 * @param {number} from
 * @param {number} to
 * @param {number} step
 * @param {(value: number, decimals: number) => string} label
 */
function ticks(from, to, step, label) {
  const decimals = Math.min(20, Math.max(0, -Math.floor(Math.log10(step))));
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, index) => {
    const v = (first + index) * step;
    return { v, label: label(v, decimals) };
  });
}

/**
 * @param {number} value
 * @param {number} decimals
 */
function decimal(value, decimals) {
  const text = value.toFixed(decimals);
  const short = text.length > 8 ? Number(value.toPrecision(4)).toExponential() : text;
  return short.replace("-", "−");
}

/**
 * @param {number} from
 * @param {number} to
 * @param {number} pixels
 */
export function timeTicks(from, to, pixels) {
  const least = ((to - from) * TIME_LABEL_PX) / Math.max(pixels, TIME_LABEL_PX);
  if (to <= CLOCK_FROM_S) return ticks(from, to, roundStep(least), decimal);
  const step = least > 0.5 ? CLOCK_STEPS_S.find((seconds) => seconds >= least) : roundStep(least);
  return ticks(from, to, step ?? roundStep(least / 3600) * 3600, clock);
}

/**
 * @param {number} low
 * @param {number} high
 * @param {number} pixels
 */
export function valueTicks(low, high, pixels) {
  // A label at the very edge would run into the neighbouring chart's.
  const margin = ((high - low) * VALUE_MARGIN_PX) / Math.max(pixels, 2 * VALUE_MARGIN_PX);
  const [from, to] = [low + margin, high - margin];
  const least = ((high - low) * VALUE_LABEL_PX) / Math.max(pixels, VALUE_LABEL_PX);
  const sparse = ticks(from, to, roundStep(least), decimal);
  if (sparse.length > 1) return sparse;
  const dense = ticks(from, to, roundStep(roundStep(least) / 2.6), decimal);
  return dense.filter((_, index) => index === 0 || index === dense.length - 1);
}
