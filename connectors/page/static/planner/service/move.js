// Moving a step: where it may go, its preview, and keeping it as a pin.

import { given, situation } from "../data.js";
import { hasBegun, plan } from "../plan.js";
import { state, update } from "../state.js";
import { hasDates, inputText } from "../times.js";
import { askFor, forget, periodPath } from "./ask.js";
import { decide } from "./decisions.js";

export const PREVIEW = "move";
export const hasPreviews = situation.decides && plan.isTimed;
const SETTLING_MILLISECONDS = 150;

/** @type {{ entries: Record<number, number[]>[], ofOrders: (number | null)[] }} */
const { entries, ofOrders } = situation.takesEvents ? given("candidates") : { entries: [], ofOrders: [] };
/** For each order and step, the numbers of its machines. */
const candidates = new Map(plan.orders.map((order, index) => [order, entries[ofOrders[index] ?? -1]]));

/** @param {Step} step */
export function machinesFor(step) {
  const usable = candidates.get(step.order)?.[step.step] ?? [];
  return [...new Set([...usable, step.machine.index])].map((index) => plan.machines[index]);
}

/** @param {Step} step */
export const isMovable = (step) =>
  situation.takesEvents && !hasBegun(step) && plan.byId.get(step.order.id) === step.order;

export const previewOfMove = () => /** @type {MovePreview | undefined} */ (state.questions[PREVIEW]?.answer);

/** @param {Move} move */
function fieldsOf({ step, machine, at, before }) {
  const place = at ? { at } : before ? { before } : {};
  return { order_id: step.order.id, step: step.step, machine: machine.name, ...place };
}

/** @type {number | undefined} */
let nextPreview;

let lastPreview = Promise.resolve();

/** One at a time, or a run of key presses would queue up at the service. @param {Move} move */
function preview(move) {
  lastPreview = lastPreview.then(async () => {
    if (state.move === move) await askFor(PREVIEW, `${periodPath}/move-preview`, fieldsOf(move));
  });
}

/** It is previewed once it is let go, or has come to rest. @param {Move | null} move */
function setMove(move) {
  const pause = state.move?.isDragged ? 0 : SETTLING_MILLISECONDS;
  clearTimeout(nextPreview);
  forget(PREVIEW);
  update({ move, refusal: null });
  if (move && !move.isDragged && hasPreviews) nextPreview = setTimeout(preview, pause, move);
}

/** @param {Step} step */
export function pickUp(step, isDragged = false) {
  update({ chosenStep: step.step });
  setMove({ step, machine: step.machine, at: "", before: "", start: step.start, isDragged });
}

/** @param {Partial<Move>} changes */
export function changeMove(changes) {
  if (state.move) setMove({ ...state.move, ...changes });
}

/** A plan with no dates has no time that a step could be pinned to. @param {Time} start @returns {Partial<Move>} */
export const startingAt = (start) => (hasDates ? { start, at: inputText(start), before: "" } : {});

export const dropMove = () => setMove(null);

// Where no preview can be had, the service still checks the pin.
export function canKeep() {
  const { answer, error } = state.questions[PREVIEW] ?? {};
  if (!state.move || state.move.isDragged) return false;
  return !hasPreviews || (answer ? !previewOfMove()?.refusal : error != null && error.status !== 422);
}

let isSending = false;

/** @param {string} [note] */
export async function keepMove(note) {
  if (!state.move || !canKeep() || isSending) return;
  isSending = true;
  const isStored = await decide({ type: "step.pinned", ...fieldsOf(state.move), note }, PREVIEW);
  isSending = false;
  if (isStored) dropMove();
}
