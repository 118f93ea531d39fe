// Draws the chart's frame round its rows. Only what is in sight is drawn, so the plan's size hardly matters.

import { clamp } from "../numbers.js";
import { machineText } from "../words.js";
import { ticksOf } from "./axis.js";
import { drawRows } from "./draw_rows.js";
import { HEAD, pixelsPerMinute, ROW, xOf, yOf } from "./geometry.js";
import { fill, fitted, font, within, write } from "./pen.js";

/** @param {ChartRow} row */
export const rowTitle = (row) => (row.machine ? machineText(row.name) : row.name);

/** @param {Pen} pen @param {View} view @param {{at: number, text: string} | null} now */
export function drawChart(pen, view, now) {
  const { width, height, left, scrolled } = view;
  const ticks = ticksOf(view, pixelsPerMinute(view));
  const rows = view.rows.slice(Math.floor(scrolled / ROW), Math.ceil((scrolled + height - HEAD) / ROW));
  pen.clearRect(0, 0, width, height);
  pen.textBaseline = "middle";
  within(pen, { x: left, y: HEAD, width, height }, () => {
    drawGrid(pen, view, ticks, rows);
    drawRows(pen, view, rows);
  });
  within(pen, { x: 0, y: HEAD, width, height }, () => {
    for (const row of rows) drawRowName(pen, view, row);
  });
  within(pen, { x: left, y: 0, width, height }, () => {
    drawAxis(pen, view, ticks);
    if (now) drawMarker(pen, view, now.at, now.text, "ink");
    if (view.order?.due != null) drawMarker(pen, view, view.axis.place(view.order.due), "due", "bad");
  });
}

/** @param {Pen} pen @param {View} view @param {Ticks} ticks @param {ChartRow[]} rows */
function drawGrid(pen, view, { days, marks }, rows) {
  /** @param {number} place */
  const upright = (place) => ({ x: Math.round(xOf(view, place)), y: HEAD, width: 1, height: view.height });
  for (const { at } of marks) fill(pen, "track", upright(at));
  for (const { from } of days) fill(pen, "line", upright(from));
  for (const row of rows) {
    const paint = row.opensKind ? "muted" : row.opensGroup ? "line" : "track";
    fill(pen, paint, { x: 0, y: yOf(view, row), width: view.width, height: 1 });
  }
}

/** @param {Pen} pen @param {View} view @param {ChartRow} row */
function drawRowName(pen, view, row) {
  const y = yOf(view, row);
  const isVisited = view.order?.steps.some((step) => step.machine === row.machine);
  if (row.opensGroup) fill(pen, row.opensKind ? "muted" : "line", { x: 0, y, width: view.left, height: 1 });
  pen.font = font(isVisited ? 700 : 400, 12);
  write(pen, row.outages.length ? "bad" : "ink", fitted(pen, rowTitle(row), view.left - 10), [4, y + ROW / 2 + 1]);
  fill(pen, "line", { x: view.left - 1, y, width: 1, height: ROW });
}

/** @param {Pen} pen @param {View} view @param {Ticks} ticks */
function drawAxis(pen, view, { days, marks }) {
  pen.font = font(600, 12);
  for (const { from, to, titles } of days) {
    const [x, end] = [Math.max(xOf(view, from), view.left), Math.min(xOf(view, to), view.width)];
    if (end - x < 1) continue;
    fill(pen, "line", { x: Math.round(xOf(view, from)), y: 0, width: 1, height: HEAD });
    write(pen, "ink", titles.find((title) => pen.measureText(title).width + 6 <= end - x) ?? "", [x + 4, 10]);
  }
  pen.font = font(400);
  let writtenTo = view.left - 6;
  for (const { at, text } of marks) {
    const { width } = pen.measureText(text);
    const x = xOf(view, at) - width / 2;
    if (x < writtenTo + 6 || x + width > view.width) continue;
    write(pen, "muted", text, [x, 29]);
    writtenTo = x + width;
  }
  fill(pen, "line", { x: 0, y: HEAD - 1, width: view.width, height: 1 });
}

/** @param {Pen} pen @param {View} view @param {number} place @param {string} text @param {string} paint */
function drawMarker(pen, view, place, text, paint) {
  const x = Math.round(xOf(view, place));
  if (x < view.left || x > view.width) return;
  pen.font = font(700);
  const width = pen.measureText(text).width + 10;
  const start = clamp(x - width / 2, view.left, view.width - width);
  fill(pen, paint, { x: x - 1, y: HEAD - 4, width: 2, height: view.height });
  fill(pen, paint, { x: start, y: 20, width, height: 16 });
  write(pen, "white", text, [start + 5, 29]);
}
