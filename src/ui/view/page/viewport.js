// The part of a recording that is in view, the cursor and the selection, and the keys, buttons and
// gestures that move them.

import { toggle } from "./display.js";
import { byId, control, listenToKeys } from "./dom.js";

const NARROWEST_S = 0.05;
const STEP_SHARE = 0.25;
const WHEEL_DOUBLING_PX = 400;
const WHEEL_LINE_PX = 30;
/** A pointer that has moved less than this has clicked. */
const CLICK_PX = 4;
const CURSOR_STEP_PX = 2;
const SELECTION_STEP_PX = 10;

export class Viewport {
  /** @type {Span} */
  whole = [0, 1];
  /** @type {Span} */
  span = [0, 1];
  /** @type {Span | null} It has the cursor at one end. */
  selection = null;
  /** @type {{share: number, selects: boolean, moved: boolean} | null} How the present drag began. */
  #drag = null;
  /** @type {Map<number, number>} The time under each pointer when it went down. */
  #held = new Map();
  /** @type {Map<number, number>} Where each pointer is now, as a share of the axis. */
  #shares = new Map();

  /**
   * @param {import("./traces.js").Traces} traces
   * @param {() => void} onMove
   * @param {() => void} onPick when the cursor or the selection has come to rest
   */
  constructor(traces, onMove, onPick) {
    this.traces = traces;
    this.onMove = onMove;
    this.onPick = onPick;
    this.selecting = toggle("selecting", () => traces.box.focus());
    this.#bindKeys();
    const { box } = traces;
    box.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    box.addEventListener("pointerdown", (event) => this.#press(event));
    box.addEventListener("pointermove", (event) => this.#follow(event));
    box.addEventListener("lostpointercapture", (event) => this.#release(event));
    const position = control("position");
    position.addEventListener("input", () => this.show(Number(position.value), this.width));
  }

  get width() {
    return this.span[1] - this.span[0];
  }

  /**
   * @param {number} from
   * @param {number} width
   */
  show(from, width) {
    const [first, last] = this.whole;
    const kept = this.#allowed(width);
    const start = Math.max(first, Math.min(from, last - kept));
    this.span = [start, start + kept];
    Object.assign(control("position"), { min: first, max: last - kept, value: start });
    this.onMove();
  }

  /**
   * Puts the cursor at `t`, or selects from there to `end`, and brings that into view.
   * @param {number | null} t
   * @param {number | null} end
   */
  pick(t, end = t) {
    this.#setCursor(t, end);
    if (end !== null && (end < this.span[0] || end > this.span[1])) this.show(end - this.width / 2, this.width);
    this.onPick();
  }

  /**
   * @param {number | null} t
   * @param {number | null} end
   */
  #setCursor(t, end) {
    const within = (/** @type {number} */ time) => Math.max(this.whole[0], Math.min(time, this.whole[1]));
    const ends = t === null || end === null ? [] : [within(t), within(end)];
    this.traces.atCursor = new Map();
    this.traces.cursor = ends[0] ?? null;
    this.selection = ends[0] === ends[1] ? null : [Math.min(...ends), Math.max(...ends)];
    this.onMove();
  }

  /**
   * The first press puts the cursor in the middle.
   * @param {number} pixels
   * @param {boolean} selects
   */
  #step(pixels, selects) {
    const t = this.traces.cursor ?? this.#timeAt(0.5);
    const end = (this.selection?.find((one) => one !== t) ?? t) + (pixels * this.width) / this.traces.pixels;
    this.pick(selects ? t : end, end);
  }

  /** @param {number} width */
  #allowed(width) {
    return Math.max(NARROWEST_S, Math.min(width, this.whole[1] - this.whole[0]));
  }

  /** @param {number} share */
  #timeAt(share) {
    return this.span[0] + share * this.width;
  }

  /** @param {number} share of the width */
  #pan(share) {
    this.show(this.#timeAt(share), this.width);
  }

  /**
   * @param {number} factor on the width
   * @param {number} share the place that stays still
   */
  #zoom(factor, share = 0.5) {
    const width = this.#allowed(this.width * factor);
    this.show(this.#timeAt(share) - share * width, width);
  }

  #bindKeys() {
    /** @type {[string[], string, () => void][]} Keys, a button, and what they do. */
    const moves = [
      [["ArrowLeft"], "earlier", () => this.#pan(-STEP_SHARE)],
      [["ArrowRight"], "later", () => this.#pan(STEP_SHARE)],
      [["+", "="], "zoom-in", () => this.#zoom(0.5)],
      [["-"], "zoom-out", () => this.#zoom(2)],
      [["0"], "whole", () => this.show(this.whole[0], Infinity)],
      [["PageUp"], "", () => this.#pan(-1)],
      [["PageDown"], "", () => this.#pan(1)],
      [["Home"], "", () => this.show(-Infinity, this.width)],
      [["End"], "", () => this.show(Infinity, this.width)],
      [[","], "", () => this.#step(-CURSOR_STEP_PX, false)],
      [["."], "", () => this.#step(CURSOR_STEP_PX, false)],
      [["<"], "", () => this.#step(-SELECTION_STEP_PX, true)],
      [[">"], "", () => this.#step(SELECTION_STEP_PX, true)],
      [["Escape"], "", () => this.pick(null)],
      [["v"], "", () => this.selecting.click()],
    ];
    for (const [, button, move] of moves) {
      if (button) byId(button).addEventListener("click", move);
    }
    listenToKeys("session", (key) => moves.find(([keys]) => keys.includes(key))?.[2]);
  }

  /** @param {WheelEvent} event */
  #wheel(event) {
    const share = this.traces.shareAt(event.clientX);
    // Over the names, the wheel scrolls through the channels.
    if (share < 0) return;
    event.preventDefault();
    const scale = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : WHEEL_LINE_PX;
    if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
      this.#pan((event.deltaX * scale) / this.traces.pixels);
    } else {
      this.#zoom(2 ** ((event.deltaY * scale) / WHEEL_DOUBLING_PX), share);
    }
  }

  /** @param {PointerEvent} event */
  #press(event) {
    const share = this.traces.shareAt(event.clientX);
    if (event.button !== 0 || share < 0 || share > 1) return;
    const t = this.#timeAt(share);
    this.traces.box.setPointerCapture(event.pointerId);
    this.#held.set(event.pointerId, t);
    this.#shares.set(event.pointerId, share);
    const selects = event.shiftKey || this.selecting.ariaPressed === "true";
    this.#drag = { share, selects: selects && this.#held.size === 1, moved: this.#held.size > 1 };
  }

  /**
   * Keeps each pointer over the time that it took hold of: one moves the view, and two zoom it.
   * @param {PointerEvent} event
   */
  #follow(event) {
    if (!this.#drag || !this.#held.has(event.pointerId)) return;
    this.#shares.set(event.pointerId, this.traces.shareAt(event.clientX));
    const [t, otherT] = this.#held.values();
    const [share, otherShare] = this.#shares.values();
    this.#drag.moved ||= Math.abs(share - this.#drag.share) * this.traces.pixels > CLICK_PX;
    if (!this.#drag.moved) return;
    if (this.#drag.selects) {
      this.#setCursor(t, this.#timeAt(Math.max(0, Math.min(share, 1))));
      return;
    }
    const width = this.#allowed(Math.abs((otherT - t) / (otherShare - share)) || this.width);
    this.show(t - share * width, width);
  }

  /** @param {PointerEvent} event */
  #release(event) {
    this.#held.delete(event.pointerId);
    this.#shares.delete(event.pointerId);
    const drag = this.#drag;
    if (!drag) return;
    // A click with Shift selects from the cursor.
    const t = this.#timeAt(drag.share);
    if (!drag.moved) this.pick(event.shiftKey ? (this.traces.cursor ?? t) : t, t);
    else if (drag.selects) this.onPick();
  }
}
