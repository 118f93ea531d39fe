// The answer to a what-if.

import { badge, html, message, muted } from "../../common/dom.js";
import { count, number, signed } from "../numbers.js";
import { orderLink, shortList, table } from "../parts.js";
import { momentText, signedWork, workText } from "../times.js";
import { latenessText, routeText } from "../words.js";

/** @type {{name: keyof Figures, title: string, isTime?: boolean}[]} */
const FIGURES = [
  { name: "late_orders", title: "Late orders" },
  { name: "expected_late_orders", title: "Expected, as times vary" },
  { name: "late_minutes", title: "Working time late", isTime: true },
  { name: "weighted_late_minutes", title: "Weighted by priority", isTime: true },
  { name: "deferred_orders", title: "Deferred orders" },
  { name: "total_minutes", title: "Work left", isTime: true },
];

/** @param {{before: Figures, after: Figures}} plans */
function figureTable({ before, after }) {
  /** @param {typeof FIGURES[number]} figure */
  function change({ name, isTime }) {
    const [scale, was, then] = [name === "expected_late_orders" ? 10 : 1, before[name] ?? 0, after[name] ?? 0];
    const added = (Math.round(then * scale) - Math.round(was * scale)) / scale;
    return added !== 0 && badge((isTime ? signedWork : signed)(added), added < 0 ? "good" : "bad");
  }
  const known = FIGURES.filter(({ name }) => before[name] != null && after[name] != null);
  return table(known, [
    ["", "", ({ title }) => title],
    ["Current plan", "num", ({ name, isTime }) => (isTime ? workText : number)(before[name] ?? 0)],
    ["What if", "num", ({ name, isTime }) => (isTime ? workText : number)(after[name] ?? 0)],
    ["Change", "num", change],
  ]);
}

/** @param {RushOrder} order */
function describeRushOrder({ deferral, route, end, end_minutes, late_minutes }) {
  if (deferral) return message("bad", `The rush order would be deferred. ${deferral.detail}`);
  const ends = end_minutes != null && ` Its end: ${momentText(end, end_minutes)}.`;
  const due = late_minutes != null && ` It would be ${latenessText(late_minutes)}.`;
  return message(late_minutes ? "warn" : "info", `The rush order would take ${routeText(route)}.`, ends, due);
}

/** @param {Trial} trial */
export function describeTrial(trial) {
  return [
    html`<p>What if: ${trial.changes.join("; ")}.</p>`,
    figureTable(trial),
    trial.rush_orders.map(describeRushOrder),
    shortList(trial.orders, [
      ["Order", "name", (order) => orderLink(order.order_id)],
      ["Current plan", "num", (order) => latenessText(order.late_minutes_before, order.late_by_before)],
      ["What if", "num", (order) => latenessText(order.late_minutes_after, order.late_by_after)],
    ]),
    muted(`${count(trial.moved_steps, "step")} would change machine.`),
  ];
}
