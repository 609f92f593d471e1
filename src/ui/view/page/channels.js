// Which channels are drawn, in what order and colour, and the menu that changes the choice.

import { make, makeMenu } from "./dom.js";

/** In the order of drawing; any other kind follows. */
const COLOURS = new Map([
  ["ecg", "#2b7a57"],
  ["bcg", "#23628f"],
  ["pleth", "#a8505e"],
  ["resp", "#75609e"],
  ["emg", "#5b6f9c"],
]);
const OTHER_COLOUR = "#47707a";
const RMS_COLOUR = "#23628f";
/** Kinds that are a reading every second or so rather than a wave. */
const READINGS = new Set(["spo2", "pulse", "resp_rate", "quality"]);
const LEAD_II = /(^|[. _])(ml)?ii$/i;
const MAIN_TRENDS = new Set(["heart_rate", "r_to_j", "pat"]);
const MOST_BY_DEFAULT = 8;

/** @param {Channel} channel */
export function colourOf(channel) {
  return channel.muscle ? RMS_COLOUR : (COLOURS.get(channel.kind) ?? OTHER_COLOUR);
}

/** @param {Channel} channel */
export function isReading(channel) {
  return READINGS.has(channel.kind);
}

/** @param {Channel} channel */
function rank(channel) {
  if (channel.trend) return COLOURS.size + 1;
  const place = [...COLOURS.keys()].indexOf(channel.kind);
  return place >= 0 ? place : COLOURS.size + 2 * Number(isReading(channel));
}

/** @param {Channel[]} channels */
export function allWaves(channels) {
  return channels.filter((one) => !isReading(one) && !one.trend);
}

/**
 * A few waves of every kind, but of a device that has lead II no other ECG. Then the first
 * trace of each trend.
 * @param {Channel[]} channels
 */
export function mainWaves(channels) {
  const leads = channels.filter((one) => one.kind === "ecg" && LEAD_II.test(one.channel));
  const repeatsLead = (/** @type {Channel} */ one) =>
    one.kind === "ecg" && !leads.includes(one) && leads.some((lead) => lead.device === one.device);
  const waves = allWaves(channels).filter((one) => !repeatsLead(one));
  const firsts = waves.filter((one, index) => one.kind !== waves[index - 1]?.kind);
  const trends = channels.filter(({ trend }, index) => (
    trend && MAIN_TRENDS.has(trend.name) && trend.name !== channels[index - 1]?.trend?.name
  ));
  return [...[...new Set([...firsts, ...(waves.length ? waves : channels)])].slice(0, MOST_BY_DEFAULT), ...trends];
}

export class ChannelMenu {
  /** @type {Channel[]} */
  #channels = [];
  /** @type {Channel[]} */
  #defaults = [];
  /** @type {Map<string, boolean>} */
  #choices = new Map();
  #offered = "";

  /**
   * @param {HTMLElement} box the content of a details element
   * @param {(channels: Channel[]) => Channel[]} pickDefaults
   * @param {(chosen: Channel[]) => void} onChange
   */
  constructor(box, pickDefaults, onChange) {
    this.box = box;
    this.pickDefaults = pickDefaults;
    this.onChange = onChange;
    makeMenu(box);
  }

  /** @param {Channel[]} channels */
  offer(channels) {
    const plain = channels.map(({ channel, device, kind, unit, muscle, trend }) => (
      { channel, device, kind, unit, muscle, trend }
    ));
    const offered = JSON.stringify(plain);
    if (offered === this.#offered) return;
    this.#offered = offered;
    this.#channels = plain.sort((one, other) => rank(one) - rank(other));
    this.#defaults = this.pickDefaults(this.#channels);
    this.box.replaceChildren(...this.#channels.map((channel) => this.#checkbox(channel)));
    this.#announce();
  }

  /** @param {Channel} channel */
  #isChosen(channel) {
    return this.#choices.get(channel.channel) ?? this.#defaults.includes(channel);
  }

  #announce() {
    const chosen = this.#channels.filter((channel) => this.#isChosen(channel));
    const summary = this.box.previousElementSibling;
    summary?.replaceChildren(`Channels: ${chosen.length} of ${this.#channels.length}`);
    this.onChange(chosen);
  }

  /** @param {Channel} channel */
  #checkbox(channel) {
    const input = make("input", {
      type: "checkbox",
      value: channel.channel,
      checked: this.#isChosen(channel),
    });
    input.addEventListener("change", () => {
      this.#choices.set(channel.channel, input.checked);
      this.#announce();
    });
    const unit = make("span", { className: "hint" }, channel.unit);
    return make("label", {}, input, channel.channel, unit);
  }
}
