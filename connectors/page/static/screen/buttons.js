// Buttons that are safe under a hurried finger.

import { html } from "../common/dom.js";

const PAUSE_MILLISECONDS = 500;

/** @param {Event} event */
const lotUnder = ({ target }) => /** @type {Element} */ (target).closest("[data-lot]")?.getAttribute("data-lot");

/** @type {string | null | undefined} */
let pressedLot;
addEventListener("pointerdown", (event) => {
  pressedLot = lotUnder(event);
});

/**
 * The second tap of a double tap would land on whatever the first one has put under the finger. And a new list
 * may put another lot there while the finger is down.
 * @param {() => void} action
 */
export function once(action) {
  return (/** @type {Event} */ event) => {
    event.preventDefault();
    const { classList } = document.body;
    const isTap = event instanceof MouseEvent && event.detail > 0;
    if (classList.contains("after-tap") || (isTap && lotUnder(event) !== pressedLot)) return;
    classList.add("after-tap");
    setTimeout(() => classList.remove("after-tap"), PAUSE_MILLISECONDS);
    action();
  };
}

/** @param {string} text @param {string} className @param {() => void} action @param {string} [label] */
export function button(text, className, action, label) {
  return html`<button class=${className} aria-label=${label ?? false} @click=${once(action)}>${text}</button>`;
}
