// Gives machines, people and tools their rows, and all times their places on the axis.

import { present } from "../../common/dom.js";
import { data } from "../data.js";
import { clamp, count, number } from "../numbers.js";
import { plan } from "../plan.js";
import { hasDates, now } from "../times.js";
import { aboutPerson, awayText, sentences } from "../words.js";
import { timeAxis } from "./axis.js";

const IDLE_LEAD = 24 * 60;
const MOST_LANES = 4;
const SPARE_UNITS = 4; // A tool's units that no step takes get rows up to this number.
const TOUCHING = 0.02; // Times are rounded, so one bar may seem to begin before another has ended.

/** @typedef {{step: Step, start: Time, end: Time, top: number, share: number, stint?: Stint}} Use */

/** @param {Axis} axis @param {Span[]} spans @returns {Span[]} */
const placed = (axis, spans) => spans.map(([from, to]) => [axis.place(from), axis.place(to)]);

/** @param {Axis} axis @param {Omit<ChartRow, "bars" | "index">} fields @param {() => Use[]} uses @returns {ChartRow} */
function chartRow(axis, fields, uses) {
  /** @type {Bar[] | undefined} */
  let bars;
  const row = {
    ...fields,
    index: 0,
    off: placed(axis, fields.off),
    outages: placed(axis, fields.outages),
    /** @returns {Bar[]} */
    bars() {
      bars ??= uses().map(({ start, end, ...rest }) => ({
        ...rest,
        row,
        from: axis.place(start),
        to: axis.place(end),
      }));
      return bars;
    },
  };
  return row;
}

/** Lots at a subcontractor may overlap, and then share the row. @param {Step[]} steps @returns {Use[]} */
function inLanes(steps) {
  /** @type {Time[]} */
  const busyUntil = [];
  const byStart = [...steps].sort((a, b) => a.start - b.start || a.end - b.end);
  const lanes = byStart.map(({ start, end }) => {
    const free = busyUntil.findIndex((until) => until <= start + TOUCHING);
    const other = busyUntil.length < MOST_LANES ? busyUntil.length : busyUntil.indexOf(Math.min(...busyUntil));
    const lane = free < 0 ? other : free;
    busyUntil[lane] = end;
    return lane;
  });
  const share = 1 / busyUntil.length;
  return byStart.map((step, i) => ({ step, start: step.start, end: step.end, top: lanes[i] * share, share }));
}

/** In the page's groups. @param {Timeline} timeline @param {Axis} axis */
function machineRows(timeline, axis) {
  const byName = new Map(timeline.machines.map((machine) => [machine.name, machine]));
  const groups = data.groups.map((group) => present(group.machines.map((i) => byName.get(data.machines[i].machine))));
  const grouped = new Set(groups.flat());
  const offShiftOf = new Map(timeline.offShiftOf);
  /** @param {Machine} machine */
  function machineRow(machine) {
    const { name, index, steps } = machine;
    const own = timeline.outages.filter((outage) => outage.machine === name);
    /** @type {Span[]} */
    const outages = own.map(({ span: [from, to] }) => [from ?? -Infinity, to ?? Infinity]);
    const off = timeline.offShift[offShiftOf.get(name) ?? -1] ?? [];
    const remark = timeline === plan ? data.machines[index].remark : "";
    const fields = { name, machine, off, outages, remark, formerSteps: [] };
    return chartRow(axis, { kind: "machine", ...fields }, () => inLanes(steps));
  }
  return [...groups, timeline.machines.filter((each) => !grouped.has(each))].map((own) => own.map(machineRow));
}

/**
 * Each stint is as high as its share of the person, and takes the first free band that it fits, or the widest.
 * @param {Stint[]} stints
 */
function sideBySide(stints) {
  /** @type {Use[]} */
  let open = [];
  return stints.map((stint) => {
    const { step, start, end, task } = stint;
    open = open.filter((use) => use.end > start + TOUCHING).sort((a, b) => a.top - b.top);
    const edges = [0, ...open.flatMap(({ top, share }) => [top, top + share]), 1];
    const bands = edges.flatMap((top, i) => (i % 2 ? [] : [{ top, room: edges[i + 1] - top }]));
    const wanted = task.attention ?? 1;
    const { top, room } = bands.find((band) => band.room > wanted - 1e-6) ?? bands.sort((a, b) => b.room - a.room)[0];
    const use = { stint, step, start, end, top, share: Math.min(wanted, room) };
    open.push(use);
    return use;
  });
}

/** One with no shifts is there whenever a machine works. @param {Person} person @param {Time} now @param {Axis} axis */
function personRow(person, now, axis) {
  const { name, shifts, away, stints } = person;
  const closes = shifts ? [-Infinity, ...shifts.map(([, end]) => end)] : [];
  /** @type {Span[]} */
  const rests = closes.map((start, i) => [start, shifts?.[i]?.[0] ?? Infinity]);
  /** @param {boolean} isAbsence @returns {Span[]} */
  const spansAway = (isAbsence) =>
    away.filter(({ kind }) => (kind === "absence") === isAbsence).map(({ start, end }) => [start, end]);
  const ahead = away.filter(({ end }) => end > now).slice(0, 3);
  const remark = [aboutPerson(person), ...ahead.map(awayText)].join(" ");
  const fields = { name, off: [...rests, ...spansAway(false)], outages: spansAway(true), remark };
  return chartRow(axis, { kind: "person", ...fields }, () => sideBySide(stints));
}

/** In teams. @param {Resources} resources @param {Axis} axis */
function peopleRows({ people, now }, axis) {
  const teams = [...new Set(people.map((person) => person.team))];
  return teams.map((team) => people.filter((each) => each.team === team).map((each) => personRow(each, now, axis)));
}

/** @param {Tool} tool */
export const leastRows = (tool) => clamp(tool.count, 1, SPARE_UNITS);

/**
 * Units are alike, so a step takes the first that is free. A running one holds it from now.
 * @param {Tool} tool @param {Time} now @param {Axis} axis
 */
function toolRows(tool, now, axis) {
  const uses = tool.steps.map((step) => ({ step, start: Math.max(step.start, now), end: step.end, top: 0, share: 1 }));
  /** @type {Use[][]} */
  const units = Array.from({ length: leastRows(tool) }, () => []);
  for (const use of uses.sort((a, b) => a.start - b.start || a.end - b.end)) {
    const free = units.find((own) => (own.at(-1)?.end ?? -Infinity) <= use.start + TOUCHING);
    if (free) free.push(use);
    else units.push([use]);
  }
  const steps = count(new Set(tool.steps).size, "step");
  const remark = sentences([`The shop has ${number(tool.count)}`, `${steps} to come with it`]);
  return units.map((own, index) => {
    const name = tool.count > 1 ? `${tool.name} (${index + 1} of ${number(tool.count)})` : tool.name;
    return chartRow(axis, { kind: "tool", name, off: [], outages: [], remark }, () => own);
  });
}

/** @param {import("../state.js").State} state @returns {ChartLayout} */
export function layOut({ timeline, hidesClosed, showsPeople, showsTools }) {
  const { resources, steps, start } = timeline;
  const axis = timeAxis(hidesClosed ? timeline.plant : null);
  const groups = [
    ...machineRows(timeline, axis),
    ...(showsPeople ? peopleRows(resources, axis) : []),
    showsTools ? resources.tools.flatMap((tool) => toolRows(tool, resources.now, axis)) : [],
  ];
  for (const group of groups.filter((own) => own.length)) group[0].opensGroup = true;
  const rows = groups.flat();
  const rowOf = new Map();
  for (const [index, row] of rows.entries()) {
    Object.assign(row, { index, opensKind: index > 0 && rows[index - 1].kind !== row.kind });
    if (row.machine) rowOf.set(row.machine, row);
  }
  // The days of the period that passed before there was any work are left out.
  const busyFrom = steps.reduce((least, step) => Math.min(least, step.start), hasDates ? now() : start);
  let first = steps.length ? Math.max(start, busyFrom - IDLE_LEAD) : start;
  let last = first + 60;
  for (const step of steps) {
    rowOf.get(step.was?.machine)?.formerSteps.push(step);
    first = Math.min(first, step.start);
    last = Math.max(last, step.end);
  }
  return { axis, rows, rowOf, first: axis.place(first), last: Math.max(axis.place(last), axis.place(first) + 60) };
}
