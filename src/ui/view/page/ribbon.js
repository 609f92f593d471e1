// The strip above the traces that names the conditions and the marks. Nothing else is written
// there, so no event can push them aside.

import { make } from "./dom.js";
import { colourNumber } from "./palette.js";

/** Closer marks than this keep their line in the traces, but get no name. */
const LEAST_PX = 6;

/**
 * Each mark that is no point begins a condition, which lasts to the next.
 * @param {Mark[]} marks in order
 * @param {number} end of the last condition
 * @returns {Band[]}
 */
export function bandsOf(marks, end) {
  const starts = marks.filter(({ point }) => !point);
  const names = [...new Set(starts.map(({ text }) => text))];
  return starts.map((mark, index) => (
    { mark, span: [mark.t, starts[index + 1]?.t ?? end], colour: colourNumber(names.indexOf(mark.text)) }
  ));
}

/**
 * @param {HTMLElement} box
 * @param {import("./traces.js").Traces} traces
 * @param {Band[]} bands
 * @param {Mark[]} marks
 * @param {(mark: Mark, span: Span) => void} [onClick]
 */
export function drawRibbon(box, traces, bands, marks, onClick) {
  const [from, to] = traces.span;
  const points = marks.filter(({ point }) => point);
  const flags = points.map((mark, index) => ({ mark, span: [mark.t, points[index + 1]?.t ?? to], colour: "" }));
  const offset = traces.left - box.getBoundingClientRect().left;
  const pixel = (/** @type {number} */ t) => (Math.max(0, Math.min(t, to) - from) / (to - from)) * traces.pixels;
  box.classList.toggle("two", bands.length > 0 && points.length > 0);
  box.replaceChildren(...[...bands, ...flags].flatMap(({ mark, span, colour }) => {
    const width = pixel(span[1]) - pixel(span[0]);
    if (width < LEAST_PX || (mark.point && mark.t < from)) return [];
    const button = make("button", { className: mark.point ? "point" : "", title: mark.text, tabIndex: -1 }, mark.text);
    button.onclick = () => onClick?.(mark, [span[0], mark.point ? span[0] : span[1]]);
    button.style.left = `${offset + pixel(span[0])}px`;
    button.style[mark.point ? "maxWidth" : "width"] = `${width - 1}px`;
    if (colour) button.style.setProperty("--colour", colour);
    return [button];
  }));
}
