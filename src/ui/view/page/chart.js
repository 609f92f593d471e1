// A small chart in SVG, with a labelled value axis: for the averaged beat and the study's plot.

import { timeTicks, valueTicks } from "./axis.js";
import { make } from "./dom.js";

const [LEFT, RIGHT, TOP, BOTTOM] = [56, 12, 6, 34];
const MARGIN_SHARE = 0.12;

export class Chart {
  svg = document.createElementNS("http://www.w3.org/2000/svg", "svg");
  legend = make("ul", { className: "legend" });
  element = make("figure", {}, this.legend, this.svg);

  /**
   * @param {[number, number]} size in pixels
   * @param {Span} across
   * @param {number[]} values that must fit
   * @param {string} title of the value axis
   */
  constructor([width, height], across, values, title) {
    const least = values.reduce((one, other) => Math.min(one, other));
    const most = values.reduce((one, other) => Math.max(one, other));
    const room = (most - least || Math.abs(most) || 1) * MARGIN_SHARE;
    this.width = width;
    this.foot = height - BOTTOM;
    this.across = across;
    this.up = [least - room, most + room];
    const attributes = { class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title };
    for (const [name, value] of Object.entries(attributes)) this.svg.setAttribute(name, value);
    for (const { v, label } of valueTicks(least - room, most + room, (this.foot - TOP) / 1.5)) {
      this.add("path", { class: "grid", d: `M${LEFT} ${this.y(v)}H${width - RIGHT}` });
      this.add("text", { class: "left", x: LEFT - 5, y: this.y(v) + 4 }, label);
    }
    this.add("text", { transform: `translate(11 ${(this.foot + TOP) / 2}) rotate(-90)` }, title);
  }

  /** @param {number} value */
  x(value) {
    return LEFT + ((value - this.across[0]) / (this.across[1] - this.across[0])) * (this.width - LEFT - RIGHT);
  }

  /** @param {number} value */
  y(value) {
    return this.foot - ((value - this.up[0]) / (this.up[1] - this.up[0])) * (this.foot - TOP);
  }

  /** @param {MouseEvent} event */
  valueAt(event) {
    const { left, width } = this.svg.getBoundingClientRect();
    const share = (((event.clientX - left) * this.width) / width - LEFT) / (this.width - LEFT - RIGHT);
    return this.across[0] + share * (this.across[1] - this.across[0]);
  }

  /**
   * @param {string} tag
   * @param {Record<string, string | number>} attributes
   * @param {string} text
   * @param {Element} parent
   */
  add(tag, attributes, text = "", parent = this.svg) {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
    element.textContent = text;
    parent.append(element);
    return element;
  }

  /** @param {string} title */
  numberAxis(title) {
    for (const { v, label } of timeTicks(this.across[0], this.across[1], 2 * this.width)) {
      this.add("path", { class: "grid", d: `M${this.x(v)} ${TOP}V${this.foot}` });
      this.add("text", { x: this.x(v), y: this.foot + 14 }, label);
    }
    this.add("text", { x: (LEFT + this.width - RIGHT) / 2, y: this.foot + 29 }, title);
  }

  /**
   * @param {number[][]} points
   * @param {string} stroke
   * @param {number} width
   * @param {string} name for the legend
   */
  line(points, stroke, width, name) {
    const d = points.map(([x, y], index) => `${index ? "L" : "M"}${this.x(x).toFixed(1)} ${this.y(y).toFixed(1)}`);
    this.add("path", { d: d.join(""), stroke, "stroke-width": width });
    if (!name) return;
    const item = make("li", {}, name);
    item.style.setProperty("--colour", stroke);
    this.legend.append(item);
  }
}
