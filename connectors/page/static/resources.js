// A timeline's people, tools and material as linked records, and the words for them.
//
// Their times are minutes on the wall clock since the `base`, or with no dates since the period's start.

const lengthOf = (minutes) => (plan.plant ? lengthText(Math.max(minutes, 1)) : wholeMinutes(minutes));

function resourcesOf(timeline) {
  if (timeline.resources && !timeline.linked) timeline.linked = linkResources(timeline);
  return timeline.linked;
}

function linkResources({ resources: given, steps, plant }) {
  const people = given.people.map(({ person, skills, team, calendar, hidden }) => ({
    name: person,
    skills: skills ?? [],
    team,
    hidden,
    shifts: given.shifts[calendar],
    stints: [],
    away: [],
  }));
  for (const { person, kind, start, end } of rowsOf(given.away))
    people[person].away.push({ kind, start: start ?? -Infinity, end: end ?? Infinity });

  const stints = rowsOf(given.stints);
  for (const stint of stints) {
    [stint.step, stint.person, stint.task] = [steps[stint.step], people[stint.person], given.tasks[stint.task]];
    (stint.step.stints ??= []).push(stint);
    stint.person?.stints.push(stint);
  }
  for (const person of people) person.stints.sort((a, b) => a.start - b.start || a.end - b.end);
  for (const { stint, start, lost } of rowsOf(given.pauses)) {
    const { step, task, start: end } = stints[stint];
    (step.pauses ??= []).push({ start, end, lost, task });
  }
  const minutesOf = (step, edge) => (plant ? (step[`${edge}At`] - given.base) / MINUTE : step[edge]);
  for (const { step: index, since, lost } of rowsOf(given.heldUp)) {
    const step = Object.assign(steps[index], { heldSince: since, heldFor: lost });
    if (step.waits > lost + 1) step.partOfWait = `${lengthOf(lost)} of it `;
  }
  for (const [name, texts] of Object.entries(given.words))
    for (const [text, rows] of texts) for (const index of rows) steps[index][name] = text;

  const tools = given.tools.map(({ tool, count }) => ({ name: tool, count, steps: [] }));
  for (const { step, tool } of rowsOf(given.held)) tools[tool].steps.push(steps[step]);
  const instant = (minutes) => (plant ? given.base + minutes * MINUTE : null);
  const text = (minutes) => momentText(instant(minutes), minutes);
  const rests = new Map(given.calendars.map(([machine, calendar]) => [machine, given.rests[calendar] ?? []]));
  return { people, tools, rests, now: given.now, instant, minutesOf, text };
}

const staff = resourcesOf(plan);
const aboutPerson = ({ skills, team }) =>
  present([skills.length > 0 && `Skills: ${skills.join(", ")}.`, team && `Team: ${team}.`]).join(" ");

function awayText({ text }, { start, end }) {
  const since = start > -Infinity ? ` from ${text(start)}` : "";
  return `Away${since} until ${end < Infinity ? text(end) : "further notice"}.`;
}

// Who has the same phase just before and just after.
function handOverText(stint) {
  const own = stint.step.stints;
  const other = (offset, words) => {
    const { task, person } = own[own.indexOf(stint) + offset] ?? {};
    return task?.phase === stint.task.phase && person && person !== stint.person && `${words} ${person.name}`;
  };
  return present([other(-1, "takes over from"), other(1, "hands over to")]).join(", ") || null;
}

// Where names are left out, the skills stand for them.
function whoText(step) {
  const tasks = [...new Set(step.stints?.map((stint) => stint.task))];
  return step.who ?? (tasks.map(({ words, skill }) => `${words}: skill ${skill}`).join("; ") || null);
}

function pausesText({ pauses }) {
  if (!pauses) return null;
  const skills = [...new Set(pauses.map(({ task }) => task.skill))].join(" or ");
  return `pauses ${lengthOf(pauses.reduce((sum, { lost }) => sum + lost, 0))} for someone with the skill ${skills}`;
}

const capitalised = (words) => words[0].toUpperCase() + words.slice(1);

extras.needs = (step) =>
  present([
    whoText(step),
    step.tools && `tools: ${step.tools}`,
    step.material && `material: ${step.material}`,
    pausesText(step),
  ]).map(capitalised);

extras.holdUp = (step) => step.heldSince != null && `Its start waits ${lengthOf(step.heldFor)} for ${step.waitsFor}`;
