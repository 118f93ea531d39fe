// A page has one state. Controls `update` it, and each part of the page names the fields that it follows.

import { render } from "./dom.js";

/** @template {object} State @param {State} state */
export function createStore(state) {
  /** @type {{fields: (keyof State)[], follow: () => void}[]} */
  const watchers = [];

  /** @param {Partial<State>} changes */
  function update(changes) {
    const fields = /** @type {(keyof State)[]} */ (Object.keys(changes));
    const changed = fields.filter((field) => changes[field] !== state[field]);
    Object.assign(state, changes);
    for (const watcher of watchers) {
      if (watcher.fields.some((field) => changed.includes(field))) watcher.follow();
    }
  }

  /** Runs `follow` now, and after each change. @param {(keyof State)[]} fields @param {() => void} follow */
  function watch(fields, follow) {
    watchers.push({ fields, follow });
    follow();
  }

  /** @param {string} selector @param {(keyof State)[]} fields @param {() => unknown} component */
  function show(selector, fields, component) {
    watch(fields, () => render(component(), selector));
  }

  return { state: /** @type {Readonly<State>} */ (state), update, watch, show };
}
