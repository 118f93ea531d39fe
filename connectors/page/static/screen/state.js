// All that the screen shows.

import { $, has } from "../common/dom.js";
import { createStore } from "../common/store.js";
import { kept } from "./storage.js";

/** @type {string} */
export const machine = JSON.parse($("#screen").dataset.machine ?? "");
export const mayReport = has("#actions");
export const LIST = `list.${machine}`;

export const { state, update, watch, show } = createStore({
  list: /** @type {MachineList | null} */ (kept(LIST)),
  showsAll: false,
  fault: /** @type {Reply | null} */ (null),
  // This device's reports as the browser keeps them, and the last one that it made on this machine.
  reports: /** @type {FloorReport[]} */ ([]),
  last: /** @type {FloorReport | null} */ (null),
  // The search for another lot. It has `lots` or a `reason` once it is answered.
  lookup: /** @type {{order: string, lots?: Lot[], reason?: string} | null} */ (null),
});
