// The two questions that a screen asks: how many pieces, and which other lot.

import { $, all, control, html, message, muted } from "../common/dom.js";
import { button, once } from "./buttons.js";
import { report } from "./exchange.js";
import { unlisted } from "./lots.js";
import { ask, ofMachine } from "./outbox.js";
import { machine, show, state, update } from "./state.js";
import { figure, machineText, piecesText, stepText } from "./words.js";

/** @param {string} selector */
const dialog = (selector) => /** @type {HTMLDialogElement} */ ($(selector));

/** @param {Lot} lot @param {string} type @param {{good?: number, scrap?: number}} pieces */
export function reportOn(lot, type, pieces = {}) {
  const words = [`${stepText(lot)} ${type}`, piecesText(pieces)].filter(Boolean).join(": ");
  report({ type: `step.${type}`, order_id: lot.order_id, step: lot.step, machine, ...pieces }, words, lot);
}

/** @param {number} entered @param {number} left @param {boolean} shouldBeAll */
function hintOn(entered, left, shouldBeAll) {
  if (entered > left) return `That is more than the ${figure(left)} left.`;
  return shouldBeAll && entered < left
    ? `That leaves ${figure(left - entered)} of the lot neither made nor scrapped.`
    : "";
}

/** @param {Lot} lot @param {boolean} isFinish */
export function askForPieces(lot, isFinish) {
  const [good, scrap] = [control("#good"), control("#scrap")];
  const left = lot.pieces == null ? null : Math.max(lot.pieces - lot.good - lot.scrap, 0);
  let takesTheRest = isFinish && left != null;

  /** @param {HTMLInputElement} [changed] */
  function follow(changed) {
    if (changed === good) takesTheRest = false;
    if (takesTheRest) good.valueAsNumber = Math.max((left ?? 0) - Number(scrap.value), 0);
    const entered = Number(good.value) + Number(scrap.value);
    control("#send-pieces").disabled = !isFinish && !entered;
    $("#pieces-hint").textContent = left == null ? "" : hintOn(entered, left, isFinish && good.value !== "");
  }

  // A finish with no good pieces given means all that are left, whatever was counted elsewhere meanwhile.
  const send = once(() => {
    dialog("#pieces").close();
    reportOn(lot, isFinish ? "finished" : "counted", {
      good: good.value === "" || takesTheRest ? undefined : Number(good.value),
      scrap: Number(scrap.value) || undefined,
    });
  });

  $("#pieces-title").textContent = `${isFinish ? "Finish" : "Count"} ${stepText(lot)}`;
  $("#pieces .muted").textContent = `So far: ${piecesText(lot)}.${left == null ? "" : ` ${figure(left)} left.`}`;
  $("#send-pieces").textContent = isFinish ? "Report finish" : "Report count";
  for (const input of [good, scrap]) {
    input.value = "";
    input.oninput = () => follow(input);
    for (const stepper of all(`.stepper:has(#${input.id}) button`)) {
      stepper.onclick = () => {
        input.valueAsNumber = Math.max(Number(input.value) + Number(stepper.dataset.by), 0);
        follow(input);
      };
    }
  }
  $("#pieces form").onsubmit = (event) => (dialog("#pieces").open ? send(event) : event.preventDefault());
  follow();
  dialog("#pieces").showModal();
}

/** @param {Lot} lot */
function startOther(lot) {
  dialog("#lookup").close();
  reportOn(lot, "started");
}

/** The job card says which step it is, where the plan cannot. @param {string} order_id */
function stepForm(order_id) {
  const start = once(() => startOther(unlisted({ order_id, step: control("#step").valueAsNumber })));
  return html`<form class="stack" @submit=${start}>
    <label for="step">Step number, from the job card</label>
    <input id="step" type="number" inputmode="numeric" min="0" max="1000000000" required>
    <button class="go">Start it</button>
  </form>`;
}

function found() {
  if (!state.lookup) return null;
  const { order, lots, reason } = state.lookup;
  if (reason) return [message("warn", reason), stepForm(order)];
  if (!lots) return muted("Looking…");
  const open = lots.filter((lot) => lot.state !== "done" && lot.takes_reports);
  const likely = open.find((lot) => lot.machine === machine) ?? open[0];
  const choices = open.map((lot) => {
    const text = `Start step ${lot.step} (planned on ${machineText(lot, "machine")})`;
    return button(text, lot === likely ? "go" : "", () => startOther(lot));
  });
  return [
    html`<p>${open.length ? `${lots[0].part}. Which step?` : `${order} has no step left to start.`}</p>`,
    choices,
  ];
}

/** @param {Event} event */
async function findOrder(event) {
  event.preventDefault();
  const lookup = { order: control("#order").value.trim() };
  if (!lookup.order) return;
  update({ lookup });
  const { status, answer } = await ask(ofMachine(`steps?order=${encodeURIComponent(lookup.order)}`));
  if (state.lookup !== lookup) return;
  const reason = status === 404 && answer ? answer.detail : "The order cannot be looked up just now.";
  update({ lookup: Array.isArray(answer) ? { ...lookup, lots: answer } : { ...lookup, reason } });
}

export function startDialogs() {
  for (const cancel of all(".cancel")) cancel.onclick = once(() => cancel.closest("dialog")?.close());
  show("#found", ["lookup"], found);
  $("#lookup form").onsubmit = findOrder;
  $("#order").oninput = () => update({ lookup: null });
  $("#other").onclick = once(() => {
    control("#order").value = "";
    update({ lookup: null });
    dialog("#lookup").showModal();
  });
}
