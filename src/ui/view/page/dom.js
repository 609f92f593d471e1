// Builds the page's elements. Text only ever enters as text nodes, never as markup.

import { sentence } from "./format.js";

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
  return sentence(error instanceof Error ? error.message : String(error));
}

/**
 * Makes a handler that shows its failure in `box` and ignores presses while it runs. The button
 * is not disabled outright, which would drop the keyboard's focus.
 * @param {HTMLElement} button
 * @param {HTMLElement} box
 * @param {() => Promise<void>} work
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
