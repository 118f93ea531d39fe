// Draws what lies in the chart's rows: bars, waits, idle time, former places and the traced order.

import { present } from "../../common/dom.js";
import { changedMachine } from "../plan.js";
import { barOf, boxOf, boxOfSpan, pixelsPerMinute, ROW, xOf, xOfTime, yOf } from "./geometry.js";
import { barLabel, fill, fitted, font, hatching, line, outline, write } from "./pen.js";

const FAINT = 0.28;

/** @param {View} view @param {Step} step */
const isFaint = (view, step) => view.order != null && step.order !== view.order;

/** @param {Step} step */
const isLate = (step) => step.order.lateBy != null && step.state !== "done";

/** @param {View} view @param {number} from @param {number} to */
const isInSight = (view, from, to) => to >= view.from && from <= view.to;

/** @param {View} view @param {Step} step @returns {Span[]} */
const pausesOf = ({ axis }, step) => step.pauses?.map(({ start, end }) => [axis.place(start), axis.place(end)]) ?? [];

/** @param {Pen} pen @param {View} view @param {Bar} bar */
function drawBar(pen, view, bar) {
  const { step, stint, row } = bar;
  const box = boxOf(view, bar);
  if (box.width > 3) box.width -= 1;
  if (!row.machine) box.height = Math.max(box.height - 1, 1);
  const [work, setup] = isLate(step) ? ["late", "late-setup"] : ["work", "setup"];
  pen.globalAlpha = isFaint(view, step) ? FAINT : 1;
  if (!row.machine) return fill(pen, stint?.task.phase === "setup" ? setup : work, box);
  fill(pen, step.state === "done" ? "done" : work, box);
  const setupWidth = step.setUp == null ? 0 : Math.min(xOfTime(view, step.setUp) - box.x, box.width);
  if (setupWidth >= 1) fill(pen, setup, { ...box, width: setupWidth });
  if (!view.showsMoves || !step.was) return;
  if (changedMachine(step)) outline(pen, { paint: "moved", width: 2 }, box);
  else fill(pen, "moved", { ...box, y: box.y + box.height - 2, height: 2 });
}

/** @param {Pen} pen @param {View} view @param {ChartRow} row */
function drawBars(pen, view, row) {
  let drawnTo = -Infinity;
  for (const bar of row.bars()) {
    if (!isInSight(view, bar.from, bar.to)) continue;
    const { step } = bar;
    const isMarked = isLate(step) || step.order === view.order || (view.showsMoves && changedMachine(step));
    // Many bars may fall on one pixel.
    if (!isMarked && bar.share === 1 && xOf(view, bar.to) < drawnTo + 1) continue;
    drawnTo = Math.max(xOf(view, bar.to), xOf(view, bar.from) + 1);
    drawBar(pen, view, bar);
  }
  pen.globalAlpha = 1;
}

/**
 * A pause hollows the bar out. A line before a bar is the time in which the machine and the lot stand ready.
 * @param {Pen} pen @param {View} view @param {ChartRow} row
 */
function drawWaits(pen, view, row) {
  for (const bar of row.machine ? row.bars() : []) {
    const { step } = bar;
    if (!step.pauses && !step.heldUp) continue;
    const since = step.heldUp ? view.axis.place(step.heldUp.since) : bar.from;
    if (!isInSight(view, since, bar.to)) continue;
    const strength = isFaint(view, step) ? FAINT : 1;
    for (const [from, to] of pausesOf(view, step)) {
      const box = boxOf(view, { ...bar, from, to });
      pen.globalAlpha = 1;
      fill(pen, "white", box);
      pen.globalAlpha = strength;
      fill(pen, "warn-bar", box);
      fill(pen, "warn-soft", { ...box, y: box.y + 1, height: box.height - 2 });
    }
    const wait = boxOf(view, { ...bar, from: since, to: bar.from });
    pen.globalAlpha = strength;
    if (since < bar.from) fill(pen, "warn-bar", { ...wait, y: wait.y + wait.height / 2 - 1, height: 2 });
  }
  pen.globalAlpha = 1;
}

/** It lies over the bars, so a lot that rests overnight shows as paused. @param {Pen} pen @param {View} view @param {ChartRow} row */
function drawIdleTime(pen, view, row) {
  const y = yOf(view, row) + 1;
  /** @param {Span[]} spans @param {string | CanvasPattern} paint */
  function cover(spans, paint) {
    for (const [from, to] of spans) {
      if (from >= to || !isInSight(view, from, to)) continue;
      const x = xOf(view, Math.max(from, view.from));
      fill(pen, paint, { x, y, width: xOf(view, Math.min(to, view.to)) - x, height: ROW - 1 });
    }
  }
  pen.globalAlpha = 0.8;
  cover(row.off, "off");
  pen.globalAlpha = 1;
  cover(row.outages, hatching(pen));
}

/** @param {View} view @param {Bar} bar @returns {Span} */
function longestWorkingPart(view, bar) {
  const last = Math.min(bar.to, view.to);
  let from = Math.max(bar.from, view.from);
  /** @type {Span} */
  let best = [0, 0];
  const pauses = bar.row.machine ? pausesOf(view, bar.step) : [];
  const idle = [...bar.row.off, ...bar.row.outages, ...pauses].filter(([a, b]) => a < b && b > from && a < last);
  for (const [stops, resumes] of [...idle.sort((a, b) => a[0] - b[0]), [last, last]]) {
    if (stops - from > best[1] - best[0]) best = [from, stops];
    from = Math.max(from, resumes);
  }
  return best;
}

/** A person's bar is named by its machine, and any other by its order. @param {Pen} pen @param {Bar} bar @param {number} room */
function labelOf(pen, { step, stint }, room) {
  if (!stint) return barLabel(pen, step.order.id, room);
  const label = fitted(pen, step.machine.name, room);
  return label === step.machine.name || room > 60 ? label : "";
}

/** @param {Pen} pen @param {View} view @param {ChartRow} row */
function drawLabels(pen, view, row) {
  const shortest = 26 / pixelsPerMinute(view);
  for (const bar of row.bars()) {
    if (bar.to - bar.from < shortest || !isInSight(view, bar.from, bar.to)) continue;
    const [from, to] = longestWorkingPart(view, bar);
    const { x, y, width, height } = boxOf(view, { ...bar, from, to });
    if (width < 26 || height < 10) continue;
    pen.font = font(500, height < 14 ? 9 : 11);
    const paint = bar.step.state === "done" || isFaint(view, bar.step) ? "muted" : "white";
    write(pen, paint, labelOf(pen, bar, width - 6), [x + 3, y + height / 2 + (row.machine ? 1 : 0)]);
  }
}

/** @param {Pen} pen @param {View} view @param {ChartRow} row */
function drawFormerPlaces(pen, view, row) {
  for (const step of view.showsMoves ? (row.formerSteps ?? []) : []) {
    const isShown = view.order ? step.order === view.order : changedMachine(step);
    if (!isShown || !step.was) continue;
    const box = boxOfSpan(view, row, [step.was.start, step.was.end]);
    if (box.x < view.width && box.x + box.width > 0) outline(pen, { paint: "moved", width: 1.2, dashes: [3, 2] }, box);
  }
}

/** A line takes the lot to its next machine, and a dotted one is its wait there. @param {Pen} pen @param {View} view */
function drawTrace(pen, view) {
  let previous = null;
  for (const bar of present(view.order?.steps.map((step) => barOf(view, step)) ?? [])) {
    const [{ ready, waits }, box] = [bar.step, boxOf(view, bar)];
    const start = [box.x, box.y + box.height / 2];
    const arrival = waits && ready != null ? [xOfTime(view, ready), start[1]] : start;
    if (previous) line(pen, { paint: "ink", width: 1.3 }, [previous, arrival]);
    if (waits) line(pen, { paint: "warn-bar", width: 3, dashes: [3, 2] }, [arrival, start]);
    outline(pen, { paint: "ink", width: 1.5 }, box);
    previous = [box.x + box.width, start[1]];
  }
}

/** @param {Pen} pen @param {View} view @param {ChartRow[]} rows */
export function drawRows(pen, view, rows) {
  for (const draw of [drawBars, drawWaits, drawIdleTime, drawLabels, drawFormerPlaces]) {
    for (const row of rows) draw(pen, view, row);
  }
  drawTrace(pen, view);
}
