// Each machine's steps in order of work, on the screen and as sheets to print.

const LIST_ROWS = 15;
const workOf = (machine) => machine.steps.filter((step) => step.state !== "done");
const planNow = () => Math.max(Date.now(), printing.madeAt ?? 0);

// The steps that begin in the chosen span, overdue ones too, and that span in words.
function dispatchOf(machine) {
  const [work, span, now] = [workOf(machine), $("#dispatch-span")?.value, planNow()];
  const before = (isIn, words) => ({ steps: work.filter((step) => step.startAt <= now || isIn(step)), words });
  if (span === "today") {
    const day = (instant) => dateText(instant).slice(0, -6);
    const today = day(now);
    return before(({ startAt }) => startAt < now + 2 * DAY && day(startAt) === today, ` by the end of ${today}`);
  }
  const end = span === "shift" && printing.shifts.ends[printing.shifts.of[machine.index]].find((each) => each > now);
  if (end) return before((step) => step.startAt < end, ` before the shift ends on ${dateText(end)}`);
  return { steps: work, words: "" };
}

const isReady = (step) => step.readyAt != null && step.readyAt <= planNow();
const whereText = (step) => plan.places[isReady(step) ? step.placeWhenReady : step.place];

function adviceRow(step, columns) {
  if (!step.advice || (step.advice.endsWhenReady && isReady(step))) return null;
  return el("tr", { className: "needs advice" }, cell(""), el("td", { colSpan: columns - 1 }, step.advice.words));
}

function dispatchRow(step, index, isSheet) {
  const { order } = step;
  const next = order.steps[order.steps.indexOf(step) + 1];
  const remarks = present([
    stateText(step),
    order.late > 0 && "late",
    order.priority !== 1 && `priority ${order.priority}`,
  ]);
  return row(
    cell(number(index + 1), "num"),
    cell(isSheet ? order.id : orderLink(order.id), "name"),
    plan.isTimed && cell(startText(step), "nowrap"),
    plan.isTimed && cell(endText(step), "nowrap"),
    cell(order.part, "name"),
    ...[`${step.step}`, number(step.left ?? order.quantity), number(step.setup), number(step.process)].map(
      (text) => cell(text, "num"),
    ),
    cell(dueText(order), "nowrap"),
    plan.isTimed && cell(whereText(step), "place"),
    cell(next ? next.machine.name : "finished", "name"),
    cell(remarks.join(", ")),
    isSheet && cell("☐"),
  );
}

function aboutList(machine, { steps, words }) {
  const { outages, remark } = data.machines[machine.index];
  const later = printing.laterSteps[machine.index];
  return present([
    `${count(steps.length, "step")}${words && ` to begin${words}`}. Setup and process are in minutes.`,
    later > 0 && !words && `It also has ${count(later, "step")} of later periods' orders.`,
    outages > 0 && shortened(`It ${remark.replace(/^down/, "is down")}.`),
  ]).join(" ");
}

// The list's heading is a row of the table's, so that the browser repeats it on every page.
function printable(headings, rows, heading) {
  const node = table(headings, rows);
  const top = el("th", { colSpan: present(headings).length });
  node.tHead.prepend(el("tr", { className: "printed" }, top));
  node.stamp = () => fill(top, heading());
  return node;
}

function dispatchTable(machine, list, most, isSheet) {
  const [times, where] = plan.isTimed ? [["Start", "End"], "Where it is"] : [[], null];
  const work = [">Step", ">Pieces", ">Setup", ">Process"];
  const headings = [">No.", "Order", ...times, "Part", ...work, "Due", where, "Then", "Remarks", isSheet && "Done"];
  const rows = list.steps.slice(0, most).flatMap((step, index) => {
    const own = dispatchRow(step, index, isSheet);
    return present([...withNeeds(own, [...extras.needs(step), extras.holdUp(step)]), adviceRow(step, own.cells.length)]);
  });
  const title = `${plan.isTimed ? "Dispatch" : "Work"} list`;
  return printable(headings, rows, () => listHeading(title, machine.name, aboutList(machine, list), machine));
}

const listedMachine = () => plan.machines.find(({ name }) => name === $("#dispatch-machine").value);

function showDispatchList(most = LIST_ROWS) {
  const list = listedMachine() ? dispatchOf(listedMachine()) : { steps: [], words: "" };
  const { length } = list.steps;
  const rest = el(
    "button",
    { className: "link", onclick: () => showDispatchList(Infinity) },
    `Show all ${count(length, "step")}`,
  );
  $("#print-one").disabled = !length;
  $("#print-all").disabled = !plan.machines.some((machine) => dispatchOf(machine).steps.length);
  fill(
    $("#dispatch-list"),
    length
      ? el("div", { className: "scroll" }, dispatchTable(listedMachine(), list, most, false))
      : muted(`This machine has no work ${list.words ? `to begin${list.words}` : "left"}.`),
    length > most && rest,
    !plan.isTimed && length > 1 && el("small", {}, "Without queues, these steps have no sequence."),
  );
}

const stampLists = (place) => document.querySelectorAll(`${place} table`).forEach((node) => node.stamp());

// While there are sheets, they are all that is printed.
async function printSheets(tables) {
  await latest.check?.();
  fill($("#sheets"), ...present(tables()).map((node) => el("article", {}, node)));
  stampLists("#sheets");
  print();
}

const printLists = (machines) =>
  printSheets(() =>
    machines.map((machine) => {
      const list = dispatchOf(machine);
      return list.steps.length > 0 && dispatchTable(machine, list, Infinity, true);
    }),
  );

const firstAtWork = plan.machines.find((machine) => workOf(machine).length);
if (firstAtWork) $("#dispatch-machine").value = firstAtWork.name;
$("#dispatch-span")?.addEventListener("change", () => showDispatchList());
$("#dispatch-machine").onchange = () => showDispatchList();
$("#print-one").onclick = () => printLists([listedMachine()]);
$("#print-all").onclick = () => printLists(plan.machines);
addEventListener("beforeprint", () => stampLists(":is(#sheets, #dispatch-list, #person-list)"));
addEventListener("afterprint", () => fill($("#sheets")));
