// Between the chart's places and rows, and pixels.

import { clamp } from "../numbers.js";

export const ROW = 24;
export const HEAD = 38;
export const INSET = 3;
const FAR = 1e5; // A canvas loses precision beyond this.

/** @param {View} view */
export const pixelsPerMinute = (view) => (view.width - view.left) / (view.to - view.from);

/** @param {View} view @param {number} place */
export const xOf = (view, place) => clamp(view.left + (place - view.from) * pixelsPerMinute(view), -FAR, FAR);

/** @param {View} view @param {Time} time */
export const xOfTime = (view, time) => xOf(view, view.axis.place(time));

/** @param {View} view @param {ChartRow} row */
export const yOf = (view, row) => HEAD + row.index * ROW - view.scrolled;

/** @param {View} view @param {number} x */
export const placeAt = (view, x) => view.from + (x - view.left) / pixelsPerMinute(view);

/** @param {View} view @param {number} y @returns {ChartRow | undefined} */
export const rowAt = (view, y) => (y > HEAD ? view.rows[Math.floor((y - HEAD + view.scrolled) / ROW)] : undefined);

/** @param {View} view @param {Omit<Bar, "step">} bar @returns {Box} */
export function boxOf(view, { row, from, to, top, share }) {
  const [inset, whole] = row.machine ? [INSET, ROW - 2 * INSET] : [2, ROW - 3];
  const x = xOf(view, from);
  return { x, y: yOf(view, row) + inset + top * whole, width: Math.max(xOf(view, to) - x, 1), height: share * whole };
}

/** The box of some time in a machine's row. @param {View} view @param {ChartRow} row @param {Span} span */
export function boxOfSpan(view, row, [start, end]) {
  return boxOf(view, { row, from: view.axis.place(start), to: view.axis.place(end), top: 0, share: 1 });
}

/** @param {View} view @param {Step} step */
export function barOf(view, step) {
  const bars = view.rowOf.get(step.machine)?.bars();
  return bars?.find((bar) => bar.step === step);
}

/**
 * What lies at a point of the canvas. A thin bar is hit from `reach` pixels away.
 * @param {View} view @param {{offsetX: number, offsetY: number}} point
 * @returns {{row?: ChartRow, bar?: Bar, isName?: boolean, isOut?: boolean}}
 */
export function pointedAt(view, { offsetX: x, offsetY: y }, reach = 2) {
  const row = rowAt(view, y);
  if (!row || x < view.left) return { row, isName: true };
  const place = placeAt(view, x);
  /** @param {number} near */
  const within = (near) =>
    row.bars().findLast((bar) => {
      if (place < bar.from - near || place > bar.to + near) return false;
      const box = boxOf(view, bar);
      return bar.share === 1 || (box.y <= y && y <= box.y + box.height);
    });
  /** @param {Bar} bar */
  const isWaitedFor = ({ step, from }) => step.heldUp && place < from && view.axis.place(step.heldUp.since) <= place;
  const bar = within(0) ?? within(reach / pixelsPerMinute(view)) ?? (row.machine && row.bars().find(isWaitedFor));
  return { row, bar, isOut: row.outages.some(([from, to]) => from <= place && place <= to) };
}
