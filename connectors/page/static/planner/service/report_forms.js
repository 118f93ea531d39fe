// Reporting a breakdown or a repair, and an absence or a return. Each is previewed first.

import { $, all, control, has, html, message } from "../../common/dom.js";
import { count, signed } from "../numbers.js";
import { shortList } from "../parts.js";
import { show, state, update, watch } from "../state.js";
import { hasOutage, machineText } from "../words.js";
import { answerAt, askFor, forget, isWaiting, submitted } from "./ask.js";
import { refusalAt } from "./decisions.js";
import { newEvent, send } from "./news.js";

/** @typedef {Record<string, HTMLInputElement>} Inputs */

/** @param {Preview} preview */
function describePreview({ newly_deferred: deferred, newly_routed: routed, ...preview }) {
  const figures = [
    `${count(preview.moved_steps, "step")} would move`,
    `${signed(preview.added_minutes)} minutes for the orders that stay`,
    `${count(deferred.length, "more order")} deferred`,
    routed.length && `${count(routed.length, "order")} back in the plan`,
    preview.late_orders && `${count(preview.late_orders, "order")} late`,
  ];
  const summary = `Against version ${preview.from_version}: ${figures.filter(Boolean).join(", ")}.`;
  return [
    message(deferred.length ? "warn" : "info", summary),
    preview.notes.map((note) => html`<p>${note}</p>`),
    shortList(deferred, [
      ["Deferred", "name", (each) => each.order_id],
      ["Why", "prose", (each) => each.detail],
    ]),
    shortList(preview.moves, [
      ["Order", "name", (move) => move.order_id],
      ["Step", "", (move) => `${move.step}`],
      ["From", "name", (move) => machineText(move.from_machine)],
      ["To", "name", (move) => machineText(move.to_machine)],
    ]),
    html`<small>Nothing is stored yet. The replan searches again, so its figures may differ a little.</small>`,
  ];
}

/**
 * @param {string} prefix How the ids of the form's parts begin.
 * @param {(inputs: Inputs) => string} adjust Keeps the fields in step, and words the button.
 */
function setUpForm(prefix, adjust) {
  const place = `#${prefix}preview`;
  const form = /** @type {HTMLFormElement} */ ($(`#${prefix}event`));
  const dialog = /** @type {HTMLDialogElement} */ (form.closest("dialog"));
  const inputs = /** @type {Inputs} */ (/** @type {unknown} */ (form.elements));
  /** @type {Fields} */
  let previewed = {};

  // A real breakdown or absence must be reportable even when no preview can be had.
  function lacksPreview() {
    const error = state.questions[place]?.error;
    return error != null && error.status !== 422;
  }

  function startAfresh() {
    const title = adjust(inputs);
    $(`#${prefix}send`).textContent = inputs.replaces.value ? "Report the change" : title;
    forget(place);
    update({ refusal: null });
  }

  /** With the entries of an earlier report, which this one `replaces`. @param {Record<string, string | null>} entries */
  function open(entries) {
    form.reset();
    inputs.replaces.value = "";
    for (const [name, value] of Object.entries(entries)) {
      if (value != null) inputs[name].value = value;
    }
    $(`#${prefix}event label:has([name=type])`).hidden = "replaces" in entries;
    startAfresh();
    dialog.showModal();
  }

  show(place, ["questions", "refusal"], () => [
    answerAt(place, describePreview),
    lacksPreview() && "You can still report it, without a preview.",
    refusalAt(place),
  ]);
  watch(["questions"], () => {
    control(`#${prefix}try`).disabled = isWaiting(place);
    control(`#${prefix}send`).disabled = !state.questions[place]?.answer && !lacksPreview();
  });
  form.oninput = startAfresh;
  form.onsubmit = submitted((fields) => {
    previewed = newEvent({ ...fields, minutes: fields.minutes && Number(fields.minutes) });
    askFor(place, "previews", previewed);
  });
  $(`#${prefix}send`).onclick = async () => {
    const words = await send(previewed);
    if (words) return update({ refusal: { place, words } });
    dialog.close();
    scrollTo(0, 0);
  };
  $(`#${prefix}open`).onclick = () => open({});
  for (const button of all(`[data-form="${prefix}"]`)) {
    button.onclick = () => open(JSON.parse(button.dataset.entries ?? ""));
  }
  $(`#${prefix}cancel`).onclick = () => dialog.close();
}

/** @param {Inputs} inputs */
function adjustBreakdown({ type, machine, until, minutes }) {
  const isRepair = type.value === "machine.repaired";
  until.disabled = isRepair || minutes.value !== "";
  minutes.disabled = isRepair || (!until.disabled && until.value !== "");
  $("#not-down").hidden = !isRepair || !machine.value || hasOutage(machine.value);
  return isRepair ? "Report the repair" : "Report the breakdown";
}

/** @param {Inputs} inputs */
function adjustAbsence({ type, until }) {
  until.disabled = type.value === "person.back";
  return until.disabled ? "Report the return" : "Report the absence";
}

export function startReportForms() {
  setUpForm("", adjustBreakdown);
  if (has("#absence-event")) setUpForm("absence-", adjustAbsence);
}
