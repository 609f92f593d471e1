// Each device's state in plain words.

import { byId, make } from "./dom.js";
import { electrodes, quantity, sentence, words } from "./format.js";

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
  const lost = device.lost ? `${quantity(device.lost, "samples")} lost` : "";
  const { fault, calibration_failed, mode } = device.conditions ?? {};
  return {
    name: device.name,
    state: trouble || well,
    tone: !device.connected || device.silent ? "error" : trouble ? "warning" : "good",
    detail: sentence(device.problem || fault || calibration_failed || lost || mode || ""),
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
  if (!items.length) items.push(make("li", { className: "hint" }, "None known."));
  byId("devices").replaceChildren(...items);
}
