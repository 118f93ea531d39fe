// What of the chart is in sight, and the ways to change that.

import { $ } from "../../common/dom.js";
import { situation } from "../data.js";
import { clamp } from "../numbers.js";
import { state, update } from "../state.js";
import { hasDates, now, timeOf } from "../times.js";
import { rowTitle } from "./draw.js";
import { HEAD, pixelsPerMinute, ROW } from "./geometry.js";
import { layOut } from "./layout.js";
import { font, penOf } from "./pen.js";

const LEAST_MINUTES = 20;
const NARROW = 640;

/** @type {ChartLayout} */
let layout;
let size = { width: 0, height: 0, left: 0 };

export const chartCanvas = () => /** @type {HTMLCanvasElement} */ ($("#gantt canvas"));

/** @returns {View} */
export function currentView() {
  const { range, chosen, timeline, showsMoves } = state;
  const own = chosen && timeline.byId.get(chosen.id);
  const order = own?.steps.length ? own : null;
  return { ...layout, ...size, from: range[0], to: range[1], scrolled: $("#gantt").scrollTop, order, showsMoves };
}

export function resize() {
  const [frame, canvas] = [$("#gantt"), chartCanvas()];
  const [whole, pen] = [HEAD + layout.rows.length * ROW + 1, penOf(canvas)];
  const height = Math.min(whole, Math.max(0.7 * innerHeight, 320));
  frame.style.height = `${height}px`;
  canvas.style.height = `${height}px`;
  $("#gantt div").style.height = `${whole - height}px`;
  pen.font = font(700, 12);
  const longest = layout.rows.reduce((most, row) => Math.max(most, pen.measureText(rowTitle(row)).width), 30);
  size = { width: frame.clientWidth, height, left: Math.min(longest + 14, 0.3 * frame.clientWidth, 220) };
}

// The same times stay in sight.
export function layOutAgain() {
  const times = layout && state.range.map(layout.axis.time);
  layout = layOut(state);
  resize();
  if (times) showRange(layout.axis.place(times[0]), layout.axis.place(times[1]));
  else if (size.width < NARROW && hasDates) showNextWork();
  else showAll();
}

// The clock while the plan is under way. Afterwards, the moment from which it was planned.
export function nowMarker() {
  const { axis, first, last } = layout;
  const [at, { replanned }] = [axis.place(now()), state.timeline];
  const isRunning = timeOf(situation.period.start) <= now() && now() < timeOf(situation.period.end);
  if (hasDates && (isRunning || (first < at && at < last))) return { at, text: "now" };
  return replanned == null ? null : { at: axis.place(replanned), text: "replanned" };
}

/** Some of the plan always stays in sight. @param {number} from @param {number} to */
function showRange(from, to) {
  const edges = [layout.first, layout.last, nowMarker()?.at ?? layout.first];
  const [first, last] = [Math.min(...edges), Math.max(...edges)];
  const length = clamp(to - from, LEAST_MINUTES, 3 * (last - first));
  const start = clamp((from + to - length) / 2, first - 0.8 * length, last - 0.2 * length);
  update({ range: [start, start + length] });
}

/** @param {number} from @param {number} to @param {number} share */
const showWithMargin = (from, to, share) => showRange(from - share * (to - from), to + share * (to - from));

export const showAll = () => showWithMargin(layout.first, layout.last, 0.01);

export const showNow = () => showFrom(nowMarker()?.at ?? layout.first);

// On a weekend, the hours round now are empty.
function showNextWork() {
  showNow();
  const [{ axis }, [from, to]] = [layout, state.range];
  const ahead = state.timeline.steps.filter((step) => axis.place(step.end) > from);
  const next = ahead.reduce((least, step) => Math.min(least, axis.place(step.start)), Infinity);
  if (ahead.length && next > to) showFrom(next);
}

/** @param {number} at */
function showFrom(at) {
  const { first, last } = layout;
  const scale = hasDates && !state.hidesClosed ? 0.3 : 0.45;
  const length = Math.min((size.width - size.left) / scale, 1.02 * (last - first));
  const from = Math.max(at - length / 5, Math.min(at, first) - length / 100);
  showRange(from, from + length);
}

/** @param {number} pixels */
export function pan(pixels) {
  const minutes = pixels / pixelsPerMinute(currentView());
  showRange(state.range[0] + minutes, state.range[1] + minutes);
}

/** @param {number} factor */
export function zoom(factor, centre = (state.range[0] + state.range[1]) / 2) {
  const [from, to] = state.range;
  const scale = clamp((to - from) * factor, LEAST_MINUTES, 3 * (layout.last - layout.first)) / (to - from);
  showRange(centre - (centre - from) * scale, centre + (to - centre) * scale);
}

/** @param {Machine[]} machines */
export function scrollToMachines(machines) {
  const frame = $("#gantt");
  const tops = machines.map((machine) => (layout.rowOf.get(machine)?.index ?? 0) * ROW);
  const [top, bottom] = [Math.min(...tops), Math.max(...tops) + ROW];
  if (top < frame.scrollTop || bottom > frame.scrollTop + size.height - HEAD) frame.scrollTop = top - ROW;
}

export function revealOrder() {
  const view = currentView();
  if (!view.order) return;
  const { steps } = view.order;
  const [from, to] = [view.axis.place(steps[0].start), view.axis.place(steps[steps.length - 1].end)];
  const isTiny = (to - from) * pixelsPerMinute(view) < 60;
  if (from < view.from || to > view.to || isTiny) showWithMargin(from, to, 0.25);
  scrollToMachines(steps.map((step) => step.machine));
}
