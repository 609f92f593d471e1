// The cells of a table of figures. One with a warning is tinted and lettered, and the warnings
// are listed once below.

import { make } from "./dom.js";
import { digits, sentence, withoutFlags } from "./format.js";

const LETTERS = 26;

/** @param {FigureColumn} column */
export function titleOf({ label, unit }) {
  return sentence(label) + (unit ? ` (${unit})` : "");
}

/**
 * a to z, then aa, bb and so on. A digit would read as an exponent.
 * @param {number} index
 */
function letter(index) {
  return String.fromCharCode("a".charCodeAt(0) + (index % LETTERS)).repeat(Math.floor(index / LETTERS) + 1);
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
    cell.append(make("sup", {}, `\u202f${letter(this.#texts.indexOf(text))}`));
    return Object.assign(cell, { className: "doubtful", title: text });
  }

  list() {
    const items = this.#texts.map((text, index) => make("li", {}, make("sup", {}, `${letter(index)} `), text));
    return make("ul", { className: "footnotes" }, ...items);
  }
}
