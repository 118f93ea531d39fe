// The list of orders. Only one page of it is ever in the document, so its length does not matter.

import { $, badge, html } from "../../common/dom.js";
import { data } from "../data.js";
import { count, number } from "../numbers.js";
import { table } from "../parts.js";
import { plan } from "../plan.js";
import { bind, choose, show, state, update, watch } from "../state.js";
import { timeText, workText } from "../times.js";
import { dueText, lateText, quantityText, routeOf } from "../words.js";

const PAGE_ROWS = 10;
const LAST = 1e300;
const byName = new Intl.Collator(undefined, { numeric: true }).compare;
/** @param {string} text */
const fold = (text) => text.normalize("NFKC").toLowerCase();
const searchWords = new Map(plan.orders.map((order) => [order, fold(`${order.id}\n${order.part}`)]));

/** Deferred orders stand at the top of the page, and finished ones need nothing, so both come last. @param {Order} order */
function urgency(order) {
  if (order.deferral) return 2 * LAST;
  return order.left === 0 ? 3 * LAST : (order.slack ?? LAST);
}

/** @type {Record<string, (a: Order, b: Order) => number>} */
const SORTS = {
  risk: (a, b) => (a.riskRank ?? LAST) - (b.riskRank ?? LAST) || urgency(a) - urgency(b),
  slack: (a, b) => urgency(a) - urgency(b),
  due: (a, b) => (a.due ?? LAST) - (b.due ?? LAST),
  priority: (a, b) => b.priority - a.priority,
  order: (a, b) => byName(a.id, b.id),
  minutes: (a, b) => (b.total ?? 0) - (a.total ?? 0),
};

/** @type {Record<string, (order: Order) => boolean>} */
const KINDS = {
  all: () => true,
  deferred: (order) => order.deferral != null,
  late: (order) => order.lateBy != null,
  risk: (order) => order.riskRank != null,
};

let sorted = plan.orders;
let found = sorted;

function search() {
  const { kind, onMachine } = state;
  const text = fold(state.search.trim());
  const isKind = KINDS[kind] ?? ((order) => order.changes.includes(kind));
  /** @param {Order} order */
  const visits = (order) => !onMachine || order.steps.some((step) => step.machine.name === onMachine);
  found = sorted.filter((order) => searchWords.get(order)?.includes(text) && isKind(order) && visits(order));
  // "O1" must find O1 ahead of O10 to O199.
  const exact = found.findIndex((order) => searchWords.get(order)?.startsWith(`${text}\n`));
  if (exact > 0) found.unshift(...found.splice(exact, 1));
}

/** @param {Order} order */
function slackOf(order) {
  if (order.deferral) return badge("deferred", "bad");
  if (order.lateBy) return badge(lateText(order), "bad");
  return order.slack == null ? html`<span class="muted">no due date</span>` : workText(Math.max(order.slack, 0));
}

/** @param {Order} order */
function nameOf({ id, changes }) {
  return html`<button class="link">${id}</button>${changes.includes("moved") && badge("moved", "info")}`;
}

/** @param {Order} order */
const chanceOf = ({ chance, riskRank }) => (riskRank == null ? (chance ?? "–") : badge(chance, "warn"));

/** @param {Order} order */
const formerEnd = ({ steps, end }) => timeText(steps.at(-1)?.was?.end ?? end);

function orderTable() {
  const compares = state.kind in data.changed && plan.changes != null;
  return table(
    found.slice(state.firstRow, state.firstRow + PAGE_ROWS),
    [
      ["Order", "name", nameOf],
      ["Part", "name", (order) => order.part],
      ["Quantity", "num quantity", quantityText],
      !compares && ["Priority", "num", (order) => `${order.priority}`],
      ["Due", "date", dueText],
      compares && [`End in version ${plan.changes?.parent}`, "date", formerEnd],
      plan.isTimed && ["Planned end", "date", (order) => timeText(order.end)],
      !plan.isTimed && ["Minutes", "num", (order) => number(order.total)],
      [plan.isTimed ? "Slack" : "Slack before queues", "num nowrap", slackOf],
      data.risk != null && ["Chance", "num chance", chanceOf],
      [
        "Route",
        "prose small",
        (order) => html`<span class="few-lines" title=${routeOf(order)}>${routeOf(order)}</span>`,
      ],
    ],
    { isChosen: (order) => order === state.chosen, onClick: (order) => choose(order, { reveal: true }) },
  );
}

function pager() {
  const { firstRow } = state;
  const last = Math.min(firstRow + PAGE_ROWS, found.length);
  const range = `${number(firstRow + 1)}–${number(last)} of ${count(found.length, "order")}`;
  return html`
    <span class="muted" id="found" role="status">${found.length ? range : "No order matches."}</span>
    <span class="controls" ?hidden=${found.length <= PAGE_ROWS}>
      <button id="previous" ?disabled=${!firstRow} @click=${() => update({ firstRow: firstRow - PAGE_ROWS })}>Previous</button>
      <button id="next" ?disabled=${last === found.length} @click=${() => update({ firstRow: last })}>Next</button>
    </span>`;
}

/** Lists one kind of order, with no other filter. @param {string} kind */
export function listOnly(kind) {
  update({ search: "", onMachine: "", kind, sort: kind === "risk" ? "risk" : "slack", firstRow: 0 });
}

/** @param {Order} order */
export function turnTo(order) {
  listOnly("all");
  update({ firstRow: found.indexOf(order) - (found.indexOf(order) % PAGE_ROWS) });
}

export function startOrderList() {
  const filters = /** @type {const} */ (["search", "kind", "onMachine", "sort"]);
  bind("#search", "search", { firstRow: 0 });
  bind("#kind", "kind", { firstRow: 0 });
  bind("#on-machine", "onMachine", { firstRow: 0 });
  bind("#sort", "sort", { firstRow: 0 });
  watch(["sort"], () => {
    sorted = [...plan.orders].sort(SORTS[state.sort]);
  });
  watch([...filters], search);
  show("#orders", [...filters, "firstRow", "chosen"], orderTable);
  show("#pager", [...filters, "firstRow"], pager);
  $("#filters").onsubmit = (event) => event.preventDefault();
  $("#search").onkeydown = ({ key }) => {
    if (key === "Enter") choose(found[0], { reveal: true });
  };
}
