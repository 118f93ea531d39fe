// Orders, steps, machines and people in words, the same wherever they are shown.

import { capitalised, present } from "../common/dom.js";
import { situation } from "./data.js";
import { number } from "./numbers.js";
import { dayText, hasDates, lengthText, timeText, workText } from "./times.js";

const marks = new Map(situation.marks);

/** @param {string} name */
export const isDown = (name) => marks.get(name) === "down";

/** @param {string} name */
export const hasOutage = (name) => marks.has(name);

/** @param {string} name */
export const machineText = (name) => (isDown(name) ? `${name} (down)` : name);

/** For a choice, where an outage that is still to come matters too. @param {string} name */
export const machineChoice = (name) => (marks.has(name) ? `${name} (${marks.get(name)})` : name);

/** @param {string[]} names */
export const routeText = (names) => names.map(machineText).join(" > ");

/** @param {Order} order */
export const routeOf = (order) => routeText(order.steps.map((step) => step.machine.name));

/** @param {Order} order */
export const dueText = ({ due, dueDay }) => (dueDay == null ? timeText(due) : dayText(dueDay));

/** @param {Order} order */
export const lateText = ({ lateBy }) => `${lateBy}${hasDates ? "" : " min"} late`;

/** The whole lot, and what is left of it if that is less. @param {Order | Step} lot */
export function quantityText({ quantity, left }) {
  return left == null || left === quantity ? number(quantity) : `${number(quantity)} (${number(left)} left)`;
}

/** @param {Step} step */
export const stateText = ({ state, assumed }) => (state && assumed ? `assumed ${state}` : state);

/** What follows the length of a wait. @param {Step} step */
export function causeText({ waits, waitsFor, heldUp }) {
  if (!waitsFor) return "";
  return heldUp && waits > heldUp.lost + 1 ? `, ${lengthText(heldUp.lost)} of it for ${waitsFor}` : ` for ${waitsFor}`;
}

/** Where names are left out, the skills stand for them. @param {Step} step */
function whoText(step) {
  const tasks = [...new Set(step.stints?.map((stint) => stint.task))];
  return step.who ?? (tasks.map(({ words, skill }) => `${words}: skill ${skill}`).join("; ") || null);
}

/** @param {Step} step */
function pausesText({ pauses }) {
  if (!pauses) return null;
  const skills = [...new Set(pauses.map(({ task }) => task.skill))].join(" or ");
  const length = pauses.reduce((sum, { lost }) => sum + lost, 0);
  return `pauses ${lengthText(length)} for someone with the skill ${skills}`;
}

/** Its people, tools and material, as sentences with no full stop. @param {Step} step */
export function needsOf(step) {
  const [tools, material] = [step.tools && `tools: ${step.tools}`, step.material && `material: ${step.material}`];
  return present([whoText(step), tools, material, pausesText(step)]).map(capitalised);
}

/** @param {(string | false | null | undefined)[]} parts */
export const sentences = (parts) =>
  present(parts)
    .map((each) => `${each}.`)
    .join(" ");

/** @param {Person} person */
export function aboutPerson({ skills, team }) {
  return sentences([skills.length > 0 && `Skills: ${skills.join(", ")}`, team && `Team: ${team}`]);
}

/** @param {Away} away */
export function awayText({ start, end }) {
  const since = start > -Infinity ? ` from ${timeText(start)}` : "";
  return `Away${since} until ${end < Infinity ? timeText(end) : "further notice"}.`;
}

/** Who has the same phase just before and just after. @param {Stint} stint */
export function handOverText(stint) {
  const own = stint.step.stints ?? [];
  /** @param {number} offset @param {string} words */
  function other(offset, words) {
    const { task, person } = own[own.indexOf(stint) + offset] ?? {};
    return task?.phase === stint.task.phase && person && person !== stint.person && `${words} ${person.name}`;
  }
  return present([other(-1, "takes over from"), other(1, "hands over to")]).join(", ") || null;
}

/**
 * An order's lateness in an answer: on the clock where that is known, and otherwise in working time.
 * @param {number | null} minutes Null for a deferred order. @param {number | null} [onTheClock]
 */
export function latenessText(minutes, onTheClock) {
  if (minutes == null) return "deferred";
  if (minutes <= 0.001) return "on time";
  return `${onTheClock ? lengthText(onTheClock) : workText(minutes)} late`;
}

/** As in connectors/display/risk.py. @param {number} chance */
export function chanceText(chance) {
  if (chance > 0.99) return "over 99%";
  return chance < 0.01 ? "under 1%" : `${Math.floor(chance * 100 + 1e-9)}%`;
}
