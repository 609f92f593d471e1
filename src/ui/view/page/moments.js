// The lists of marks, events and doubtful beats, each of which leads to its moment.

import { CLOCK_FROM_S } from "./axis.js";
import { byId, make } from "./dom.js";
import { editMark } from "./edit.js";
import { clock, eventText } from "./format.js";

const MOST_LISTED = 200;
const AROUND_S = 10;

/** @typedef {import("./viewport.js").Viewport} Viewport */

/**
 * @param {Viewport} viewport
 * @param {number} t
 */
export function timeText(viewport, t) {
  return viewport.span[1] > CLOCK_FROM_S ? clock(t, 2) : `${Math.max(t, 0).toFixed(2)} s`;
}

/**
 * @param {Viewport} viewport
 * @param {string} id of the list
 * @param {{t: number, text: string, extra?: Node}[]} entries
 * @param {string} remark
 */
function list(viewport, id, entries, remark = "") {
  const items = entries.slice(0, MOST_LISTED).map(({ t, text, extra }) => {
    const button = make("button", { className: "go" }, make("b", {}, timeText(viewport, t)), text);
    button.onclick = () => {
      const width = Math.min(viewport.width, AROUND_S);
      viewport.show(t - width / 2, width);
      viewport.pick(t);
      viewport.traces.box.focus();
    };
    return make("li", {}, button, extra ?? "");
  });
  const hint = entries.length > MOST_LISTED ? `The first ${MOST_LISTED} of ${entries.length}.` : remark || (items.length ? "" : "None.");
  byId(id).replaceChildren(...items, make("li", { className: "hint" }, hint));
}

/**
 * @param {Viewport} viewport
 * @param {Mark[]} marks
 */
export function listMarks(viewport, marks) {
  list(viewport, "marks", marks.map((mark) => ({
    t: mark.t,
    text: mark.point ? `${mark.text} (a point)` : mark.text,
    extra: make("button", { className: "plain", onclick: () => editMark(mark.t, mark) }, "Change…"),
  })), marks.length ? "" : "None. Set the cursor and press Mark to begin a condition.");
}

/**
 * @param {Viewport} viewport
 * @param {Marks} marks
 */
export function listInView(viewport, { events, rejected, abnormal }) {
  const news = events.filter(({ kind }) => kind !== "stall");
  const stalls = events.length - news.length;
  const remark = stalls ? `${stalls} ${stalls > 1 ? "stalls" : "stall"}, in which samples came late and none was lost.` : "";
  list(viewport, "events", news.map((event) => ({ t: event.t, text: eventText(event) })), remark);
  const left = rejected.map((beat) => ({ ...beat, reason: `not averaged (${beat.reason})` }));
  const beats = [...abnormal.map((beat) => ({ ...beat, reason: beat.label })), ...left].sort((one, other) => one.t - other.t);
  list(viewport, "rejected", beats.map(({ t, channel, reason }) => ({ t, text: `${channel}: ${reason}` })));
}
