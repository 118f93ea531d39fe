// Each machine's steps in order of work, on the screen and as sheets to print.

const LIST_ROWS = 15;
const workOf = (machine) => machine.steps.filter((step) => step.state !== "done");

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
    cell(next ? next.machine.name : "finished", "name"),
    cell(remarks.join(", ")),
    isSheet && cell("☐"),
  );
}

function dispatchTable(steps, isSheet) {
  const times = plan.isTimed ? ["Start", "End"] : [];
  const work = [">Step", ">Pieces", ">Setup", ">Process"];
  const headings = [">No.", "Order", ...times, "Part", ...work, "Due", "Then", "Remarks", isSheet && "Done"];
  return table(
    headings,
    steps.map((step, index) => dispatchRow(step, index, isSheet)),
  );
}

const listedMachine = () => plan.machines.find(({ name }) => name === $("#dispatch-machine").value);

function showDispatchList(most = LIST_ROWS) {
  const work = listedMachine() ? workOf(listedMachine()) : [];
  const rest = el(
    "button",
    { className: "link", onclick: () => showDispatchList(Infinity) },
    `Show all ${count(work.length, "step")}`,
  );
  $("#print-one").disabled = !work.length;
  fill(
    $("#dispatch-list"),
    work.length
      ? el("div", { className: "scroll" }, dispatchTable(work.slice(0, most), false))
      : muted("This machine has no work left."),
    work.length > most && rest,
    !plan.isTimed && work.length > 1 && el("small", {}, "Without queues, these steps have no sequence."),
  );
}

function sheet(machine) {
  const work = workOf(machine);
  const remark = data.machines[machine.index].outages
    ? ` It ${data.machines[machine.index].remark.replace(/^down/, "is down")}.`
    : "";
  const about = `${data.period.period}, version ${plan.version}: ${count(work.length, "step")}. Setup and process are in minutes.`;
  const title = `${plan.isTimed ? "Dispatch" : "Work"} list: ${machine.name}`;
  return el("article", {}, el("h1", {}, title), el("p", {}, about + remark), dispatchTable(work, true));
}

// While there are sheets, they are all that is printed.
function printLists(machines) {
  fill($("#sheets"), ...machines.filter((machine) => workOf(machine).length).map(sheet));
  print();
}

const firstAtWork = plan.machines.find((machine) => workOf(machine).length);
if (firstAtWork) $("#dispatch-machine").value = firstAtWork.name;
$("#print-all").disabled = !firstAtWork;
$("#dispatch-machine").onchange = () => showDispatchList();
$("#print-one").onclick = () => printLists([listedMachine()]);
$("#print-all").onclick = () => printLists(plan.machines);
addEventListener("afterprint", () => fill($("#sheets")));
