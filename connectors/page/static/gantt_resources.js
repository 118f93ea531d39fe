// What people and tools add to the Gantt chart: their rows, and the waits on the machines' rows.

const FEW_ROWS = 30;
const SPARE_UNITS = 4; // A tool's units that no step takes get rows up to this number.
const TOUCHING = 0.02; // Minutes. Times are rounded, so one bar may seem to begin before another has ended.

function placeOf(minutes) {
  const { axis, timeline } = view;
  return axis.plant && Number.isFinite(minutes) ? axis.ofInstant(resourcesOf(timeline).instant(minutes)) : minutes;
}

const spanOf = ({ start, end }) => [placeOf(start), placeOf(end)];

// A row with no steps of its own. Its `bars` are laid out when it first comes into sight.
function extraRow(name, layOutBars, fields) {
  let bars = null;
  const row = { name, steps: [], formerSteps: [], lanes: 1, off: [], outages: [], ...fields };
  row.bars = () => (bars ??= layOutBars());
  row.barAt = (place, near, y) => {
    const under = (reach) =>
      row.bars().findLast((bar) => {
        const { y: top, height } = boxOf(row, bar);
        return bar.from - reach <= place && place <= bar.to + reach && top <= y && y <= top + height;
      });
    return under(0) ?? under(near);
  };
  return row;
}

// Each stint is as high as its share of the person, and takes the first free band that it fits, or the widest.
function sideBySide(stints) {
  let open = [];
  return stints.map((stint) => {
    open = open.filter((bar) => bar.stint.end > stint.start + TOUCHING).sort((a, b) => a.top - b.top);
    const edges = [0, ...open.flatMap(({ top, share }) => [top, top + share]), 1];
    const bands = edges.flatMap((top, i) => (i % 2 ? [] : [{ top, room: edges[i + 1] - top }]));
    const wanted = stint.task.attention ?? 1;
    const { top, room } = bands.find((band) => band.room > wanted - 1e-6) ?? bands.sort((a, b) => b.room - a.room)[0];
    const [from, to] = spanOf(stint);
    const bar = { stint, step: stint.step, from, to, top, share: Math.min(wanted, room), label: stint.step.machine.name };
    bar.describe = () => describeStint(stint);
    open.push(bar);
    return bar;
  });
}

function describeStint(stint) {
  const { text } = resourcesOf(view.timeline);
  const { person, task, step } = stint;
  return [
    el("b", {}, `${person.name}: ${task.words} on ${step.machine.name}`),
    `${step.order.id}, step ${step.step}: ${number(step.order.quantity)} × ${step.order.part}`,
    `${text(stint.start)} to ${text(stint.end)}`,
    `Skill: ${task.skill}`,
    handOverText(stint) && capitalised(handOverText(stint)),
  ];
}

// One with no shifts is there whenever a machine works.
function personRow(person, resources) {
  const closes = [-Infinity, ...(person.shifts ?? []).map(([, end]) => end)];
  const between = person.shifts ? closes.map((start, i) => ({ start, end: person.shifts[i]?.[0] ?? Infinity })) : [];
  const isAbsence = ({ kind }) => kind === "absence";
  const ahead = person.away.filter(({ end }) => end > resources.now).slice(0, 3);
  return extraRow(person.name, () => sideBySide(person.stints), {
    off: [...between, ...person.away.filter((each) => !isAbsence(each))].map(spanOf),
    outages: person.away.filter(isAbsence).map(spanOf),
    remark: [aboutPerson(person), ...ahead.map((each) => awayText(resources, each))].join(" "),
    choose: () => choosePerson(person.name),
  });
}

// Units are alike, so a step takes the first that is free. A running one holds it from now.
function toolRows({ name, count: units, steps }, { now, minutesOf }) {
  const uses = steps.map((step) => ({ step, start: Math.max(minutesOf(step, "start"), now), end: minutesOf(step, "end") }));
  const rows = Array.from({ length: clamp(units, 1, SPARE_UNITS) }, () => []);
  for (const use of uses.sort((a, b) => a.start - b.start || a.end - b.end)) {
    const free = rows.find((own) => !own.length || own.at(-1).end <= use.start + TOUCHING);
    if (free) free.push(use);
    else rows.push([use]);
  }
  const bar = (use) => {
    const [[from, to], { step }] = [spanOf(use), use];
    return { step, from, to, top: 0, share: 1, describe: () => describeStep(step) };
  };
  const remark = `The shop has ${number(units)}. ${count(new Set(steps).size, "step")} to come with it.`;
  return rows.map((own, index) =>
    extraRow(units > 1 ? `${name} (${index + 1} of ${number(units)})` : name, () => own.map(bar), { remark, choose: () => {} }),
  );
}

extras.rows = () => {
  const resources = resourcesOf(view.timeline);
  if (!resources) return [];
  const teams = new Map();
  for (const person of $("#show-people")?.checked ? resources.people : [])
    teams.set(person.team, [...(teams.get(person.team) ?? []), personRow(person, resources)]);
  const tools = $("#show-tools")?.checked ? resources.tools.flatMap((tool) => toolRows(tool, resources)) : [];
  const groups = [...teams.values(), tools].filter((group) => group.length);
  for (const group of groups) group[0].opensGroup = true;
  for (const row of present([groups[0]?.[0], tools[0]])) row.opensKind = true;
  return groups.flat();
};

function boxOf(row, { from, to, top, share }) {
  const [x, whole] = [xOf(view, from), ROW - 3];
  return { x, y: yOf(view, row) + 2 + top * whole, width: Math.max(xOf(view, to) - x, 1), height: share * whole };
}

const isInSight = (from, to) => to >= view.from && from <= view.to;
const isFaint = (step) => view.order != null && step.order !== view.order;

function drawExtraRow(pen, row) {
  if (row.opensKind) box(pen, COLOURS.muted, 0, yOf(view, row), view.width, 1);
  for (const bar of row.bars()) {
    if (!isInSight(bar.from, bar.to)) continue;
    const { x, y, width, height } = boxOf(row, bar);
    const [isLate, isSetup] = [bar.step.order.late > 0, bar.stint?.task.phase === "setup"];
    pen.globalAlpha = isFaint(bar.step) ? 0.28 : 1;
    const colour = isSetup ? (isLate ? "late-setup" : "setup") : isLate ? "late" : "work";
    box(pen, COLOURS[colour], x, y, width > 3 ? width - 1 : width, Math.max(height - 1, 1));
    pen.globalAlpha = 1;
    const left = Math.max(x, view.left);
    const room = Math.min(x + width, view.width) - left - 6;
    if (room < 20 || height < 10) continue;
    pen.font = font(500, height < 14 ? 9 : 11);
    pen.fillStyle = isFaint(bar.step) ? COLOURS.muted : "white";
    const label = bar.label ? fitted(pen, bar.label, room) : barLabel(pen, bar.step.order.id, room);
    if (label === bar.label || !bar.label || room > 60) pen.fillText(label, left + 3, y + height / 2);
  }
}

// A pause hollows the bar out. A line before a bar is the time in which the machine and the lot stand ready.
function drawWaits(pen, machine) {
  for (const step of machine.steps) {
    if (!step.pauses && step.heldSince == null) continue;
    const since = step.heldSince == null ? step.from : placeOf(step.heldSince);
    if (!isInSight(since, step.to)) continue;
    const { x, y, height } = barOf(view, step);
    for (const [from, to] of extras.pauses(step).map((span) => span.map((place) => xOf(view, place)))) {
      pen.globalAlpha = 1;
      box(pen, "white", from, y, to - from, height);
      pen.globalAlpha = isFaint(step) ? 0.28 : 1;
      box(pen, COLOURS["warn-bar"], from, y, to - from, height);
      box(pen, COLOURS["warn-soft"], from, y + 1, to - from, height - 2);
    }
    pen.globalAlpha = isFaint(step) ? 0.28 : 1;
    box(pen, COLOURS["warn-bar"], xOf(view, since), y + height / 2 - 1, Math.max(x - xOf(view, since), 0), 2);
  }
  pen.globalAlpha = 1;
}

extras.rests = (timeline, machine, axis) => {
  const { rests, instant } = resourcesOf(timeline) ?? {};
  return rests?.get(machine.name).map((span) => span.map((minutes) => axis.ofInstant(instant(minutes)))) ?? [];
};
extras.pauses = (step) => step.pauses?.map(spanOf) ?? [];
extras.draw = (pen, row) => (row.bars ? drawExtraRow(pen, row) : drawWaits(pen, row));
extras.heldUpAt = (machine, place) =>
  machine.steps.find((step) => step.heldSince != null && place < step.from && placeOf(step.heldSince) <= place);

const units = staff.tools.reduce((sum, tool) => sum + clamp(tool.count, 1, SPARE_UNITS), 0);
for (const toggle of present([$("#show-people"), $("#show-tools")])) {
  toggle.checked = plan.machines.length + staff.people.length + units <= FEW_ROWS;
  toggle.onchange = () => {
    showTimeline(view.timeline, view.showsMoves);
    const firsts = view.rows.filter((row) => row.opensKind);
    const first = toggle.id === "show-people" ? firsts[0] : firsts.at(-1);
    if (toggle.checked && first) frame.scrollTop = (first.row - 2) * ROW;
  };
}
