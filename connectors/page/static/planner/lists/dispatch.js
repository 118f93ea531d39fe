// Each machine's steps in order of work, on the screen and as sheets to print.

import { $, control, html, message, muted, present } from "../../common/dom.js";
import { data, situation } from "../data.js";
import { count, exact, number } from "../numbers.js";
import { linkButton, orderLink, table } from "../parts.js";
import { machineNamed, plan } from "../plan.js";
import { bind, show, state, update, watch } from "../state.js";
import { dateText, dayText, lengthText, midnightAfter, midnightBefore, timeText } from "../times.js";
import { dueText, isDown, machineText, needsOf, quantityText, sentences, stateText } from "../words.js";
import { listHeading, shortened } from "./heading.js";
import { LIST_ROWS, planNow, printSheets } from "./printing.js";

/** @typedef {{machine: Machine, steps: Step[], words: string}} List */

/** Where the chosen span ends, and that in words. @param {Machine} machine @returns {[Time, string]} */
function endOfSpan(machine) {
  const [now, { shifts }] = [planNow(), situation];
  if (state.span === "today") return [midnightAfter(midnightBefore(now)), ` by the end of ${dayText(now)}`];
  const end = state.span === "shift" && shifts?.ends[shifts.of[machine.index]].find((each) => each > now);
  return end ? [end, ` before the shift ends on ${dateText(end)}`] : [Infinity, ""];
}

/** @param {Machine} machine @returns {List} */
function listOf(machine) {
  const [end, words] = endOfSpan(machine);
  const steps = machine.steps.filter((step) => step.state !== "done" && (!words || step.start < end));
  return { machine, steps, words };
}

/** @param {Step} step */
const isReady = (step) => plan.hasDates && step.ready != null && step.ready <= planNow();

/** @param {Step} step */
function nextStop(step) {
  const next = step.order.steps[step.order.steps.indexOf(step) + 1];
  return next ? machineText(next.machine.name) : "finished";
}

/** @param {Step} step */
function remarksOn(step) {
  const { lateBy, priority } = step.order;
  return present([stateText(step), lateBy && "late", priority !== 1 && `priority ${priority}`]).join(", ");
}

/** @param {Step} step */
function linesBelow(step) {
  const { heldUp, advice } = step;
  return {
    "": sentences([...needsOf(step), heldUp && `Its start waits ${lengthText(heldUp.lost)} for ${step.waitsFor}`]),
    advice: advice && !(advice.endsWhenReady && isReady(step)) && advice.words,
  };
}

/** @param {Machine} machine */
function outageText({ index }) {
  const { outages, down, remark } = data.machines[index];
  return (outages > 0 || down) && `It ${remark.replace(/^down/, "is down")}.`;
}

/** @param {List} list */
function aboutList({ machine, steps, words }) {
  const [later, outage] = [situation.laterSteps[machine.index], outageText(machine)];
  return present([
    `${count(steps.length, "step")}${words && ` to begin${words}`}. Setup and process are in minutes.`,
    later > 0 && !words && `It also has ${count(later, "step")} of later periods' orders.`,
    outage && shortened(outage),
  ]).join(" ");
}

/** @param {List} list @param {{most?: number, isSheet?: boolean}} how */
function dispatchTable(list, { most, isSheet = false }) {
  const { machine, steps } = list;
  const heading = listHeading(`${plan.isTimed ? "Dispatch" : "Work"} list`, machine.name, aboutList(list), machine);
  return table(
    steps.slice(0, most),
    [
      plan.isTimed && ["No.", "num", (_, index) => number(index + 1)],
      ["Order", "name", ({ order }) => (isSheet ? order.id : orderLink(order.id))],
      plan.isTimed && ["Start", "date", (step) => timeText(step.start)],
      plan.isTimed && ["End", "date", (step) => timeText(step.end)],
      ["Part", "name", (step) => step.order.part],
      ["Quantity", "num quantity", quantityText],
      ["Step", "num", (step) => `${step.step}`],
      ["Setup", "num", (step) => exact(step.setup)],
      ["Process", "num", (step) => exact(step.process)],
      ["Due", "date", (step) => dueText(step.order)],
      plan.isTimed && ["Where it is", "place", (step) => plan.places[isReady(step) ? step.placeWhenReady : step.place]],
      ["Then", "name", nextStop],
      ["Remarks", "", remarksOn],
      isSheet && ["Done", "", () => "☐"],
    ],
    { heading, below: linesBelow },
  );
}

const listedMachines = () => present([machineNamed(state.listedMachine)]);

/** @param {List} list */
function dispatchList(list) {
  const { machine, steps, words } = list;
  const down = isDown(machine.name) && message("bad", outageText(machine));
  if (!steps.length) return [down, muted(`This machine has no work ${words ? `to begin${words}` : "left"}.`)];
  const most = state.showsAllSteps ? Infinity : LIST_ROWS;
  return [
    down,
    html`<div class="scroll">${dispatchTable(list, { most })}</div>`,
    steps.length > most && linkButton(`Show all ${count(steps.length, "step")}`, () => update({ showsAllSteps: true })),
    !plan.isTimed && steps.length > 1 && html`<small>Without queues, these steps have no sequence.</small>`,
  ];
}

/** @param {Machine} machine */
const hasWork = (machine) => listOf(machine).steps.length > 0;

/** @param {Machine[]} machines */
function printLists(machines) {
  printSheets(() => machines.filter(hasWork).map((machine) => dispatchTable(listOf(machine), { isSheet: true })));
}

export function startDispatchList() {
  update({ listedMachine: (plan.machines.find(hasWork) ?? plan.machines[0])?.name ?? "" });
  bind("#dispatch-machine", "listedMachine", { showsAllSteps: false });
  bind("#dispatch-span", "span", { showsAllSteps: false });
  show("#dispatch-list", ["listedMachine", "span", "showsAllSteps", "printedAt"], () =>
    listedMachines().map(listOf).map(dispatchList),
  );
  watch(["listedMachine", "span"], () => {
    control("#print-one").disabled = !listedMachines().some(hasWork);
    control("#print-all").disabled = !plan.machines.some(hasWork);
  });
  $("#print-one").onclick = () => printLists(listedMachines());
  $("#print-all").onclick = () => printLists(plan.machines);
}
