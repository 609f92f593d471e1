// A form in a modal dialog. It stays open, with the reason, until its work has succeeded.

import { action, make, paragraph } from "./dom.js";

/**
 * @typedef {object} Field
 * @property {string} name
 * @property {string} label
 * @property {string | number | boolean | null} [value] a boolean makes a checkbox
 * @property {string[][]} [choices] values, and their labels where those differ
 * @property {string} [placeholder]
 * @property {boolean} [wide]
 * @property {number} [lines]
 *
 * @typedef {Record<string, string>} Values A checkbox's is "on" or "".
 * @typedef {{label: string, tone?: string, run: (values: Values) => unknown}} Choice
 */

/** @param {Field} field */
function inputFor({ name, label, value, choices, placeholder = "", wide, lines }) {
  if (typeof value === "boolean") {
    const box = make("input", { name, type: "checkbox", checked: value });
    return make("label", { className: "check wide" }, box, label);
  }
  const options = choices?.map(([own, text]) => make("option", { value: own }, text ?? own));
  const input = options
    ? make("select", { name }, ...options)
    : lines
      ? make("textarea", { name, placeholder, rows: lines })
      : make("input", { name, placeholder, autocomplete: "off" });
  input.value = String(value ?? (choices ? choices[0][0] : ""));
  return make("label", { className: wide || lines ? "wide" : "" }, label, input);
}

/**
 * @param {string} title
 * @param {(Field | Node | string)[]} parts fields, and what is said between them
 * @param {Choice[]} choices the buttons; Enter presses the first
 */
export function ask(title, parts, ...choices) {
  const content = parts.map((part) =>
    typeof part === "string" ? paragraph("wide hint", part) : part instanceof Node ? part : inputFor(part),
  );
  const message = make("div", { className: "message", role: "alert" });
  const buttons = make("div", { className: "buttons" });
  const fields = make("div", { className: "fields" }, ...content);
  const form = make("form", {}, make("h2", {}, title), fields, message, buttons);
  const dialog = make("dialog", { ariaLabel: title, onclose: () => dialog.remove() }, form);
  const read = () => {
    const given = new FormData(form);
    const names = [...form.querySelectorAll("[name]")].map((one) => one.getAttribute("name") ?? "");
    return Object.fromEntries(names.map((name) => [name, String(given.get(name) ?? "").trim()]));
  };
  choices.forEach(({ label, tone, run }, index) => {
    const button = make("button", { className: tone ?? (index ? "" : "primary") }, label);
    button.onclick = action(button, message, async () => {
      await run(read());
      dialog.close();
    });
    buttons.append(button);
  });
  buttons.append(make("button", { type: "button", className: "end", onclick: () => dialog.close() }, "Cancel"));
  document.body.append(dialog);
  dialog.showModal();
  // What cannot be undone is never one stray Enter away.
  if (choices[0].tone === "danger") /** @type {HTMLElement} */ (buttons.lastChild).focus();
  return form;
}

/**
 * A field's number, or null if it is empty. Takes a decimal comma too.
 * @param {string} text
 * @param {string} what for the complaint
 */
export function numberIn(text, what) {
  if (!text) return null;
  const number = Number(text.replace(",", ".").replace("−", "-"));
  if (!Number.isFinite(number)) throw new Error(`${what} must be a number, not "${text}".`);
  return number;
}
