// A version's orders, steps and machines as linked records. `plan` is the page's own version.

import { data, rowsOf } from "./data.js";
import { linkResources } from "./resources.js";

/** @param {GivenTimeline} given @returns {Timeline} */
export function readTimeline(given) {
  /** @type {Machine[]} */
  const machines = given.machines.map((name, index) => ({ name, index, steps: [] }));
  /** @type {Order[]} */
  const orders = rowsOf(given.orders).map((order) => Object.assign(order, { steps: [], fallbacks: [], changes: [] }));
  /** @type {Step[]} */
  const steps = rowsOf(given.steps).map((step) => {
    const waits = step.ready == null ? 0 : Math.max(Math.round((step.start - step.ready) * 10) / 10, 0);
    return Object.assign(step, { order: orders[step.order], machine: machines[step.machine], waits });
  });
  for (const step of steps) {
    step.order.steps.push(step);
    step.machine.steps.push(step);
  }
  for (const machine of given.isTimed ? machines : []) machine.steps.sort((a, b) => a.position - b.position);
  for (const { row, machine, start, end } of given.changes ? rowsOf(given.changes.steps) : []) {
    steps[row].was = { machine: machines[machine], start, end };
  }
  for (const [row, words, endsWhenReady] of given.advice ?? []) steps[row].advice = { words, endsWhenReady };
  const byId = new Map(orders.map((order) => [order.id, order]));
  return { ...given, machines, orders, steps, byId, resources: linkResources(given.resources, steps) };
}

/** @param {Order[]} orders */
function addDetails(orders) {
  for (const [index, order] of orders.entries()) {
    order.routing = data.routings[index];
    order.lateReason = data.lateReasons[index];
    order.deferral = data.deferrals[index];
  }
  for (const [kind, indexes] of Object.entries(data.changed)) {
    for (const index of indexes) orders[index].changes.push(kind);
  }
  for (const fallback of rowsOf(data.fallbacks)) orders[fallback.order].fallbacks.push(fallback);
  const { risk } = data;
  if (!risk) return;
  for (const [index, { chance, threat, safeEnd }] of rowsOf(risk.orders).entries()) {
    Object.assign(orders[index], { chance: risk.chances[chance], threat: risk.threats[threat], safeEnd });
  }
  for (const [rank, index] of risk.atRisk.entries()) orders[index].riskRank = rank;
}

export const plan = readTimeline(data.timeline);
addDetails(plan.orders);

/** @param {string | null} name */
export const machineNamed = (name) => plan.machines.find((machine) => machine.name === name);

/** @param {Step} step */
export const changedMachine = (step) => step.was != null && step.was.machine !== step.machine;

/** @param {Step} step */
export const hasBegun = (step) => step.state === "done" || step.state === "running";
