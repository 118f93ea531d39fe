// A version's orders, steps and machines as linked records. `plan` is the page's own version.

function readTimeline(timeline) {
  const { plant } = timeline;
  const machines = timeline.machines.map((name, index) => ({ name, index, steps: [] }));
  const orders = rowsOf(timeline.orders);
  const steps = rowsOf(timeline.steps);
  for (const order of orders) order.steps = [];
  for (const step of steps) {
    [step.order, step.machine] = [orders[step.order], machines[step.machine]];
    if (step.start != null) {
      for (const name of ["end", "setUp", "ready"]) step[`${name}At`] ??= instantAt(plant, step[name], true);
      step.startAt ??= Math.min(instantAt(plant, step.start, false), step.endAt) || null;
      const waits = plant ? (step.startAt - step.readyAt) / MINUTE : step.start - step.ready;
      step.waits = step.ready == null ? null : Math.max(Math.round(waits * 10) / 10, 0);
    }
    step.order.steps.push(step);
    step.machine.steps.push(step);
  }
  for (const machine of machines) machine.steps.sort((a, b) => a.startAt - b.startAt || a.start - b.start || a.end - b.end);
  for (const was of timeline.changes ? rowsOf(timeline.changes.steps) : []) {
    steps[was.row].was = { ...was, machine: machines[was.machine] };
  }
  const byId = new Map(orders.map((order) => [order.id, order]));
  return { ...timeline, machines, orders, steps, byId, isTimed: "working" in timeline };
}

// A plan with people, tools or material puts here what it adds to the lists and to the chart.
const extras = {
  needs: () => [],
  holdUp: () => null,
  rows: () => [],
  rests: () => [],
  pauses: () => [],
  draw: () => {},
  heldUpAt: () => null,
};

const plan = readTimeline(data.timeline);
for (const [index, order] of plan.orders.entries()) {
  order.routing = data.routings[index];
  order.lateReason = data.lateReasons[index];
  order.deferral = data.deferrals[index];
  order.fallbacks = [];
}
for (const [row, words, endsWhenReady] of plan.advice ?? []) plan.steps[row].advice = { words, endsWhenReady };
for (const [index, risk] of data.risk ? rowsOf(data.risk.orders).entries() : []) {
  const [chance, threat] = [data.risk.chances[risk.chance], data.risk.threats[risk.threat]];
  Object.assign(plan.orders[index], { chance, threat, safeEnd: risk.safeEnd });
}
for (const [rank, index] of data.risk?.atRisk.entries() ?? []) plan.orders[index].riskRank = rank;
for (const index of data.moved) plan.orders[index].moved = true;
for (const fallback of rowsOf(data.fallbacks)) plan.orders[fallback.order].fallbacks.push(fallback);

const startText = (step) => momentText(step.startAt, step.start);
const endText = (record) => momentText(record.endAt, record.end);
// A due date with no time of day is kept as the midnight that ends it.
const dueText = ({ dueAt, due }) =>
  dueAt != null && dateText(dueAt).endsWith(" 00:00") ? dateText(dueAt - HOUR).slice(0, -6) : momentText(dueAt, due);
const safeEndText = ({ safeEnd }) => momentText(data.zone ? safeEnd * MINUTE : null, safeEnd);
const stateText = (step) => step.state && (step.assumed ? `assumed ${step.state}` : step.state);
const waitText = (minutes) => (plan.plant ? lengthText(minutes) : number(minutes));
const causeText = ({ waitsFor, partOfWait }) => (waitsFor ? ` ${partOfWait ?? ""}for ${waitsFor}` : "");
const piecesText = (left, quantity) =>
  left == null || left === quantity ? number(quantity) : `${number(left)} of ${number(quantity)}`;
const routeText = (order) => order.steps.map((step) => step.machine.name).join(" > ");
