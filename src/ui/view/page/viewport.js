// The part of a recording that is in view, and the keys, buttons and gestures that move it.

import { byId, control } from "./dom.js";

const NARROWEST_S = 0.05;
const STEP_SHARE = 0.25;
const WHEEL_DOUBLING_PX = 400;
const WHEEL_LINE_PX = 30;
const LEAST_SELECTION_SHARE = 0.005;

export class Viewport {
  /** @type {Span} */
  whole = [0, 1];
  /** @type {Span} */
  span = [0, 1];
  /** @type {Span | null} What a Shift-drag has covered so far. */
  selection = null;
  /** @type {Map<number, number>} The time under each pointer when it went down. */
  #held = new Map();
  /** @type {Map<number, number>} Where each pointer is now, as a share of the axis. */
  #shares = new Map();

  /**
   * @param {import("./traces.js").Traces} traces
   * @param {() => void} onMove
   */
  constructor(traces, onMove) {
    this.traces = traces;
    this.onMove = onMove;
    this.#bindKeys();
    const { box } = traces;
    box.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    box.addEventListener("pointerdown", (event) => this.#press(event));
    box.addEventListener("pointermove", (event) => this.#drag(event));
    box.addEventListener("lostpointercapture", (event) => this.#release(event));
    box.addEventListener("dblclick", () => this.show(this.whole[0], Infinity));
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
    ];
    for (const [, button, move] of moves) {
      if (button) byId(button).addEventListener("click", move);
    }
    this.traces.box.parentElement?.addEventListener("keydown", (event) => {
      const found = moves.find(([keys]) => keys.includes(event.key));
      if (!found || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      found[2]();
    });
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
    this.selection = event.shiftKey ? [t, t] : null;
  }

  /**
   * Keeps each pointer over the time that it took hold of: one moves the view, and two zoom it.
   * @param {PointerEvent} event
   */
  #drag(event) {
    if (!this.#held.has(event.pointerId)) return;
    this.#shares.set(event.pointerId, this.traces.shareAt(event.clientX));
    const [t, otherT] = this.#held.values();
    const [share, otherShare] = this.#shares.values();
    if (this.selection) {
      this.selection = [Math.min(t, this.#timeAt(share)), Math.max(t, this.#timeAt(share))];
      this.onMove();
      return;
    }
    const width = this.#allowed(Math.abs((otherT - t) / (otherShare - share)) || this.width);
    this.show(t - share * width, width);
  }

  /** @param {PointerEvent} event */
  #release(event) {
    this.#held.delete(event.pointerId);
    this.#shares.delete(event.pointerId);
    if (!this.selection) return;
    const [from, to] = this.selection;
    this.selection = null;
    if (to - from > this.width * LEAST_SELECTION_SHARE) this.show(from, to - from);
    else this.onMove();
  }
}
