// The machine's list with the reports that its version lacks: those pending at the service, and this device's.

import { serviceNow } from "./clock.js";
import { machine } from "./state.js";

/** @typedef {{isDown: boolean, lots: Map<string, Lot>}} Shown */

/** @param {Partial<LotKey>} lot */
export const keyOf = ({ order_id, step }) => JSON.stringify([order_id, step]);

/** Of an order that the plan lacks, or one that was started with no network. @param {LotKey} key @returns {Lot} */
export const unlisted = ({ order_id, step }) => ({ order_id, step, state: "waiting", good: 0, scrap: 0 });

/** @param {MachineList} list @param {Reported[]} own */
export function withReports(list, own) {
  const shown = { isDown: list.is_down, lots: new Map(list.lots.map((lot) => [keyOf(lot), { ...lot }])) };
  /** @type {Reported[]} */
  const reports = [...list.pending.map((event) => ({ event })), ...own];
  const lacking = new Map(reports.map((each) => [each.event.id, each]));
  const undone = new Set(reports.map(({ event }) => event.event_id));
  for (const report of lacking.values()) {
    if (report.undoes && !lacking.has(report.undoes.event.id)) takeBack(shown, report.undoes);
    else if (!report.event.event_id && !undone.has(report.event.id)) apply(shown, report);
  }
  const lots = [...shown.lots.values()].filter((lot) => lot.machine === machine);
  const [running, waiting] = ["running", "waiting"].map((state) => lots.filter((lot) => lot.state === state));
  return { isDown: shown.isDown, running, waiting };
}

/** @param {Shown} shown @param {Reported} report */
function apply(shown, { event, lot: before }) {
  const { order_id, step } = event;
  if (order_id == null || step == null) {
    const isAnnounced = Date.parse(event.at ?? "") > serviceNow() + 60_000;
    if (!isAnnounced) shown.isDown = event.type === "machine.down";
    return;
  }
  const lot = shown.lots.get(keyOf(event)) ?? { ...(before ?? unlisted({ order_id, step })) };
  shown.lots.set(keyOf(event), lot);
  lot.machine = event.machine ?? lot.machine;
  lot.good += event.good ?? 0;
  lot.scrap += event.scrap ?? 0;
  lot.state = event.type === "step.finished" || lot.state === "done" ? "done" : "running";
}

/** For a report that the version already shows. @param {Shown} shown @param {Reported} report */
function takeBack(shown, { event, lot: before }) {
  if (before) shown.lots.set(keyOf(event), { ...before });
  else shown.isDown = event.type !== "machine.down";
}
