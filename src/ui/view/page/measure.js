// The cursor and the selection: what every sample there comes to, and the corrections made there.

import { get } from "./api.js";
import { complain, correct, current, say } from "./current.js";
import { byId, keyedButton, listenToKeys, make, messageOf, paragraph, setText } from "./dom.js";
import { editMark } from "./edit.js";
import { digits, interval } from "./format.js";
import { showTab } from "./tabs.js";

/** A correction takes the beat, or for a new beat the peak, that is this near to the cursor. */
const NEAR_BEAT_S = 0.25;
const NEAR_PEAK_S = 0.05;
/** Stepping from a beat must not find the same one again. */
const PAST_BEAT_S = 1e-4;
/** A selection of such a length may be a beat or a breath, so its rate is given too. */
const RATE_FROM_S = 0.2;
const RATE_TO_S = 20;

/**
 * What names a trace's samples to the server.
 * @param {Channel} trace
 * @param {import("./display.js").Display} display
 * @returns {Record<string, string | number>}
 */
export function sourceOf(trace, display) {
  return trace.trend ? { channel: trace.trend.channel, trend: trace.trend.name } : { channel: trace.channel, ...display.filter(trace) };
}

export class Measure {
  #request = new AbortController();
  /** @type {[label: string, key: string, run: () => unknown][]} */
  #actions = [];

  /** @param {import("./viewport.js").Viewport} viewport */
  constructor(viewport) {
    this.viewport = viewport;
    this.traces = viewport.traces;
    /** @type {Record<string, [boolean, boolean]>} Whether later, and whether abnormal. */
    const steps = { "[": [false, false], "]": [true, false], "{": [false, true], "}": [true, true] };
    listenToKeys("session", (key) => {
      if (key in steps) return () => this.step(...steps[key]).catch(complain);
      const run = this.#actions.find(([, own]) => own === key || (own === "Del" && ["Delete", "Backspace"].includes(key)))?.[2];
      return run && (() => this.#run(run));
    });
  }

  /** @param {() => unknown} run */
  async #run(run) {
    this.traces.box.focus({ preventScroll: true });
    await Promise.resolve().then(run).catch(complain);
  }

  /** The chosen trace's channel if that has beats or could have, and else the best that has. */
  get #beatChannel() {
    const { active } = this.traces;
    const best = current.detail?.trends.find(({ name }) => name === "heart_rate")?.channel;
    const name = active?.trend?.channel ?? active?.channel;
    const counted = current.detail?.results.some((one) => one.name === "beats" && one.channel === name);
    return (counted ? name : best) ?? "";
  }

  /**
   * @param {number} t
   * @param {boolean} later
   * @returns {Promise<{t: number, label: string} | null>}
   */
  async #beat(t, later, abnormal = false) {
    if (!this.#beatChannel) throw new Error("There are no beats yet. Analyse the session first.");
    const query = { channel: this.#beatChannel, [later ? "after" : "before"]: t, abnormal: Number(abnormal) };
    return (await get(`sessions/${current.id}/beat`, query)).beats[0] ?? null;
  }

  /**
   * @param {boolean} later
   * @param {boolean} abnormal
   */
  async step(later, abnormal) {
    const from = this.traces.cursor ?? this.viewport.span[later ? 0 : 1];
    const beat = await this.#beat(from + (later ? PAST_BEAT_S : -PAST_BEAT_S), later, abnormal);
    say(beat ? "" : `No ${later ? "later" : "earlier"} ${abnormal ? "ectopic beat or artefact" : "beat"}.`);
    if (beat) this.viewport.pick(beat.t);
  }

  /**
   * @param {number} t
   * @param {string | null} label null removes the beat
   */
  async #relabel(t, label) {
    const channel = this.#beatChannel;
    const found = await Promise.all([this.#beat(t + PAST_BEAT_S, false), this.#beat(t, true)]);
    const [at] = found.flatMap((beat) => (beat ? [beat.t] : [])).sort((one, other) => Math.abs(one - t) - Math.abs(other - t));
    if (!(Math.abs(at - t) <= NEAR_BEAT_S)) throw new Error(`${channel} has no beat at the cursor.`);
    const done = `The beat at ${at.toFixed(3)} s in ${channel} is ${label ?? "removed"}.`;
    await correct(done, { what: label ? "label_beat" : "remove_beat", channel, t: at, text: label });
  }

  /**
   * An ECG's peak may point either way.
   * @param {number} t
   */
  async #addBeat(t) {
    const channel = this.#beatChannel;
    if (!channel) throw new Error("There are no beats yet. Analyse the session first.");
    /** @type {Statistics} */
    const { min, max, mean } = await get(`sessions/${current.id}/statistics`, { channel, from: t - NEAR_PEAK_S, to: t + NEAR_PEAK_S });
    if (mean === null) throw new Error(`${channel} has no samples at the cursor.`);
    const isEcg = current.detail?.channels.find((one) => one.channel === channel)?.kind === "ecg";
    const at = (isEcg && mean - (min.value ?? 0) > (max.value ?? 0) - mean ? min : max).t ?? t;
    await correct(`Added a beat at ${at.toFixed(3)} s in ${channel}.`, { what: "add_beat", channel, t: at });
  }

  /**
   * @param {Span} span
   * @param {string | null} channel
   */
  async #leaveOut([t, end_t], channel) {
    await correct(`Left out ${interval(end_t - t)} of ${channel ?? "every channel"}.`, { what: "leave_out", channel, t, end_t });
    this.viewport.pick(null);
  }

  /**
   * @param {number} t
   * @param {Span | null} span
   */
  #offer(t, span) {
    const chosen = () => this.traces.active?.trend?.channel ?? this.traces.active?.muscle?.channel ?? this.traces.active?.channel ?? null;
    this.#actions = span ? [
      ["Zoom to it", "z", () => this.viewport.show(span[0], span[1] - span[0])],
      ["Leave out", "x", () => this.#leaveOut(span, null)],
      ["Leave out of this trace", "c", () => this.#leaveOut(span, chosen())],
      ["Mark", "m", () => editMark(span[0])],
    ] : [
      ["Mark", "m", () => editMark(t)],
      ["Add beat", "a", () => this.#addBeat(t)],
      ["Remove", "Del", () => this.#relabel(t, null)],
      ["Normal", "n", () => this.#relabel(t, "normal")],
      ["Ectopic", "e", () => this.#relabel(t, "ectopic")],
      ["Artefact", "r", () => this.#relabel(t, "artefact")],
    ];
  }

  /** The line under the traces, which follows a drag. */
  describe() {
    const [t, span] = [this.traces.cursor, this.viewport.selection];
    const lengthS = span ? span[1] - span[0] : 0;
    const rate = lengthS >= RATE_FROM_S && lengthS <= RATE_TO_S ? ` (${digits(60 / lengthS)} a minute)` : "";
    const selected = span && `${span[0].toFixed(3)} to ${span[1].toFixed(3)} s · Δ ${interval(lengthS)}${rate}`;
    setText(byId("picked"), selected ?? (t === null ? "Click to set the cursor, Shift-drag to select." : `${t.toFixed(3)} s`));
    byId("picked").className = t === null ? "hint" : "";
  }

  /** @param {boolean} moved whether the user has just set it */
  update(moved) {
    const [t, span] = [this.traces.cursor, this.viewport.selection];
    this.#request.abort();
    this.#actions = [];
    if (t !== null) this.#offer(t, span);
    byId("actions").replaceChildren(...this.#actions.map(([label, key, run]) => (
      keyedButton(label, key.length > 1 ? key : key.toUpperCase(), () => this.#run(run))
    )));
    if (t === null) byId("measure").replaceChildren(paragraph("hint", "Set the cursor or select a stretch to measure it."));
    else this.#tabulate(span ?? [t, t]);
    if (span && moved) showTab("measure");
  }

  /** @param {Span} span */
  async #tabulate([from, to]) {
    const { signal } = (this.#request = new AbortController());
    const selected = from < to;
    const names = selected ? ["Mean", "SD", "Min", "Max", "Range", "Change"] : ["Value", "At (s)"];
    const atCursor = new Map();
    const rows = await Promise.all(this.traces.channels.filter(({ muscle }) => !muscle).map(async (trace) => {
      const query = { ...sourceOf(trace, this.traces.display), from, to };
      const title = make("tr", {}, make("th", { colSpan: names.length }, trace.channel, " ", make("span", { className: "hint" }, this.traces.about(trace))));
      const cells = await get(`sessions/${current.id}/statistics`, query, signal).then(
        (/** @type {Statistics} */ sums) => {
          if (!selected) atCursor.set(trace.channel, sums.start.value === null ? [] : [sums.start.value]);
          return textsOf(sums, selected).map((text) => make("td", {}, text));
        },
        (error) => [make("td", { colSpan: names.length, className: "text error" }, messageOf(error))],
      );
      return [title, make("tr", {}, ...cells)];
    }));
    if (signal.aborted) return;
    this.traces.atCursor = atCursor;
    this.traces.showCursor();
    const head = make("thead", {}, make("tr", {}, ...names.map((name) => make("th", {}, name))));
    byId("measure").replaceChildren(make("table", { className: "numbers" }, head, make("tbody", {}, ...rows.flat())));
  }
}

/**
 * @param {Statistics} sums
 * @param {boolean} selected
 */
function textsOf({ mean, sd, min, max, start, end }, selected) {
  if (!selected) return [digits(start.value, 5), start.t?.toFixed(4) ?? ""];
  const step = (/** @type {Sample} */ one, /** @type {Sample} */ other) => (
    one.value === null || other.value === null ? null : other.value - one.value
  );
  return [mean, sd, min.value, max.value, step(min, max), step(start, end)].map((value) => digits(value, 4));
}
