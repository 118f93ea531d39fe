// A version's orders, steps and machines as linked records. `plan` is the page's own version.

function readTimeline(timeline) {
  const { plant } = timeline;
  const machines = timeline.machines.map((name, index) => ({ name, index, steps: [] }));
  const orders = rowsOf(timeline.orders);
  const steps = rowsOf(timeline.steps);
  for (const order of orders) order.steps = [];
  for (const step of steps) {
    [step.order, step.machine] = [orders[step.order], machines[step.machine]];
    const previous = step.order.steps.at(-1);
    if (step.start != null) {
      const ready = Math.max(step.order.release ?? 0, timeline.clock ?? 0);
      const hasBegun = step.state === "done" || step.state === "running";
      const arrives = Math.max(ready, previous ? previous.end + step.transport : 0);
      step.waits = hasBegun ? null : Math.max(Math.round((step.start - arrives) * 10) / 10, 0);
      step.endAt = instantAt(plant, step.end, true);
      step.startAt = step.start === step.end ? step.endAt : instantAt(plant, step.start, false);
    }
    step.order.steps.push(step);
    step.machine.steps.push(step);
  }
  for (const machine of machines) machine.steps.sort((a, b) => a.start - b.start || a.end - b.end);
  for (const was of timeline.changes ? rowsOf(timeline.changes.steps) : []) {
    steps[was.row].was = { machine: machines[was.machine], start: was.start, end: was.end };
  }
  const byId = new Map(orders.map((order) => [order.id, order]));
  return { ...timeline, machines, orders, steps, byId, isTimed: "working" in timeline };
}

const plan = readTimeline(data.timeline);
for (const [index, order] of plan.orders.entries()) {
  order.routing = data.routings[index];
  order.lateReason = data.lateReasons[index];
  order.deferral = data.deferrals[index];
  order.fallbacks = [];
}
for (const index of data.moved) plan.orders[index].moved = true;
for (const fallback of rowsOf(data.fallbacks)) plan.orders[fallback.order].fallbacks.push(fallback);

const startText = (step) => momentText(step.startAt, step.start);
const endText = (record) => momentText(record.endAt, record.end);
const dueText = (order) => momentText(order.dueAt, order.due);
const piecesText = (left, quantity) =>
  left == null || left === quantity ? number(quantity) : `${number(left)} of ${number(quantity)}`;
const routeText = (order) => order.steps.map((step) => step.machine.name).join(" > ");
