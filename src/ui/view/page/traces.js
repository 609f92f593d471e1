// A stack of dygraphs charts, one a channel, on one time axis.

import { colourOf } from "./channels.js";
import { make, setText } from "./dom.js";
import { clock } from "./format.js";

const VALUE_AXIS_PX = 54;
const TIME_LABEL_PX = 84;
const VALUE_LABEL_PX = 22;
const VALUE_MARGIN_PX = 10;
/** Room for half of the last time label. */
const RIGHT_GAP_PX = 24;
const CLOCK_STEPS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600];
/** A time axis that ends later than this is labelled as a clock. */
export const CLOCK_FROM_S = 600;

/**
 * @typedef {object} Surface What a painter draws on, beneath one channel's line.
 * @property {CanvasRenderingContext2D} context
 * @property {Area} area
 * @property {(t: number) => number} x
 * @property {(value: number) => number} y
 * @property {Channel} channel
 * @property {Point[]} points
 * @property {boolean} top
 */

// The legend sets style attributes, which the content security policy forbids.
const library = /** @type {{PLUGINS: unknown[], Plugins: {Legend: unknown}}} */ (
  /** @type {unknown} */ (Dygraph)
);
library.PLUGINS = library.PLUGINS.filter((plugin) => plugin !== library.Plugins.Legend);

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

/** @type {Ticker} */
function timeTicks(from, to, pixels) {
  const least = ((to - from) * TIME_LABEL_PX) / Math.max(pixels, TIME_LABEL_PX);
  if (to <= CLOCK_FROM_S) return ticks(from, to, roundStep(least), decimal);
  const step = least > 0.5 ? CLOCK_STEPS_S.find((seconds) => seconds >= least) : roundStep(least);
  return ticks(from, to, step ?? roundStep(least / 3600) * 3600, clock);
}

/** @type {Ticker} */
function valueTicks(low, high, pixels) {
  // A label at the very edge would run into the neighbouring chart's.
  const margin = ((high - low) * VALUE_MARGIN_PX) / Math.max(pixels, 2 * VALUE_MARGIN_PX);
  const [from, to] = [low + margin, high - margin];
  const least = ((high - low) * VALUE_LABEL_PX) / Math.max(pixels, VALUE_LABEL_PX);
  const sparse = ticks(from, to, roundStep(least), decimal);
  return sparse.length > 1 ? sparse : ticks(from, to, roundStep(roundStep(least) / 2.6), decimal);
}

/**
 * The values in view, with room above for the beats' symbols.
 * An EMG's amplitudes are seen against zero and their threshold.
 * @param {Row} row
 * @param {Span} span
 * @returns {Span}
 */
function valueRange({ points, channel: { muscle } }, [from, to]) {
  let [low, high] = muscle ? [0, muscle.onset ?? 0] : [Infinity, -Infinity];
  for (const [t, value] of points) {
    if (value === null || t < from || t > to) continue;
    low = Math.min(low, value);
    high = Math.max(high, value);
  }
  if (low > high) return [-1, 1];
  const size = high - low > Math.abs(high) * 1e-9 ? high - low : Math.abs(high) / 10 || 1;
  return [low - size * 0.15, high + size * 0.24];
}

class Row {
  /** @type {Point[]} */
  points = [];
  note = make("em", {});

  /**
   * @param {HTMLElement} box
   * @param {Channel} channel
   */
  constructor(box, channel) {
    this.channel = channel;
    this.holder = make("div", { className: "trace-chart" });
    this.area = make("div", { className: "trace-area", role: "img" }, this.holder);
    this.area.ariaLabel = `Trace of ${channel.channel}`;
    // A long name breaks after its device's.
    const parts = channel.channel.split(/(?<=\.)/);
    const title = make("b", {}, ...parts.flatMap((part) => [part, make("wbr", {})]));
    const unit = make("span", {}, channel.unit || "no unit");
    const name = make("div", { className: "trace-name" }, title, unit, this.note);
    box.append(make("div", { className: "trace" }, name, this.area));
  }

  /**
   * @param {boolean} top
   * @param {boolean} bottom
   * @param {(surface: Surface) => void} paint
   */
  chart(top, bottom, paint) {
    return new Dygraph(this.holder, [[0, NaN]], {
      labels: ["t", "value"],
      color: colourOf(this.channel),
      strokeWidth: 1.2,
      highlightCircleSize: 0,
      interactionModel: {},
      rightGap: RIGHT_GAP_PX,
      // dygraphs moves the lowest label by half of this size, so app.css sizes and centres them.
      axisLabelFontSize: 1,
      gridLineColor: "#c5ced6",
      axisLineColor: "#c5ced6",
      xAxisHeight: 20,
      dateWindow: [0, 1],
      valueRange: [-1, 1],
      axes: {
        x: { drawAxis: bottom, ticker: timeTicks, axisLabelWidth: RIGHT_GAP_PX },
        y: { ticker: valueTicks, axisLabelWidth: VALUE_AXIS_PX },
      },
      underlayCallback: (context, area, chart) => {
        const x = (/** @type {number} */ t) => chart.toDomXCoord(t) ?? 0;
        const y = (/** @type {number} */ value) => chart.toDomYCoord(value) ?? 0;
        context.save();
        context.beginPath();
        context.rect(area.x, area.y, area.w, area.h);
        context.clip();
        paint({ context, area, x, y, channel: this.channel, points: this.points, top });
        context.restore();
      },
    });
  }
}

export class Traces {
  /** @type {Row[]} */
  #rows = [];
  /** @type {Dygraph[]} */
  #charts = [];

  /**
   * @param {HTMLElement} box
   * @param {(surface: Surface) => void} paint
   * @param {() => void} onResize
   */
  constructor(box, paint, onResize) {
    this.box = box;
    this.paint = paint;
    new ResizeObserver(() => {
      if (!box.clientWidth) return;
      this.#fit();
      onResize();
    }).observe(box);
  }

  #fit() {
    this.#charts.forEach((chart, index) => {
      const { clientWidth, clientHeight } = this.#rows[index].area;
      chart.resize(clientWidth, clientHeight);
    });
  }

  get channels() {
    return this.#rows.map((row) => row.channel);
  }

  /** @param {Channel[]} channels */
  set channels(channels) {
    for (const chart of this.#charts) chart.destroy();
    this.box.replaceChildren();
    this.#rows = channels.map((channel) => new Row(this.box, channel));
    const last = channels.length - 1;
    this.#charts = this.#rows.map((row, index) => row.chart(index === 0, index === last, this.paint));
  }

  /** The width of the time axis. */
  get pixels() {
    return Math.max(100, Math.round(this.#charts[0]?.getArea().w ?? 0));
  }

  /**
   * Where a pointer is along the time axis, from 0 to 1.
   * @param {number} clientX
   */
  shareAt(clientX) {
    if (!this.#rows.length) return 0.5;
    const left = this.#rows[0].area.getBoundingClientRect().left + this.#charts[0].getArea().x;
    return (clientX - left) / this.pixels;
  }

  /**
   * @param {Span} span
   * @param {(channel: Channel) => Point[]} pointsOf
   * @param {(channel: Channel) => string} noteOf a warning beside the channel's name
   */
  draw(span, pointsOf, noteOf) {
    this.#rows.forEach((row, index) => {
      row.points = pointsOf(row.channel);
      setText(row.note, noteOf(row.channel));
      const file = /** @type {number[][]} */ (row.points.length ? row.points : [[span[0], null]]);
      this.#charts[index].updateOptions({
        file,
        dateWindow: span,
        valueRange: valueRange(row, span),
      });
    });
  }
}
