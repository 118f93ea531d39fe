// The chosen order: its steps, its waits and its fallbacks. The chart or the drawing traces it too.

let chosen = null;
// A served page that takes events puts its own controls here.
const controls = { machine: (step) => step.machine.name, priority: () => null };

function stepRow(step) {
  const times = plan.isTimed
    ? [
        el(
          "td",
          { className: "num waits" },
          step.waits ? waitText(step.waits) : "",
          step.waitsFor && el("small", {}, causeText(step)),
        ),
        cell(startText(step), "nowrap"),
        cell(endText(step), "nowrap"),
      ]
    : [cell(number(step.transport), "num"), cell(number(step.setup + step.process), "num")];
  const machine = el(
    "td",
    { className: "name" },
    controls.machine(step),
    step.state && badge(stateText(step), "info"),
  );
  return row(el("td", {}, el("span", { className: "stop" }, step.step)), machine, ...times);
}

// A step's row, and below it one of full width if there are sentences about its people, tools or material.
function withNeeds(own, sentences) {
  const words = present(sentences).map((each) => `${each}.`).join(" ");
  const below = el("td", { colSpan: own.cells.length - 1 }, words);
  return words ? [own, el("tr", { className: "needs" }, cell(""), below)] : [own];
}

function fallbackRow(order, fallback) {
  const route = fallback.route.map((index) => plan.machines[index].name);
  const swap = (name, i) =>
    name !== order.steps[i].machine.name &&
    el("span", { className: "swap" }, el("b", {}, name), ` for ${order.steps[i].machine.name}`);
  const isSameRouting =
    (fallback.routing ?? undefined) === order.routing && route.length === order.steps.length;
  const changes = isSameRouting
    ? route.map(swap)
    : [`${route.join(" > ")} `, fallback.routing != null && badge(fallback.routing, "info")];
  const pointing = { onmouseenter: () => trace(order, { fallback }), onmouseleave: () => trace(order) };
  return el(
    "tr",
    plan.isTimed ? {} : pointing,
    el("td", {}, ...changes, fallback.late > 0 && badge(`${number(fallback.late)} late`, "bad")),
    cell(signed(fallback.extra), "num"),
  );
}

function routeTables(order) {
  const times = plan.isTimed ? [">Waits", "Start", "End"] : [">Transport", ">Setup and process"];
  const fallbacks = order.fallbacks.map((fallback) => fallbackRow(order, fallback));
  return [
    el(
      "div",
      { className: "scroll", id: "route" },
      table(["Step", "Machine", ...times], order.steps.flatMap((step) => withNeeds(stepRow(step), extras.needs(step)))),
    ),
    fallbacks.length
      ? el(
          "div",
          { id: "fallbacks" },
          table(["Fallbacks, each valid if swapped in alone", ">Extra minutes"], fallbacks),
        )
      : muted("No fallback route is stored for this order."),
  ];
}

function riskLine(order) {
  if (order.safeEnd == null && !order.chance) return null;
  const { words, machine } = order.threat ?? {};
  const line = [
    order.chance && `Chance of being on time: ${order.chance}. `,
    order.safeEnd != null && `Safe end, 9 times in 10: ${safeEndText(order)}.`,
    ...(words ? [" Threatened by ", machine == null ? words : machineLink(machine, words), "."] : []),
  ];
  return order.riskRank == null ? muted(...line) : message("warn", ...line);
}

// With `reveal`, the chart moves to the order if that is out of sight.
function choose(order, { reveal = false } = {}) {
  chosen = order ?? null;
  history.replaceState(null, "", order ? `#order=${encodeURIComponent(order.id)}` : "#");
  $("#no-order").hidden = order != null;
  markChosenRow();
  trace(chosen, { reveal });
  if (!order) return fill($("#order"));
  const routing = order.routing == null ? "" : ` · routing ${order.routing}`;
  const about = el("span", { className: "muted" }, ` · ${number(order.quantity)} × ${order.part}${routing}`);
  const clear = el("button", { className: "link controls", onclick: () => choose(null) }, "Clear");
  const facts = [
    order.due != null && `Due: ${dueText(order)}.`,
    order.end != null && `Planned end: ${endText(order)}.`,
  ];
  fill(
    $("#order"),
    el("div", { className: "row" }, el("h3", {}, order.id, about), clear),
    el("div", { className: "row" }, muted(present(facts).join(" ")), controls.priority(order)),
    riskLine(order),
    order.lateReason && message("warn", order.lateReason),
    ...(order.deferral ? [message("bad", `Deferred: ${order.deferral}`)] : routeTables(order)),
  );
}
