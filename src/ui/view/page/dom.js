// Builds the page's elements. Text only ever enters as text nodes, never as markup.

import { sentence, withoutFlags } from "./format.js";

/** A download has taken hold of its blob long before this. */
const BLOB_LIFE_MS = 60000;

/** @param {string} id */
export function byId(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`The page has no element ${id}`);
  return found;
}

/**
 * An input, a select or a button, for its `value` and `disabled`.
 * @param {string} id
 */
export function control(id) {
  return /** @type {HTMLInputElement} */ (byId(id));
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function make(tag, properties, ...children) {
  const element = document.createElement(tag);
  Object.assign(element, properties);
  element.append(...children);
  return element;
}

/**
 * Leaves equal text alone, so that a screen reader does not repeat it.
 * @param {HTMLElement} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * @param {(Node | string)[]} content
 * @param {string} className
 */
export function paragraph(className, ...content) {
  return make("p", { className }, ...content);
}

/** @param {unknown} error */
export function messageOf(error) {
  return sentence(withoutFlags(error instanceof Error ? error.message : String(error)));
}

/**
 * Makes a handler that shows its failure in `box` and ignores presses while it runs. The button
 * is not disabled outright, which would drop the keyboard's focus.
 * @param {HTMLElement} button
 * @param {HTMLElement} box
 * @param {() => Promise<unknown>} work
 */
export function action(button, box, work) {
  return async (/** @type {Event} */ event) => {
    event.preventDefault();
    if (button.hasAttribute("aria-disabled")) return;
    button.setAttribute("aria-disabled", "true");
    try {
      await work();
    } catch (error) {
      box.replaceChildren(paragraph("error", messageOf(error)));
    } finally {
      button.removeAttribute("aria-disabled");
    }
  };
}

/**
 * A button that shows its key.
 * @param {string} label
 * @param {string} key
 * @param {() => void} onclick
 */
export function keyedButton(label, key, onclick) {
  return make("button", { type: "button", onclick }, label, key && make("kbd", {}, key));
}

/**
 * Gives a page its keys, which work wherever the focus is unless that place needs them itself.
 * @param {string} id of the page
 * @param {(key: string) => (() => unknown) | undefined} find a key with Ctrl is as in "Ctrl-z"
 */
export function listenToKeys(id, find) {
  document.addEventListener("keydown", (event) => {
    const target = /** @type {HTMLElement} */ (event.target);
    const pressing = ["Enter", " "].includes(event.key) && target.matches("button, a, summary, input");
    const typing = target.matches("input:not([type=checkbox], [type=range]), select, textarea");
    if (byId(id).hidden || event.defaultPrevented || event.altKey || pressing || typing) return;
    if (document.querySelector("dialog[open]")) return;
    const letter = /^[a-z0-9]$/i.test(event.key);
    const key = letter ? event.key.toLowerCase() : event.key;
    const run = find(event.ctrlKey || event.metaKey ? `Ctrl-${key}` : key);
    if (!run) return;
    event.preventDefault();
    // A letter that is held down must not mark or correct again and again.
    if (!(letter && event.repeat)) run();
  });
}

/**
 * Closes a details element's menu on Escape, or on a click elsewhere.
 * @param {HTMLElement} box its content
 */
export function makeMenu(box) {
  const menu = /** @type {HTMLDetailsElement} */ (box.parentElement);
  document.addEventListener("pointerdown", (event) => {
    if (!event.composedPath().includes(menu)) menu.open = false;
  });
  menu.addEventListener("keydown", (event) => {
    if (event.key !== "Escape") return;
    menu.open = false;
    menu.querySelector("summary")?.focus();
  });
}

/**
 * Offers an answer as a download.
 * @param {Response} response
 * @param {string} download the file's name
 */
export async function save(response, download) {
  const href = URL.createObjectURL(await response.blob());
  make("a", { href, download }).click();
  setTimeout(() => URL.revokeObjectURL(href), BLOB_LIFE_MS);
}
