// A timeline's people, tools and material as linked records.

import { rowsOf } from "./data.js";

/** @param {GivenResources | undefined} given @param {Step[]} steps @returns {Resources} */
export function linkResources(given, steps) {
  if (!given) return { now: 0, people: [], tools: [], midnights: [] };
  const people = readPeople(given);
  linkStints(given, steps, people);
  for (const { step, since, lost } of rowsOf(given.heldUp)) steps[step].heldUp = { since, lost };
  for (const name of /** @type {const} */ (["who", "tools", "material"])) {
    for (const [text, rows] of given.words[name]) {
      for (const row of rows) steps[row][name] = text;
    }
  }
  /** @type {Tool[]} */
  const tools = given.tools.map(({ tool, count }) => ({ name: tool, count, steps: [] }));
  for (const { step, tool } of rowsOf(given.held)) tools[tool].steps.push(steps[step]);
  return { people, tools, now: given.now, midnights: given.midnights };
}

/** @param {GivenResources} given */
function readPeople(given) {
  /** @type {Person[]} */
  const people = given.people.map(({ person, skills, team, calendar, hidden }) => ({
    name: person,
    skills: skills ?? [],
    team,
    hidden,
    shifts: given.shifts[calendar],
    dayStarts: given.dayStarts[calendar] ?? given.midnights,
    stints: [],
    away: [],
  }));
  for (const { person, kind, start, end } of rowsOf(given.away)) {
    people[person].away.push({ kind, start: start ?? -Infinity, end: end ?? Infinity });
  }
  return people;
}

/** @param {GivenResources} given @param {Step[]} steps @param {Person[]} people */
function linkStints(given, steps, people) {
  /** @type {Stint[]} */
  const stints = rowsOf(given.stints).map(({ step, person, task, start, end }) => ({
    step: steps[step],
    person: people[person],
    task: given.tasks[task],
    start,
    end,
  }));
  for (const stint of stints) {
    stint.step.stints ??= [];
    stint.step.stints.push(stint);
    stint.person?.stints.push(stint);
  }
  for (const person of people) person.stints.sort((a, b) => a.start - b.start || a.end - b.end);
  for (const { stint, start, lost } of rowsOf(given.pauses)) {
    const { step, task, start: end } = stints[stint];
    step.pauses ??= [];
    step.pauses.push({ start, end, lost, task });
  }
}
