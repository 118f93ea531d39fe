// The list of orders. Only one page of it is ever in the document, so its length does not matter.

const PAGE_ROWS = 10;
const fold = (text) => text.normalize("NFKC").toLowerCase();
const byName = new Intl.Collator(undefined, { numeric: true }).compare;

const orders = [...plan.orders];
for (const order of orders) {
  const end = order.end ?? order.total + (order.release ?? 0);
  order.slack = order.due == null || order.deferral ? null : Math.round((order.due - end) * 100) / 100;
  order.words = fold(`${order.id}\n${order.part}`);
}
// Deferred orders stand at the top of the page, and finished ones need nothing, so both come last.
function urgency(order) {
  if (order.deferral) return 2e300;
  return order.left === 0 ? 3e300 : (order.slack ?? 1e300);
}

const SORTS = {
  risk: (a, b) => (a.riskRank ?? 1e300) - (b.riskRank ?? 1e300) || urgency(a) - urgency(b),
  slack: (a, b) => urgency(a) - urgency(b),
  due: (a, b) => (a.due ?? 1e300) - (b.due ?? 1e300),
  priority: (a, b) => b.priority - a.priority,
  order: (a, b) => byName(a.id, b.id),
  minutes: (a, b) => b.total - a.total,
};
const KINDS = {
  all: () => true,
  deferred: (order) => order.deferral,
  late: (order) => order.late > 0,
  moved: (order) => order.moved,
  ...(data.risk && { risk: (order) => order.riskRank != null }),
};

let found = [];
let first = 0;

function search() {
  const text = fold($("#search").value.trim());
  const isKind = KINDS[$("#kind").value];
  const machine = plan.machines[$("#on-machine").value];
  const visits = (order) => !machine || order.steps.some((step) => step.machine === machine);
  found = orders.filter((order) => order.words.includes(text) && isKind(order) && visits(order));
  // "O1" must find O1 ahead of O10 to O199.
  const exact = found.findIndex((order) => order.words.startsWith(`${text}\n`));
  if (exact > 0) found.unshift(...found.splice(exact, 1));
  showPage(0);
}

function sort() {
  orders.sort(SORTS[$("#sort").value]);
  search();
}

function slackOf({ deferral, late, slack }) {
  if (deferral) return badge("deferred", "bad");
  if (late) return badge(`${workText(late)} late`, "bad");
  return slack == null ? el("span", { className: "muted" }, "no due date") : workText(slack);
}

function orderRow(order) {
  return el(
    "tr",
    { className: order === chosen ? "chosen" : "", onclick: () => choose(order, { reveal: true }) },
    el(
      "td",
      { className: "name" },
      el("button", { className: "link" }, order.id),
      order.moved && badge("moved", "info"),
    ),
    cell(order.part, "name"),
    cell(piecesText(order.left, order.quantity), "num"),
    cell(`${order.priority}`, "num"),
    cell(dueText(order), "nowrap"),
    plan.isTimed ? cell(endText(order), "nowrap") : cell(number(order.total), "num"),
    cell(slackOf(order), "num nowrap"),
    data.risk && cell(order.riskRank == null ? (order.chance ?? "–") : badge(order.chance, "warn"), "num chance"),
    cell(routeText(order), "prose small"),
  );
}

function showPage(start) {
  first = start;
  const rows = found.slice(first, first + PAGE_ROWS).map(orderRow);
  const times = plan.isTimed ? ["Planned end", ">Slack"] : [">Minutes", ">Slack before queues"];
  fill($("#orders"), table(["Order", "Part", ">Pieces left", ">Priority", "Due", ...times, data.risk && ">Chance", "Route"], rows));
  const range = `${number(first + 1)}–${number(first + rows.length)} of ${count(found.length, "order")}`;
  $("#found").textContent = rows.length ? range : "No order matches.";
  $("#pager").hidden = found.length <= PAGE_ROWS;
  $("#previous").disabled = first === 0;
  $("#next").disabled = first + PAGE_ROWS >= found.length;
}

function markChosenRow() {
  for (const [index, each] of $("#orders tbody").childNodes.entries()) {
    each.classList.toggle("chosen", found[first + index] === chosen);
  }
}

// A second choice of the same machine lists all orders again.
function chooseMachine(name) {
  const index = `${plan.machines.findIndex((machine) => machine.name === name)}`;
  if (index === "-1") return;
  $("#on-machine").value = $("#on-machine").value === index ? "" : index;
  $("#dispatch-machine").value = name;
  search();
  showDispatchList();
}

// Links elsewhere on the page name an order, a kind of order or a machine in the address.
function followAddress() {
  const address = new URLSearchParams(location.hash.slice(1));
  if (plan.machines.some(({ name }) => name === address.get("machine"))) {
    $("#filters").reset();
    sort();
    chooseMachine(address.get("machine"));
    return $("#dispatch").scrollIntoView();
  }
  const order = plan.byId.get(address.get("order"));
  if (!order && !Object.hasOwn(KINDS, address.get("show"))) return;
  $("#filters").reset();
  $("#kind").value = order ? "all" : address.get("show");
  if ($("#kind").value === "risk") $("#sort").value = "risk";
  sort();
  if (order) showPage(found.indexOf(order) - (found.indexOf(order) % PAGE_ROWS));
  choose(order, { reveal: true });
  $(order && !order.deferral ? "#chart" : "#flow").scrollIntoView();
}

$("#filters").oninput = (event) => (event.target.id === "sort" ? sort() : search());
$("#filters").onsubmit = (event) => {
  event.preventDefault();
  choose(found[0], { reveal: true });
};
$("#previous").onclick = () => showPage(first - PAGE_ROWS);
$("#next").onclick = () => showPage(first + PAGE_ROWS);
addEventListener("hashchange", followAddress);
addEventListener("click", ({ target }) => target.hash === location.hash && followAddress());
