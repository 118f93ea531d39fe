// A planner's pins and priorities.

import { all, html, message } from "../../shared/dom.js";
import { data, given } from "../data.js";
import { hasBegun, plan } from "../plan.js";
import { show, state, update } from "../state.js";
import { machineChoice } from "../words.js";
import { submitted } from "./ask.js";
import { newEvent, send } from "./news.js";

/** For each part and step, the machines that it can be pinned to. @type {Map<string, Record<number, number[]>>} */
let candidates = new Map();

/** A refusal is shown at the `place` of the control that led to it. @param {Fields} fields @param {string} place */
async function decide(fields, place) {
  update({ refusal: null });
  const words = await send(newEvent(fields));
  if (words) update({ refusal: { place, words } });
}

/** @param {string} place */
export const refusalAt = (place) => state.refusal?.place === place && message("bad", state.refusal.words);

/** @param {Step} step */
const machinesFor = (step) => (candidates.get(step.order.part)?.[step.step] ?? []).map((index) => plan.machines[index]);

/** @param {Order} order */
export function pinForm(order) {
  const open = order.steps.filter((step) => !hasBegun(step) && machinesFor(step).length > 1);
  const pins = open.flatMap((step) => machinesFor(step).map(({ name }) => ({ step: step.step, machine: name })));
  const options = pins.map(
    ({ step, machine }, index) => html`<option value=${index}>Step ${step} to ${machineChoice(machine)}</option>`,
  );
  const pin = submitted((fields) =>
    decide({ type: "step.pinned", order_id: order.id, ...pins[Number(fields.pin)] }, "order"),
  );
  return (
    pins.length > 0 &&
    html`<form class="row tight controls" id="pin" @submit=${pin}>
      <select name="pin" aria-label="Step and machine" required><option value="">Choose a pin</option>${options}</select>
      <button>Pin</button>
    </form>`
  );
}

/** @param {Order} order */
export function priorityForm({ id, priority }) {
  const set = submitted((fields) =>
    decide({ type: "priority.changed", order_id: id, priority: Number(fields.priority) }, "order"),
  );
  return html`<form class="row tight controls" id="priority" @submit=${set}>
    <label>Priority <input name="priority" type="number" min="0.001" max="1000000" step="any" required value=${priority}></label>
    <button>Set</button>
  </form>`;
}

export function startDecisions() {
  candidates = new Map(Object.entries(given("candidates")));
  for (const button of all("[data-undo]")) {
    const { order_id, step } = data.decisions[Number(button.dataset.undo)];
    const undoing = step == null ? { type: "priority.reset", order_id } : { type: "step.unpinned", order_id, step };
    button.onclick = () => decide(undoing, "decisions");
  }
  if (data.decisions.length) show("#undo-refusal", ["refusal"], () => refusalAt("decisions"));
}
