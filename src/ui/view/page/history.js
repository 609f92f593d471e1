// The last seconds of each live channel, put together from overlapping answers.

import { isReading } from "./channels.js";
import { filtered } from "./filter.js";

const KEPT_S = 31;
/** Each request goes back a little, since a clock's fit still moves the latest samples. */
const OVERLAP_S = 0.25;
/** How long to wait for a stalled link's samples to catch up. */
const TIMEOUT_S = 3;
/** A filter settles in this time before the left edge. */
const SETTLING_S = 3;
const GAP_PERIODS = 2.5;
const SHORTEST_GAP_S = 0.05;

/** @param {number[]} t */
function usualPeriod(t) {
  const last = t.slice(-32);
  const periods = last.slice(1).map((time, index) => time - last[index]);
  return periods.sort((one, other) => one - other)[Math.floor(periods.length * 0.75)] ?? Infinity;
}

export class History {
  /** @type {Map<string, LiveChannel>} */
  #channels = new Map();
  now = 0;

  /** As it is now, whatever is added later. */
  copy() {
    const copy = new History();
    [copy.#channels, copy.now] = [this.#channels, this.now];
    return copy;
  }

  /** The time from which samples are still wanted. */
  get since() {
    const ends = [...this.#channels.values()]
      .filter((channel) => !isReading(channel))
      .map((channel) => channel.t.at(-1) ?? -Infinity)
      .filter((end) => end > this.now - TIMEOUT_S);
    return Math.max(0, Math.min(this.now, ...ends) - OVERLAP_S);
  }

  /**
   * @param {LiveChannel[]} channels their samples after `since`
   * @param {number} since
   * @param {number} now
   */
  add(channels, since, now) {
    const before = now < this.now ? new Map() : this.#channels;
    this.now = now;
    this.#channels = new Map();
    for (const fresh of channels) {
      /** @type {LiveChannel} */
      const old = before.get(fresh.channel) ?? { ...fresh, t: [], value: [] };
      const from = Math.max(0, old.t.findIndex((t) => t > now - KEPT_S));
      let to = old.t.length;
      while (fresh.t.length && to > 0 && old.t[to - 1] >= Math.min(since, fresh.t[0])) to--;
      const t = old.t.slice(from, to).concat(fresh.t);
      const value = old.value.slice(from, to).concat(fresh.value);
      this.#channels.set(fresh.channel, { ...fresh, t, value });
    }
  }

  /**
   * The last `spanS` seconds, with now at 0: the lowest and highest sample of each pixel, and a
   * break at each gap. The pixels are fixed in time, so that a moving trace does not shimmer.
   * @param {string} name
   * @param {number} spanS
   * @param {number} pixels
   * @param {Filter} filter
   */
  points(name, spanS, pixels, filter) {
    const all = this.#channels.get(name) ?? { t: [], value: [] };
    const first = Math.max(0, all.t.findIndex((time) => time >= this.now - spanS - SETTLING_S));
    const t = all.t.slice(first);
    const gapS = Math.max(usualPeriod(t) * GAP_PERIODS, SHORTEST_GAP_S);
    const value = filtered(t, all.value.slice(first), gapS, filter);
    const pixelOf = (/** @type {number} */ index) => Math.floor((t[index] * pixels) / spanS);
    /** @type {Point[]} */
    const points = [];
    let index = t.findIndex((time) => time >= this.now - spanS - Math.min(gapS, spanS));
    while (index >= 0 && index < t.length) {
      if (t[index] - t[index - 1] > gapS) points.push([t[index] - this.now, null]);
      let [low, high] = [index, index];
      for (const pixel = pixelOf(index); pixelOf(index) === pixel; index++) {
        if (value[index] < value[low]) low = index;
        if (value[index] > value[high]) high = index;
      }
      for (const kept of new Set([Math.min(low, high), Math.max(low, high)])) {
        points.push([t[kept] - this.now, value[kept]]);
      }
    }
    return points;
  }
}
