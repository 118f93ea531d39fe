// What Python has put into the page.

import { $ } from "../common/dom.js";

/** @param {string} id */
export const given = (id) => JSON.parse($(`#${id}`).textContent);

/** @type {VersionData} */
export const data = given("data");

/** @type {Situation} */
export const situation = given("situation");

/** @template {object} Record @param {Columns<Record>} columns */
export function rowsOf(columns) {
  const names = /** @type {(keyof Record)[]} */ (Object.keys(columns));
  return columns[names[0]].map((_, index) => {
    const record = /** @type {Record} */ ({});
    for (const name of names) record[name] = columns[name][index];
    return record;
  });
}
