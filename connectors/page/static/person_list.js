// Each person's stints for a day, on the screen and as sheets to print.

const SHORTEST_REST = 4 * 60; // Minutes. Shifts that lie closer together are one day's work.
const dayChoice = $("#person-day");
const listedPerson = () => staff.people[$("#person").value];
const sinceBase = (instant) => (instant - staff.instant(0)) / MINUTE;
const dayAfter = (midnight) => midnightBefore(midnight + DAY + 3 * HOUR);
const dayText = (midnight) => dateText(midnight).slice(0, -6);

// A night shift belongs whole to the day on which it begins.
function startOfDay(person, midnight) {
  const spells = [];
  for (const [start, end] of person.shifts ?? []) {
    if (spells.length && start - spells.at(-1)[1] < SHORTEST_REST) spells.at(-1)[1] = end;
    else spells.push([start, end]);
  }
  const minute = sinceBase(midnight);
  return spells.find(([start, end]) => start < minute && minute < end && end - start < 24 * 60)?.[1] ?? minute;
}

function dayOfPerson(person, day) {
  const [from, to] = day ? [day, dayAfter(day)].map((each) => startOfDay(person, each)) : [staff.now, Infinity];
  const isIn = ({ start, end }) => end > from + TOUCHING && start < to - TOUCHING;
  return {
    stints: day ? person.stints.filter(isIn) : person.stints,
    later: person.hidden.filter((start) => from <= start && start < to).length,
    away: person.away.filter(isIn),
    words: day ? ` on ${dayText(day)}` : "",
  };
}

const chosenDay = () => Number(dayChoice?.value) || null;

function stintRow(stint, isSheet) {
  const { step } = stint;
  const remarks = [
    handOverText(stint),
    step.tools && `with ${step.tools}`,
    step.material && stint === step.stints[0] && `takes ${step.material}`,
    step.order.late > 0 && "late",
  ];
  return row(
    cell(staff.text(stint.start), "nowrap"),
    cell(staff.text(stint.end), "nowrap"),
    cell(step.machine.name, "name"),
    cell(stint.task.words, "nowrap"),
    cell(isSheet ? step.order.id : orderLink(step.order.id), "name"),
    cell(step.order.part, "name"),
    cell(`${step.step}`, "num"),
    cell(number(step.left ?? step.order.quantity), "num"),
    cell(present(remarks).join(", ")),
    isSheet && cell("☐"),
  );
}

const laterText = (tasks) => `Not listed: ${count(tasks, "task")} for the orders of other periods.`;

function aboutStints({ stints, later, away, words }) {
  const isShared = stints.some(({ task }) => task.attention < 1);
  return present([
    `${count(stints.length, "task")}${words}.`,
    isShared && "A percentage is the share of your attention.",
    later > 0 && laterText(later),
    ...away.slice(0, 3).map((each) => awayText(staff, each)),
  ]).join(" ");
}

function personTable(person, list, most, isSheet) {
  const headings = ["Start", "End", "Machine", "Task", "Order", "Part", ">Step", ">Pieces", "Remarks", isSheet && "Done"];
  const rows = list.stints.slice(0, most).map((stint) => stintRow(stint, isSheet));
  return printable(headings, rows, () => listHeading("Work list", person.name, aboutStints(list)));
}

function showPersonList(most = LIST_ROWS) {
  const [person, day] = [listedPerson(), chosenDay()];
  const list = dayOfPerson(person, day);
  const { length } = list.stints;
  const rest = el("button", { className: "link", onclick: () => showPersonList(Infinity) }, `Show all ${count(length, "task")}`);
  $("#print-person").disabled = !length;
  $("#print-people").disabled = !length && !staff.people.some((each) => dayOfPerson(each, day).stints.length);
  fill(
    $("#person-list"),
    muted([aboutPerson(person), ...list.away.slice(0, 3).map((each) => awayText(staff, each))].join(" ")),
    length
      ? el("div", { className: "scroll" }, personTable(person, list, most, false))
      : muted(`${person.name} has no work${list.words || " left"}.`),
    length > most && rest,
    list.later > 0 && muted(laterText(list.later)),
  );
}

function choosePerson(name) {
  const index = staff.people.findIndex((person) => person.name === name);
  if (index < 0) return;
  $("#person").value = index;
  showPersonList();
  $("#people").scrollIntoView();
}

const printPeople = (people) =>
  printSheets(() =>
    people.map((person) => {
      const list = dayOfPerson(person, chosenDay());
      return list.stints.length > 0 && personTable(person, list, Infinity, true);
    }),
  );

// The lists open on the first person who has work still to come, and on the day of that work.
function offerDays() {
  const working = staff.people.filter((person) => person.stints.length);
  const now = plan.plant ? sinceBase(planNow()) : -Infinity;
  const next = working.map((person) => person.stints.find(({ end }) => end > now)).filter(Boolean);
  const first = next.sort((a, b) => a.start - b.start)[0];
  if (working.length) $("#person").value = staff.people.indexOf(first?.person ?? working[0]);
  if (!dayChoice || !working.length) return;
  const last = Math.max(...working.map(({ stints }) => stints.reduce((most, { end }) => Math.max(most, end), 0)));
  const today = midnightBefore(Date.now());
  for (let day = midnightBefore(staff.instant(staff.now) - DAY); sinceBase(day) < last; day = dayAfter(day)) {
    if (!working.some((person) => dayOfPerson(person, day).stints.length)) continue;
    dayChoice.append(el("option", { value: day }, `${dayText(day)}${day === today ? " (today)" : ""}`));
    if (first && !chosenDay() && startOfDay(first.person, dayAfter(day)) > Math.max(first.start, now)) dayChoice.value = day;
  }
}

offerDays();
showPersonList();
$("#person").onchange = () => showPersonList();
dayChoice?.addEventListener("change", () => showPersonList());
$("#print-person").onclick = () => printPeople([listedPerson()]);
$("#print-people").onclick = () => printPeople(staff.people);
