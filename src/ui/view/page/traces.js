// A stack of dygraphs charts, one a channel, on one time axis.

import { timeTicks, valueTicks } from "./axis.js";
import { colourOf } from "./channels.js";
import { Display, filterText } from "./display.js";
import { byId, make, setText } from "./dom.js";
import { digits, interval } from "./format.js";

const VALUE_AXIS_PX = 50;
/** Room for half of the last time label. */
const RIGHT_GAP_PX = 24;
/** The cursor's values stand on its left from this share of the axis on. */
const FLIP_SHARE = 0.75;
/** A trend's scale spans at least this share of its values, so that a steady one looks steady. */
const TREND_LEAST_SHARE = 0.1;
/** A trend shows its beats as dots where each has this much room. */
const DOT_PX = 5;

/**
 * @typedef {object} Surface What a painter draws on, beneath one channel's line.
 * @property {CanvasRenderingContext2D} context
 * @property {Area} area
 * @property {(t: number) => number} x
 * @property {(value: number) => number} y
 * @property {Channel} channel
 * @property {Point[]} points
 */

// The legend sets style attributes, which the content security policy forbids.
const library = /** @type {{PLUGINS: unknown[], Plugins: {Legend: unknown}}} */ (
  /** @type {unknown} */ (Dygraph)
);
library.PLUGINS = library.PLUGINS.filter((plugin) => plugin !== library.Plugins.Legend);

/**
 * The values in view, with room above for the beats' symbols.
 * An EMG's amplitudes are seen against zero and their threshold.
 * @param {Row} row
 * @param {Span} span
 * @returns {Span}
 */
function valueRange({ points, channel: { muscle, trend } }, [from, to]) {
  let [low, high] = muscle ? [0, muscle.onset ?? 0] : [Infinity, -Infinity];
  for (const [t, value] of points) {
    if (value === null || t < from || t > to) continue;
    low = Math.min(low, value);
    high = Math.max(high, value);
  }
  if (low > high) return [-1, 1];
  const room = trend ? Math.max(0, Math.abs(high) * TREND_LEAST_SHARE - (high - low)) / 2 : 0;
  [low, high] = [low - room, high + room];
  const size = high - low > Math.abs(high) * 1e-9 ? high - low : Math.abs(high) / 10 || 1;
  return [low - size * 0.15, high + size * 0.24];
}

/**
 * What is drawn nearest to a time: one sample, or a pixel's two extremes, or in a gap nothing.
 * @param {Point[]} points
 * @param {number} t
 */
export function valuesNear(points, t) {
  const after = points.findIndex(([time]) => time >= t);
  const [one, other] = [points[after - 1], points[after]];
  if (!one || !other || one[1] === null || other[1] === null) return [];
  const [nearest] = t - one[0] < other[0] - t ? one : other;
  return points.slice(Math.max(0, after - 2), after + 2).flatMap(([time, value]) => (time === nearest ? (value ?? []) : []));
}

class Row {
  /** @type {Point[]} */
  points = [];
  /** @type {Span} */
  range = [-1, 1];
  about = make("span", {});
  note = make("em", {});
  reading = make("output", { ariaLive: "off" });
  hair = make("div", { className: "hair", hidden: true }, this.reading);

  /**
   * @param {Channel} channel
   * @param {() => void} onName
   */
  constructor(channel, onName) {
    this.channel = channel;
    this.holder = make("div", { className: "trace-chart" });
    this.area = make("div", { className: "trace-area", role: "img" }, this.holder, this.hair);
    this.area.ariaLabel = `Trace of ${channel.channel}`;
    // A long name breaks after its device's.
    const parts = (channel.trend?.title ?? channel.channel).split(/(?<=\.)/);
    const title = make("b", {}, ...parts.flatMap((part) => [part, make("wbr", {})]));
    const name = make("button", { className: "trace-name", onclick: onName }, title, this.about, this.note);
    name.title = "Filter, scale and more";
    this.element = make("div", { className: channel.trend ? "trace minor" : "trace" }, name, this.area);
  }

  /**
   * @param {boolean} bottom
   * @param {(surface: Surface) => void} paint
   */
  chart(bottom, paint) {
    return new Dygraph(this.holder, [[0, NaN]], {
      labels: ["t", "value"],
      color: colourOf(this.channel),
      strokeWidth: 1.2,
      pointSize: 1.5,
      highlightCircleSize: 0,
      interactionModel: {},
      rightGap: RIGHT_GAP_PX,
      // dygraphs moves the lowest label by half of this size, so app.css sizes and centres them.
      axisLabelFontSize: 1,
      gridLineColor: "#d3dae0",
      axisLineColor: "#d3dae0",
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
        paint({ context, area, x, y, channel: this.channel, points: this.points });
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

  /** @type {Span} */
  span = [0, 1];
  /** @type {number | null} The time from which the pointer's is measured. */
  cursor = null;
  /** @type {Map<string, number[]>} The very sample there, or none, once that is known. */
  atCursor = new Map();
  /** @type {number | null} The pointer's share of the axis. */
  #hover = null;
  /** The name of the trace that the keys act on. */
  #active = "";

  /**
   * @param {string} page the start of its elements' ids
   * @param {(surface: Surface) => void} paint
   * @param {() => void} redraw
   * @param {(channel: Channel) => void} onName
   */
  constructor(page, paint, redraw, onName) {
    const box = (this.box = byId(`${page}-traces`));
    this.paint = paint;
    this.onName = onName;
    const ranges = () => new Map(this.#rows.map(({ channel, range }) => [channel.channel, range]));
    this.display = new Display(page, ranges, redraw);
    new ResizeObserver(() => {
      if (!box.clientWidth) return;
      this.#fit();
      redraw();
    }).observe(box);
    box.addEventListener("pointermove", (event) => this.#point(this.shareAt(event.clientX)));
    box.addEventListener("pointerleave", () => this.#point(null));
    box.addEventListener("keydown", () => this.#point(null));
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
    this.#rows = channels.map((channel) => new Row(channel, () => this.onName(channel)));
    this.box.replaceChildren(...this.#rows.map((row) => row.element));
    this.#charts = this.#rows.map((row, index) => row.chart(index === channels.length - 1, this.paint));
    for (const row of this.#rows) row.element.onpointerdown = () => this.#activate(row);
  }

  /** @returns {Channel | undefined} */
  get active() {
    return this.channels.find(({ channel }) => channel === this.#active) ?? this.channels[0];
  }

  /** @param {Row} row */
  #activate(row) {
    this.#active = row.channel.channel;
    for (const { element } of this.#rows) element.classList.toggle("active", element === row.element);
  }

  /** @param {number} step 1 for the trace below, -1 for the one above */
  activateNext(step) {
    const row = this.#rows[this.#rows.findIndex(({ channel }) => channel === this.active) + step];
    if (row) this.#activate(row);
    row?.element.scrollIntoView({ block: "nearest" });
  }

  /** Where the time axis begins in the window. */
  get left() {
    return this.#rows.length ? this.#rows[0].area.getBoundingClientRect().left + this.#charts[0].getArea().x : 0;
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
    return this.#rows.length ? (clientX - this.left) / this.pixels : 0.5;
  }

  /**
   * A trace's unit, and its filter.
   * @param {Channel} channel
   */
  about(channel) {
    return [channel.unit || "no unit", filterText(this.display.filter(channel))].filter(Boolean).join(" · ");
  }

  /** @param {number} share */
  timeAt(share) {
    return this.span[0] + share * (this.span[1] - this.span[0]);
  }

  showCursor() {
    this.#point(this.#hover);
  }

  /**
   * Shows each trace's value under the pointer, or else at the cursor.
   * @param {number | null} hover
   */
  #point(hover) {
    this.#hover = hover !== null && hover >= 0 && hover <= 1 ? hover : null;
    const [from, to] = this.span;
    const share = this.#hover ?? ((this.cursor ?? NaN) - from) / (to - from);
    const t = this.timeAt(share);
    this.#rows.forEach(({ hair, reading, points, channel }, index) => {
      hair.hidden = !(share >= 0 && share <= 1);
      if (hair.hidden) return;
      hair.style.left = `${this.#charts[index].getArea().x + share * this.pixels}px`;
      hair.classList.toggle("flipped", share > FLIP_SHARE);
      const exact = this.#hover === null ? this.atCursor.get(channel.channel) : undefined;
      const values = exact ?? valuesNear(points, t).sort((one, other) => one - other);
      const text = values.map((value) => digits(value, 5 - values.length)).join(" to ");
      const parts = text ? [`${text} ${channel.unit ?? ""}`.trim()] : [];
      if (index === 0 && this.#hover !== null) {
        parts.push(`at ${t.toFixed(3)} s`, ...(this.cursor === null ? [] : [`Δ ${interval(t - this.cursor)}`]));
      }
      setText(reading, parts.join("  "));
    });
  }

  /**
   * @param {Span} span
   * @param {(channel: Channel) => Point[]} pointsOf
   * @param {(channel: Channel) => string} noteOf a warning beside the channel's name
   */
  draw(span, pointsOf, noteOf) {
    this.span = span;
    this.#rows.forEach((row, index) => {
      const { channel } = row;
      const fixed = this.display.ranges.get(channel.channel);
      row.points = pointsOf(channel);
      row.range = fixed ?? valueRange(row, span);
      setText(row.about, [this.about(channel), channel.trend?.channel, fixed && "fixed"].filter(Boolean).join(" · "));
      setText(row.note, noteOf(channel));
      const file = /** @type {number[][]} */ (row.points.length ? row.points : [[span[0], null]]);
      const drawPoints = Boolean(channel.trend) && row.points.length * DOT_PX < this.pixels;
      this.#charts[index].updateOptions({ file, dateWindow: span, valueRange: row.range, drawPoints });
    });
    this.showCursor();
  }
}
