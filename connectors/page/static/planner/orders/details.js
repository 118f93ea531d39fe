// The chosen order: its steps, its waits and its fallbacks.

import { $, all, badge, html, message, muted } from "../../common/dom.js";
import { situation } from "../data.js";
import { exact, number, signed } from "../numbers.js";
import { machineLink, table } from "../parts.js";
import { plan } from "../plan.js";
import { priorityForm, refusalAt } from "../service/decisions.js";
import { isMovable } from "../service/move.js";
import { openMove } from "../service/move_panel.js";
import { choose, show, state, update, watch } from "../state.js";
import { lengthText, timeText, workText } from "../times.js";
import { causeText, dueText, lateText, machineText, needsOf, routeText, sentences, stateText } from "../words.js";

/** @param {Step} step */
function waitOf(step) {
  return [step.waits > 0 && lengthText(step.waits), step.waitsFor != null && html`<small>${causeText(step)}</small>`];
}

/** @param {Step} step */
function machineOf(step) {
  const move = html`<button class="link controls" aria-label="Move step ${step.step}" @click=${() => openMove(step)}>Move</button>`;
  return [machineText(step.machine.name), step.state && badge(stateText(step), "info"), isMovable(step) && move];
}

/** @param {Order} order */
function routeTable(order) {
  return table(
    order.steps,
    [
      ["Step", "", (step) => html`<span class="stop">${step.step}</span>`],
      ["Machine", "name", machineOf],
      plan.isTimed && ["Waits", "num waits", waitOf],
      plan.isTimed && ["Start", "date", (step) => timeText(step.start)],
      plan.isTimed && ["End", "date", (step) => timeText(step.end)],
      !plan.isTimed && ["Transport", "num", (step) => exact(step.transport)],
      !plan.isTimed && ["Setup and process", "num", (step) => exact(step.setup + step.process)],
    ],
    { isChosen: (step) => step.step === state.chosenStep, below: (step) => ({ "": sentences(needsOf(step)) }) },
  );
}

/** What differs from the chosen route. @param {Order} order @param {Fallback} fallback */
function swapsOf({ steps, routing }, fallback) {
  const route = fallback.route.map((index) => plan.machines[index].name);
  const late = !!fallback.late && badge(`${workText(fallback.late)} late`, "bad");
  if ((fallback.routing ?? undefined) !== routing || route.length !== steps.length) {
    return [`${routeText(route)} `, fallback.routing != null && badge(fallback.routing, "info"), late];
  }
  const swaps = steps.map(
    ({ machine }, i) =>
      route[i] !== machine.name && html`<span class="swap"><b>${machineText(route[i])}</b> for ${machine.name}</span>`,
  );
  return [swaps, late];
}

/** @param {Order} order */
function fallbackTable(order) {
  if (!order.fallbacks.length) return muted("No fallback route is stored for this order.");
  const rows = table(
    order.fallbacks,
    [
      ["Fallbacks, each valid if swapped in alone", "swaps", (fallback) => swapsOf(order, fallback)],
      ["Extra minutes", "num", (fallback) => signed(fallback.extra)],
    ],
    { onPoint: (fallback) => update({ fallback }) },
  );
  return html`<div id="fallbacks">${rows}</div>`;
}

/** @param {Order} order */
function riskLine({ chance, safeEnd, threat, riskRank }) {
  if (safeEnd == null && !chance) return null;
  const cause = threat?.machine == null ? threat?.words : machineLink(threat.machine, threat.words);
  const line = [
    chance && `Chance of being on time: ${chance}. `,
    safeEnd != null && `Safe end, 9 times in 10: ${timeText(safeEnd)}.`,
    cause && [" Threatened by ", cause, "."],
  ];
  return riskRank == null ? muted(line) : message("warn", line);
}

/** @param {Order} order */
function factsOf(order) {
  const formerEnd = order.steps.at(-1)?.was?.end ?? order.end;
  return sentences([
    order.due != null && `Due: ${dueText(order)}`,
    order.end != null && `Planned end: ${timeText(order.end)}${order.lateBy ? `, ${lateText(order)}` : ""}`,
    formerEnd !== order.end && `In version ${plan.changes?.parent}: ${timeText(formerEnd)}`,
  ]);
}

/** @param {Order} order */
function details(order) {
  const routing = order.routing == null ? "" : ` · routing ${order.routing}`;
  const route = html`<div class="scroll" id="route">${routeTable(order)}</div>`;
  return html`
    <div class="row title">
      <h3>${order.id}<span class="muted"> · ${number(order.quantity)} × ${order.part}${routing}</span></h3>
      <button class="link controls" @click=${() => choose(null)}>Close</button>
    </div>
    ${muted(factsOf(order))}
    ${riskLine(order)}
    ${order.lateReason && message("warn", order.lateReason)}
    ${order.deferral ? message("bad", `Deferred: ${order.deferral}`) : route}
    ${situation.takesEvents && [priorityForm(order), refusalAt("order")]}
    ${!order.deferral && fallbackTable(order)}`;
}

// On a narrow screen the details lie over the foot of the page, and scroll by themselves.
function scrollToChosenStep() {
  const [sheet, row] = [$("#order"), all("#route .chosen")[0]];
  sheet.scrollTop = 0;
  if (row) sheet.scrollTop = row.getBoundingClientRect().bottom - sheet.getBoundingClientRect().bottom + 12;
}

export function startDetails() {
  show("#order", ["chosen", "chosenStep", "refusal"], () => state.chosen && details(state.chosen));
  watch(["chosen", "chosenStep"], () => {
    $("#no-order").hidden = state.chosen != null;
    for (const form of $("#order").querySelectorAll("form")) form.reset();
    if (state.chosen) scrollToChosenStep();
  });
}
