// Finding elements, and writing templates. Users' text only ever becomes a text node or an attribute's value.

import { html as litHtml, render as litRender, svg as litSvg, nothing } from "../vendor/lit-html.js";

/** @param {string} selector */
export const has = (selector) => document.querySelector(selector) != null;

/** @param {string} selector */
export function $(selector) {
  const found = document.querySelector(selector);
  if (!found) throw new Error(`The page has no ${selector}.`);
  return /** @type {HTMLElement} */ (found);
}

/** An input, or a select or a button in what they share with it. @param {string} selector */
export const control = (selector) => /** @type {HTMLInputElement} */ ($(selector));

/** @param {string} selector */
export const all = (selector) => /** @type {HTMLElement[]} */ ([...document.querySelectorAll(selector)]);

/** @template T @param {(T | null | undefined | false)[]} items */
export const present = (items) => /** @type {T[]} */ (items.filter((item) => item != null && item !== false));

/** `false` shows nothing, so that a template can say `isLate && badge()`. @type {(value: unknown) => unknown} */
function shown(value) {
  if (Array.isArray(value)) return value.map(shown);
  return value === false ? nothing : value;
}

/** @type {typeof litHtml} */
export const html = (strings, ...values) => litHtml(strings, ...values.map(shown));

/** @type {typeof litSvg} */
export const svg = (strings, ...values) => litSvg(strings, ...values.map(shown));

/** Only what differs is changed, so the focus stays. @type {(content: unknown, selector: string) => void} */
export function render(content, selector) {
  litRender(shown(content), $(selector));
}

/** @param {unknown} text @param {string} kind */
export const badge = (text, kind) => html`<span class="badge ${kind}">${text}</span>`;

/** @param {string} kind @param {unknown[]} words */
export const message = (kind, ...words) => html`<p class="alert ${kind}">${words}</p>`;

/** @param {unknown[]} words */
export const muted = (...words) => html`<p class="muted">${words}</p>`;

/** @param {string} words */
export const capitalised = (words) => words[0].toUpperCase() + words.slice(1);
