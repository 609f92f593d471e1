// How each trace is shown: its filter and its scale. None of it changes what is stored or analysed.

import { numberIn } from "./dialog.js";
import { byId } from "./dom.js";

/** @type {Filter} */
const NO_FILTER = { high_pass: 0, low_pass: 0, notch: 0 };
/** @type {[string, Filter][]} */
const PRESETS = [
  ["None", NO_FILTER],
  ["BCG", { high_pass: 1, low_pass: 25, notch: 0 }],
  ["Chest vibration", { high_pass: 5, low_pass: 40, notch: 0 }],
  ["ECG", { high_pass: 0.5, low_pass: 40, notch: 1 }],
  ["Pleth", { high_pass: 0.5, low_pass: 8, notch: 0 }],
  ["Breathing", { high_pass: 0.05, low_pass: 1, notch: 0 }],
  ["EMG", { high_pass: 20, low_pass: 0, notch: 1 }],
];
const LOWEST_HZ = 0.05;

/** @type {Map<string, Filter>} By channel, for Live and the sessions alike. */
const filters = new Map();

/**
 * Only a BCG is filtered from the start: on the others, hum and drift are worth seeing.
 * @param {Channel} channel
 */
function ownFilter({ channel, kind }) {
  return filters.get(channel) ?? (kind === "bcg" ? PRESETS[1][1] : NO_FILTER);
}

/** @param {Filter} filter */
export function filterText({ high_pass, low_pass, notch }) {
  const side = high_pass ? `over ${high_pass} Hz` : low_pass ? `under ${low_pass} Hz` : "";
  const band = high_pass && low_pass ? `${high_pass}–${low_pass} Hz` : side;
  return [band, notch ? "no mains" : ""].filter(Boolean).join(", ");
}

/**
 * Makes a button stay down or up.
 * @param {string} id
 * @param {(pressed: boolean) => void} onChange
 */
export function toggle(id, onChange) {
  const button = byId(id);
  button.addEventListener("click", () => {
    button.ariaPressed = String(button.ariaPressed !== "true");
    onChange(button.ariaPressed === "true");
  });
  return button;
}

export class Display {
  /** @type {Map<string, Span>} The scales that are fixed. */
  ranges = new Map();

  /**
   * @param {string} page the start of its buttons' ids
   * @param {() => Map<string, Span>} presentRanges
   * @param {() => void} onChange
   */
  constructor(page, presentRanges, onChange) {
    this.onChange = onChange;
    this.filtering = toggle(`${page}-filters`, onChange);
    this.fixing = toggle(`${page}-scale`, (fixed) => {
      this.ranges = fixed ? presentRanges() : new Map();
      onChange();
    });
  }

  /** Lets every scale follow its trace again. */
  release() {
    this.ranges.clear();
    this.fixing.ariaPressed = "false";
  }

  /** @param {Channel} channel */
  filter(channel) {
    const raw = this.filtering.ariaPressed !== "true" || channel.trend || channel.muscle;
    return raw ? NO_FILTER : ownFilter(channel);
  }

  /**
   * The part of a trace's dialog that is about its display.
   * @param {Channel} channel
   * @returns {import("./dialog.js").Field[]}
   */
  fields(channel) {
    const { high_pass, low_pass, notch } = ownFilter(channel);
    const [low, high] = this.ranges.get(channel.channel)?.map((end) => Number(end.toPrecision(6))) ?? [];
    const scale = [
      { name: "low", label: "Scale from", value: low, placeholder: "automatic" },
      { name: "high", label: "Scale to", value: high, placeholder: "automatic" },
    ];
    if (channel.trend || channel.muscle) return scale;
    const presets = PRESETS.map(([name, filter]) => [name, [name, filterText(filter)].filter(Boolean).join(": ")]);
    return [
      { name: "preset", label: "Display filter", choices: [["", "As below"], ...presets], wide: true },
      { name: "high_pass", label: "High-pass (Hz)", value: high_pass || "", placeholder: "none" },
      { name: "low_pass", label: "Low-pass (Hz)", value: low_pass || "", placeholder: "none" },
      { name: "notch", label: "Take out the mains, 50 and 60 Hz", value: Boolean(notch) },
      ...scale,
    ];
  }

  /**
   * @param {Channel} channel
   * @param {import("./dialog.js").Values} values of those fields
   */
  apply(channel, values) {
    const [low, high] = [numberIn(values.low, "The scale"), numberIn(values.high, "The scale")];
    if ((low === null) !== (high === null) || (low !== null && high !== null && low >= high)) {
      throw new Error("Give both ends of the scale, the lower first, or leave both empty.");
    }
    if ("preset" in values) this.#setFilter(channel, values);
    if (low === null || high === null) this.ranges.delete(channel.channel);
    else this.ranges.set(channel.channel, [low, high]);
    this.fixing.ariaPressed = String(this.ranges.size > 0);
    this.onChange();
  }

  /**
   * @param {Channel} channel
   * @param {import("./dialog.js").Values} values
   */
  #setFilter(channel, values) {
    const filter = PRESETS.find(([name]) => name === values.preset)?.[1] ?? {
      high_pass: numberIn(values.high_pass, "A corner") ?? 0,
      low_pass: numberIn(values.low_pass, "A corner") ?? 0,
      notch: values.notch ? 1 : 0,
    };
    const { high_pass, low_pass } = filter;
    if ([high_pass, low_pass].some((hz) => hz && hz < LOWEST_HZ) || (low_pass && high_pass >= low_pass)) {
      throw new Error(`Corners start at ${LOWEST_HZ} Hz, and the high-pass must be below the low-pass.`);
    }
    if (filterText(filter) !== filterText(ownFilter(channel))) this.filtering.ariaPressed = "true";
    filters.set(channel.channel, filter);
  }
}
