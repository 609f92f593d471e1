// Each device's state in plain words.

import { byId, make } from "./dom.js";
import { electrodes, sentence, withoutFlags, words } from "./format.js";

const LEAST_MISSING_S = 0.1;
const CONDITIONS = new Map([
  ["mismatch", "Wrong board or settings"],
  ["out_of_range", "Clipping"],
]);

/** @param {[string, string]} condition its name and detail */
function conditionWords([name, detail]) {
  if (name === "lead_off" && detail) return `Lead off: ${electrodes(detail)}`;
  if (name === "calibration") return `Calibrating: ${detail}`;
  return CONDITIONS.get(name) ?? words(name);
}

/**
 * What is wrong with a device, or "".
 * @param {Device} device
 * @param {LiveChannel[]} channels those whose clipping counts
 */
export function troubleOf(device, channels) {
  if (!device.connected) return "Unplugged";
  // An EMG board's mode is a setting.
  const conditions = Object.entries(device.conditions ?? {}).filter(([name]) => name !== "mode");
  const troubles = conditions.map(conditionWords);
  if (device.timing_warning) troubles.push("Uncertain times");
  if (device.silent) troubles.unshift("Sends nothing");
  if (channels.some((one) => one.device === device.name && one.clipping)) troubles.push("Clipping");
  return [...new Set(troubles)].join("; ");
}

/**
 * @param {Device} device
 * @param {LiveChannel[]} channels
 */
function describe(device, channels) {
  const trouble = troubleOf(device, channels);
  const well = device.locked ? "Signal arriving" : "Fitting its clock";
  const lost = device.lost ? `${device.lost} samples lost` : "";
  const missing = device.missing_s >= LEAST_MISSING_S ? `${device.missing_s.toFixed(1)} s missing` : "";
  const { fault, calibration_failed, mode } = device.conditions ?? {};
  return {
    name: device.name,
    state: trouble || well,
    tone: !device.connected || device.silent ? "error" : trouble ? "warning" : "good",
    detail: sentence(withoutFlags(device.problem || fault || calibration_failed || device.timing_warning ||
      missing || lost || mode || "")),
  };
}

let shown = "";

/**
 * @param {Device[]} devices
 * @param {LiveChannel[]} channels
 */
export function showDevices(devices, channels) {
  const rows = devices.map((device) => describe(device, channels));
  if (JSON.stringify(rows) === shown) return;
  shown = JSON.stringify(rows);
  const items = rows.map(({ name, state, tone, detail }) =>
    make(
      "li",
      {},
      make("b", {}, name),
      make("span", { className: `state ${tone}` }, state),
      make("span", { className: "hint", hidden: !detail }, detail),
    ),
  );
  if (!items.length) items.push(make("li", { className: "hint" }, "No device is connected."));
  byId("devices").replaceChildren(...items);
}

/**
 * What each device's part of a recording is worth.
 * @param {Verdict[]} verdicts
 */
export function verdictItems(verdicts) {
  return verdicts.map(({ device, sound, text }) => (
    make("li", { className: sound ? "" : "warning" }, make("b", {}, device || "Data"), text)
  ));
}
