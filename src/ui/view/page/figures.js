// The cells of a table of figures. One with a warning is tinted and numbered, and the warnings
// are listed once below.

import { make } from "./dom.js";
import { digits, sentence, withoutFlags } from "./format.js";

/** @param {FigureColumn} column */
export function titleOf({ label, unit }) {
  return sentence(label) + (unit ? ` (${unit})` : "");
}

export class Footnotes {
  /** @type {string[]} */
  #texts = [];

  /** @param {Figure} figure */
  cell(figure) {
    const cell = make("td", {}, digits(figure.value));
    if (!figure.warning) return cell;
    const text = sentence(withoutFlags(figure.warning));
    if (!this.#texts.includes(text)) this.#texts.push(text);
    cell.append(make("sup", {}, `\u202f${this.#texts.indexOf(text) + 1}`));
    return Object.assign(cell, { className: "doubtful", title: text });
  }

  list() {
    const items = this.#texts.map((text, index) => make("li", {}, make("sup", {}, `${index + 1} `), text));
    return make("ul", { className: "footnotes" }, ...items);
  }
}
