// Promise, what-if, and what would help. Each asks the service, which stores nothing.

const MOST_ROWS_SHOWN = 100;
const listOf = (headings, items, toRow) =>
  items.length > 0 && scrolling(table(headings, items.slice(0, MOST_ROWS_SHOWN).map(toRow)));

async function answer(question, body, button, place, describe) {
  button.disabled = true;
  fill(place, muted("Searching…"));
  try {
    const found = await ask(`periods/${encodeURIComponent(data.period.period)}/${question}`, body);
    const isNewer =
      found.version !== plan.version && message("warn", `This answer is for version ${found.version}.`);
    fill(place, isNewer, ...describe(found), ...found.notes.map((note) => message("warn", note)));
  } catch (error) {
    fill(place, message("bad", error.message));
  }
  button.disabled = false;
}

function describeForced({ meets_due, end, end_minutes, late }) {
  const start = meets_due ? "If it were forced, it would end" : "Even ahead of all others, it would end";
  const cost = late.length ? ` Then ${count(late.length, "order")} would be late, or later.` : "";
  return [
    el("p", {}, `${start}: ${momentText(end, end_minutes)}.${cost}`),
    listOf(["Order", ">Minutes late now", ">If forced"], late, (each) =>
      row(
        cell(orderLink(each.order_id), "name"),
        cell(number(each.was_late_minutes), "num"),
        cell(number(each.late_minutes), "num"),
      ),
    ),
  ];
}

function describePromise(promise) {
  if (promise.deferral) return [message("bad", `It cannot be routed. ${promise.deferral.detail}`)];
  const verdict =
    promise.meets_due == null ? "" : ` It ${promise.meets_due ? "meets" : "misses"} its due date.`;
  const proof = promise.proven ? "No timetable ends it earlier." : "This is the earliest end that was found.";
  const moves = listOf(["Order", ">Step", "Machine", ">Minutes later"], promise.moves, (move) =>
    row(
      cell(orderLink(move.order_id), "name"),
      cell(`${move.step}`, "num"),
      cell(
        move.from_machine && move.from_machine !== move.machine
          ? `${move.machine}, not ${move.from_machine}`
          : move.machine,
      ),
      cell(
        move.from_start_minutes == null
          ? ""
          : signed(Math.round(move.start_minutes - move.from_start_minutes)),
        "num",
      ),
    ),
  );
  return [
    message(
      promise.meets_due === false ? "warn" : "good",
      el("b", {}, `Earliest end: ${momentText(promise.end, promise.end_minutes)}.`),
      verdict,
    ),
    muted(`No other order becomes late, or later than it is. ${proof}`),
    ...(promise.forced ? describeForced(promise.forced) : []),
    listOf([">Step", "Machine", "Start", "End"], promise.steps, (step) =>
      row(
        cell(`${step.step}`, "num"),
        cell(step.machine),
        cell(momentText(step.start, step.start_minutes)),
        cell(momentText(step.end, step.end_minutes)),
      ),
    ),
    moves
      ? el("details", {}, el("summary", {}, `${count(promise.moves.length, "step")} would move`), moves)
      : muted("It fits into free gaps, so no other step would move."),
  ];
}

const FIGURES = {
  late_orders: "Late orders",
  late_minutes: "Minutes late",
  weighted_late_minutes: "Weighted by priority",
  deferred_orders: "Deferred orders",
  total_minutes: "Minutes of work left",
};
const latenessText = (minutes) =>
  minutes == null ? "deferred" : minutes ? `${wholeMinutes(minutes)} late` : "on time";

function describeRushOrder({ deferral, route, end, end_minutes, late_minutes }) {
  if (deferral) return message("bad", `The rush order would be deferred. ${deferral.detail}`);
  const ends = end_minutes == null ? "" : ` Its end: ${momentText(end, end_minutes)}.`;
  const due = late_minutes == null ? "" : ` It would be ${latenessText(late_minutes)}.`;
  return message(
    late_minutes ? "warn" : "info",
    `The rush order would take ${route.join(" > ")}.${ends}${due}`,
  );
}

function describeTrial(trial) {
  const figures = Object.entries(FIGURES).map(([name, title]) => {
    const [before, after] = [trial.before[name], trial.after[name]].map(Math.round);
    const change = after === before ? "" : badge(signed(after - before), after < before ? "good" : "bad");
    return row(cell(title), cell(number(before), "num"), cell(number(after), "num"), cell(change, "num"));
  });
  return [
    el("p", {}, `What if: ${trial.changes.join("; ")}.`),
    table(["", ">Current plan", ">What if", ">Change"], figures),
    ...trial.rush_orders.map(describeRushOrder),
    listOf(["Order", ">Current plan", ">What if"], trial.orders, (order) =>
      row(
        cell(orderLink(order.order_id), "name"),
        cell(latenessText(order.late_minutes_before), "num"),
        cell(latenessText(order.late_minutes_after), "num"),
      ),
    ),
    muted(`${count(trial.moved_steps, "step")} would change machine.`),
  ];
}

function describeHelp({ before, replanned, suggestions }) {
  const figures = (each) => [each.late_orders, Math.round(each.late_minutes), each.deferred_orders];
  const line = (title, each) => row(cell(title), ...figures(each).map((value) => cell(number(value), "num")));
  const inFull = el("div", { className: "stack" });
  const opener = ({ text, changes }) =>
    el(
      "button",
      { className: "link", onclick: ({ target }) => answer("what-if", changes, target, inFull, describeTrial) },
      text,
    );
  const rows = [
    line("None: the current plan", before),
    `${figures(replanned)}` !== `${figures(before)}` && line("None, but replanned", replanned),
    ...suggestions.map((each) => line(opener(each), each.after)),
  ];
  return [
    table(["Change, each checked by a replan", ">Late orders", ">Minutes late", ">Deferred"], present(rows)),
    suggestions.length > 0 && muted("Choose a change to see it in full."),
    inFull,
  ];
}

function changesOf({ kind, with_machine, ...fields }) {
  const name = { extra_machines: fields.machine, extra_tools: fields.tool }[kind];
  const extra_shifts = with_machine ? [{ machine: with_machine, at: fields.at, until: fields.until }] : [];
  return { extra_shifts, [kind]: [name ?? fields] };
}

function setUpQuestion(section, toBody, describe) {
  const [fields, place] = [section.querySelector("form"), section.querySelector(".answer")];
  fields.addEventListener("input", () => fill(place));
  fields.onsubmit = (event) => {
    event.preventDefault();
    answer(section.id, toBody(filledFields(fields)), fields.querySelector("button"), place, describe);
  };
}

function showFieldsOfTrial() {
  const kind = $("#what-if [name=kind]").value;
  for (const label of document.querySelectorAll("#what-if [data-for]")) {
    label.hidden = label.control.disabled = !label.dataset.for.includes(kind);
  }
  const until = $("#what-if [name=until]");
  if (until) until.required = ["extra_shifts", "overtime"].includes(kind);
}

setUpQuestion($("#promise"), (fields) => fields, describePromise);
setUpQuestion($("#what-if"), changesOf, describeTrial);
$("#what-if [name=kind]").onchange = showFieldsOfTrial;
showFieldsOfTrial();
$("#find-help")?.addEventListener("click", ({ target }) =>
  answer("what-would-help", {}, target, $("#helpful"), describeHelp),
);
