// All that a reader can change on the page, and all that the page has heard since it was loaded.

import { control, has } from "../common/dom.js";
import { createStore } from "../common/store.js";
import { situation } from "./data.js";
import { plan } from "./plan.js";
import { now } from "./times.js";

const atFirst = {
  // The chosen order, the number of the step that it was chosen by, and a fallback that is pointed at.
  chosen: /** @type {Order | null} */ (null),
  chosenStep: /** @type {number | null} */ (null),
  fallback: /** @type {Fallback | null} */ (null),
  // Goes up when the chart should move to the chosen order.
  reveals: 0,

  // The list of orders.
  search: "",
  kind: "all",
  onMachine: "",
  sort: "slack",
  firstRow: 0,

  // The chart. Its `range` is on its axis.
  timeline: plan,
  range: /** @type {Span} */ ([0, 1]),
  showsMoves: false,
  hidesClosed: false,
  showsPeople: false,
  showsTools: false,
  pointer: /** @type {PointerEvent | null} */ (null),

  // The lists to print. While there are `sheets`, they are all that is printed.
  listedMachine: "",
  span: "all",
  showsAllSteps: false,
  listedPerson: "",
  day: "",
  showsAllTasks: false,
  sheets: /** @type {(() => unknown[]) | null} */ (null),
  printedAt: /** @type {Time | null} */ (null),

  // The period as it was when last `heard` of, and the versions since that did more than follow the floor.
  period: situation.period,
  heard: now(),
  fault: /** @type {string | null} */ (null),
  replans: /** @type {number[]} */ ([]),
  isStuck: false,

  // The reader's own reports: the id of one that the plan lacks, unread warnings, and a refusal with its place.
  awaited: /** @type {string | null} */ (null),
  warnings: /** @type {string[]} */ ([]),
  refusal: /** @type {{place: string, words: string} | null} */ (null),

  // A step that is being moved, and the changes that the next what-if adds to.
  move: /** @type {Move | null} */ (null),
  earlierChanges: /** @type {{words: string[], changes: Record<string, unknown[]>} | null} */ (null),

  // The questions that were asked, by the place of their answers.
  questions: /** @type {Record<string, Question | null>} */ ({}),
};

/** @typedef {typeof atFirst} State */

export const { state, update, watch, show } = createStore(atFirst);

/**
 * Keeps a control, if the page has it, and a field of the state alike.
 * @param {string} selector @param {keyof State} field @param {Partial<State>} alongWith
 */
export function bind(selector, field, alongWith = {}) {
  if (!has(selector)) return;
  const input = control(selector);
  const property = input.type === "checkbox" ? "checked" : "value";
  input.addEventListener("input", () => update({ [field]: input[property], ...alongWith }));
  watch([field], () => {
    if (input[property] !== state[field]) Object.assign(input, { [property]: state[field] });
  });
}

/** @param {Order | null | undefined} order @param {{reveal?: boolean, step?: number}} how */
export function choose(order, { reveal = false, step } = {}) {
  history.replaceState(null, "", order ? `#order=${encodeURIComponent(order.id)}` : "#");
  const reveals = state.reveals + (reveal ? 1 : 0);
  update({ chosen: order ?? null, chosenStep: step ?? null, fallback: null, refusal: null, move: null, reveals });
}

/** A second choice of the same machine lists all orders again. @param {string} name */
export function chooseMachine(name) {
  if (!plan.machines.some((machine) => machine.name === name)) return;
  const onMachine = state.onMachine === name ? "" : name;
  update({ onMachine, firstRow: 0, listedMachine: name, showsAllSteps: false });
}
