// The panel of a step that is being moved: where to, what that does to the orders, and keep or drop.

import { $, html, message, muted } from "../../common/dom.js";
import { count, number } from "../numbers.js";
import { linkButton, shortList } from "../parts.js";
import { hasBegun, machineNamed, plan } from "../plan.js";
import { show, state, watch } from "../state.js";
import { hasDates, momentText, signedWork, timeOf } from "../times.js";
import { latenessText, machineChoice, machineText, sentences } from "../words.js";
import { answerAt, submitted } from "./ask.js";
import { noteInput, refusalAt } from "./decisions.js";
import { canKeep, changeMove, dropMove, keepMove, machinesFor, PREVIEW, pickUp, startingAt } from "./move.js";

/** @param {(value: string) => Partial<Move>} toChanges */
function changing(toChanges) {
  return (/** @type {Event} */ { target }) => {
    const { value, validity } = /** @type {HTMLInputElement} */ (target);
    if (!validity.badInput) changeMove(toChanges(value)); // A date that is half typed has no value.
  };
}

/** @param {string} value @param {string} text @param {string} chosen */
const option = (value, text, chosen) => html`<option value=${value} .selected=${value === chosen}>${text}</option>`;

/** @param {Move} move */
function placeFields({ step, machine, at, before }) {
  const machines = machinesFor(step).map(({ name }) => option(name, machineChoice(name), machine.name));
  const waiting = machine.steps.filter((each) => !hasBegun(each) && each.order !== step.order);
  const orders = [...new Set(waiting.map((each) => each.order.id))].map((id) => option(id, id, before));
  const toMachine = changing((name) => ({ machine: machineNamed(name) ?? machine, before: "" }));
  const time = html`<label class="whole">Or start at
    <input name="at" type="datetime-local" .value=${at} @input=${changing((at) => ({ at, before: "" }))}>
  </label>`;
  const ahead = html`<label>Ahead of
    <select name="before" @input=${changing((before) => ({ before, at: "" }))}>${option("", "No order", before)}${orders}</select>
  </label>`;
  return html`<div class="fields">
    <label>Machine <select name="machine" @input=${toMachine}>${machines}</select></label>
    ${plan.isTimed && [ahead, hasDates && time]}
  </div>`;
}

/** @param {MovePreview} preview */
function describeRefusal({ refusal, earliest }) {
  const take = () => changeMove(startingAt(timeOf(earliest)));
  return message("bad", `${refusal} `, earliest && linkButton("Take that time", take));
}

/** @param {string} order @param {string | null} end @param {number | null} lateMinutes */
function latenessAt(order, end, lateMinutes) {
  const due = plan.byId.get(order)?.due;
  return latenessText(lateMinutes, end && due ? Math.max(timeOf(end) - due, 0) : null);
}

/** @param {MovePreview} preview */
function describePreview(preview) {
  if (preview.refusal) return describeRefusal(preview);
  const { before, after, orders, moves, notes, version } = preview;
  const own = moves.find((each) => each.order_id === state.move?.step.order.id && each.step === state.move.step.step);
  const added = after.late_minutes - before.late_minutes;
  const [expected, wasExpected] = [after, before].map((each) => (each.expected_late_orders ?? 0).toFixed(1));
  const isRiskier = Number(expected) > Number(wasExpected);
  const isWorse = added > 0.001 || isRiskier || after.deferred_orders > before.deferred_orders;
  const summary = sentences([
    own
      ? `It starts on ${machineText(own.machine)}: ${momentText(own.start, own.start_minutes)}`
      : "It stays where it is",
    `${count(after.late_orders, "order")} would be late, against ${number(before.late_orders)} now`,
    expected !== wasExpected && `As times vary, expect ${expected} late, against ${wasExpected}`,
    Math.abs(added) > 0.001 && `Working time late: ${signedWork(added)}`,
    `${count(moves.length - (own ? 1 : 0), "other step")} would move`,
  ]);
  return [
    version !== plan.version && message("warn", `This preview is for version ${version}.`),
    message(isWorse ? "warn" : "good", summary),
    notes.map((note) => message("warn", note)),
    shortList(orders, [
      ["Order", "name", (order) => order.order_id],
      hasDates && ["Would end", "date", (order) => order.end_after && momentText(order.end_after, null)],
      ["Now", "num quantity", (order) => latenessAt(order.order_id, order.end_before, order.late_minutes_before)],
      ["Then", "num quantity", (order) => latenessAt(order.order_id, order.end_after, order.late_minutes_after)],
    ]),
  ];
}

/** @param {Move} move */
function panel(move) {
  const { step, isDragged } = move;
  // While it is dragged, the panel would cover the chart.
  if (isDragged) return null;
  return html`<form class="stack" autocomplete="off" @submit=${submitted(({ note }) => keepMove(note))}>
    <h3>Move ${step.order.id}, step ${step.step}</h3>
    ${placeFields(move)}
    <div class="stack" id="move-preview" role="status">${answerAt(PREVIEW, describePreview)}${refusalAt(PREVIEW)}</div>
    ${muted("Keep pins the step. The replan may then do better.")}
    <div class="row tight actions">
      ${noteInput()}
      <button class="primary" ?disabled=${!canKeep()}>Keep</button>
      <button type="button" @click=${dropMove}>Drop</button>
    </div>
  </form>`;
}

/** @type {(() => void) | null} */
let goBack = null;

/** For a button. Its user goes on in the panel, and comes back afterwards. @param {Step} step */
export function openMove(step) {
  const opener = document.activeElement;
  pickUp(step);
  $("#move select").focus();
  goBack = () => opener instanceof HTMLElement && opener.focus();
}

export function startMovePanel() {
  show("#move", ["move", "questions", "refusal"], () => state.move && panel(state.move));
  watch(["move"], () => {
    if (state.move) return;
    goBack?.();
    goBack = null;
  });
  addEventListener("keydown", ({ key }) => {
    if (key === "Escape" && state.move) dropMove();
  });
}
