// The tabs beside a session's traces.

import { byId } from "./dom.js";

const tabs = [...byId("tabs").querySelectorAll("button")];

/** @param {string} name of its panel */
export function showTab(name) {
  for (const tab of tabs) {
    const chosen = tab.id === `tab-${name}`;
    tab.ariaSelected = String(chosen);
    byId(tab.id.slice("tab-".length)).hidden = !chosen;
  }
}

for (const tab of tabs) tab.addEventListener("click", () => showTab(tab.id.slice("tab-".length)));
showTab("results");
