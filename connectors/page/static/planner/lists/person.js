// Each person's stints for a day, on the screen and as sheets to print.

import { $, control, html, muted, present } from "../../common/dom.js";
import { count } from "../numbers.js";
import { linkButton, orderLink, table } from "../parts.js";
import { plan } from "../plan.js";
import { bind, show, state, update, watch } from "../state.js";
import { dayText, midnightBefore, now, timeText } from "../times.js";
import { aboutPerson, awayText, handOverText, machineText, quantityText } from "../words.js";
import { listHeading } from "./heading.js";
import { LIST_ROWS, planNow, printSheets } from "./printing.js";

const { people, midnights } = plan.resources;

/** @typedef {ReturnType<typeof listOf>} List */

/** @param {Person} person @param {string} day A number into the midnights, or blank for all work. */
function listOf(person, day = state.day) {
  const [from, to] = day ? person.dayStarts.slice(Number(day)) : [plan.resources.now, Infinity];
  /** @param {{start: Time, end: Time}} span */
  const isIn = ({ start, end }) => end > from && start < to;
  return {
    person,
    stints: day ? person.stints.filter(isIn) : person.stints,
    later: person.hidden.filter((start) => from <= start && start < to).length,
    away: person.away.filter(isIn).slice(0, 3).map(awayText),
    words: day ? ` on ${dayText(midnights[Number(day)])}` : "",
  };
}

/** @param {Stint} stint */
function remarksOn(stint) {
  const { tools, material, stints, order } = stint.step;
  const takes = material && stint === stints?.[0] && `takes ${material}`;
  return present([handOverText(stint), tools && `with ${tools}`, takes, order.lateBy && "late"]).join(", ");
}

/** @param {number} tasks */
const laterText = (tasks) => `Not listed: ${count(tasks, "task")} for the orders of other periods.`;

/** @param {List} list */
function aboutList({ stints, later, away, words }) {
  const isShared = stints.some(({ task }) => (task.attention ?? 1) < 1);
  return present([
    `${count(stints.length, "task")}${words}.`,
    isShared && "A percentage is the share of your attention.",
    later > 0 && laterText(later),
    ...away,
  ]).join(" ");
}

/** @param {List} list @param {{most?: number, isSheet?: boolean}} how */
function personTable(list, { most, isSheet = false }) {
  return table(
    list.stints.slice(0, most),
    [
      ["Start", "date", ({ start }) => timeText(start)],
      ["End", "date", ({ end }) => timeText(end)],
      ["Machine", "name", ({ step }) => machineText(step.machine.name)],
      ["Task", "nowrap", ({ task }) => task.words],
      ["Order", "name", ({ step }) => (isSheet ? step.order.id : orderLink(step.order.id))],
      ["Part", "name", ({ step }) => step.order.part],
      ["Quantity", "num quantity", ({ step }) => quantityText(step)],
      ["Step", "num", ({ step }) => `${step.step}`],
      ["Remarks", "", remarksOn],
      isSheet && ["Done", "", () => "☐"],
    ],
    { heading: listHeading("Work list", list.person.name, aboutList(list)) },
  );
}

const listedPeople = () => people.filter(({ name }) => name === state.listedPerson);

/** @param {List} list */
function personList(list) {
  const { person, stints, away, later, words } = list;
  const most = state.showsAllTasks ? Infinity : LIST_ROWS;
  return [
    muted([aboutPerson(person), ...away].join(" ")),
    stints.length
      ? html`<div class="scroll">${personTable(list, { most })}</div>`
      : muted(`${person.name} has no work${words || " left"}.`),
    stints.length > most &&
      linkButton(`Show all ${count(stints.length, "task")}`, () => update({ showsAllTasks: true })),
    later > 0 && muted(laterText(later)),
  ];
}

/** @param {Person} person */
const hasWork = (person) => listOf(person).stints.length > 0;

/** @param {Person[]} some */
function printLists(some) {
  printSheets(() => some.filter(hasWork).map((person) => personTable(listOf(person), { isSheet: true })));
}

/** @param {string} name */
export function choosePerson(name) {
  if (!people.some((person) => person.name === name)) return;
  update({ listedPerson: name, showsAllTasks: false });
  $("#people").scrollIntoView();
}

function offerDays() {
  const today = midnightBefore(now());
  for (const [day, midnight] of midnights.slice(0, -1).entries()) {
    if (!people.some((person) => listOf(person, `${day}`).stints.length)) continue;
    $("#person-day").append(new Option(`${dayText(midnight)}${midnight === today ? " (today)" : ""}`, `${day}`));
  }
}

// The lists open on the first person who has work still to come, and on the day of that work.
function openOnNextWork() {
  const since = plan.hasDates ? planNow() : -Infinity;
  const next = present(people.map((person) => person.stints.find(({ end }) => end > since)));
  const [first] = next.sort((a, b) => a.start - b.start);
  const person = first?.person ?? people.find(hasWork) ?? people[0];
  const day = first ? person.dayStarts.findIndex((start) => start > Math.max(first.start, since)) - 1 : -1;
  update({ listedPerson: person.name, day: day < 0 ? "" : `${day}` });
}

export function startPersonList() {
  offerDays();
  openOnNextWork();
  bind("#person", "listedPerson", { showsAllTasks: false });
  bind("#person-day", "day", { showsAllTasks: false });
  show("#person-list", ["listedPerson", "day", "showsAllTasks", "printedAt"], () =>
    listedPeople().map((person) => personList(listOf(person))),
  );
  watch(["listedPerson", "day"], () => {
    control("#print-person").disabled = !listedPeople().some(hasWork);
    control("#print-people").disabled = !people.some(hasWork);
  });
  $("#print-person").onclick = () => printLists(listedPeople());
  $("#print-people").onclick = () => printLists(people);
}
