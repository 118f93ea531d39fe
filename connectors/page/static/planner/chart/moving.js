// Moving a step of the chosen order on the chart, with the pointer or the keys.

import { present } from "../../common/dom.js";
import { machineNamed, plan } from "../plan.js";
import { changeMove, isMovable, keepMove, machinesFor, pickUp, previewOfMove, startingAt } from "../service/move.js";
import { state } from "../state.js";
import { hasDates, timeOf, timeText } from "../times.js";
import { boxOfSpan, HEAD, pixelsPerMinute, placeAt, pointedAt, ROW, rowAt, xOfTime, yOf } from "./geometry.js";
import { fill, font, outline, within, write } from "./pen.js";
import { currentView, pan, scrollToMachines } from "./view.js";

const STILL = 8; // A drag that goes fewer pixels sideways only changes the machine.

/** The minutes that a start is rounded to, so that each is some pixels wide. @param {View} view */
const stride = (view) => [5, 15, 30, 60].find((minutes) => minutes * pixelsPerMinute(view) >= 4) ?? 120;

/** @param {View} view @param {number} place */
const startAt = (view, place) => startingAt(Math.round(view.axis.time(place) / stride(view)) * stride(view));

/** The step at the pointer, if it can be dragged. @param {PointerEvent} event */
export function stepToDrag(event) {
  const view = currentView();
  const { row, bar } = pointedAt(view, event);
  if (!row?.machine) return null;
  const [place, near] = [placeAt(view, event.offsetX), 3 / pixelsPerMinute(view)];
  const { move } = state;
  if (move?.machine === row.machine) {
    const [from, to] = spanOfMove(move).map(view.axis.place);
    if (from - near <= place && place <= to + near) return move.step;
  }
  return bar?.step.order === state.chosen && place >= bar.from - near && isMovable(bar.step) ? bar.step : null;
}

/** Gives what follows the pointer. @param {Step} step @param {PointerEvent} pressed */
export function beginDrag(step, pressed) {
  const { move } = state;
  const isAgain = move?.step === step && rowAt(currentView(), pressed.offsetY)?.machine === move.machine;
  const start = isAgain ? spanOfMove(move)[0] : step.start;
  const unmoved = { start, at: isAgain ? move.at : "", before: "" };
  if (!isAgain) pickUp(step, true);
  return (/** @type {PointerEvent} */ { offsetX, offsetY }) => {
    const view = currentView();
    const [over, pixels] = [rowAt(view, offsetY)?.machine, offsetX - pressed.offsetX];
    const machine = over && machinesFor(step).includes(over) ? over : state.move?.machine;
    const time = startAt(view, view.axis.place(start) + pixels / pixelsPerMinute(view));
    changeMove({ machine, isDragged: true, ...(Math.abs(pixels) < STILL ? unmoved : time) });
  };
}

/** @param {Move} move @param {number} strides */
function shift(move, strides) {
  const view = currentView();
  const [start] = spanOfMove(move);
  changeMove(startAt(view, view.axis.place(start) + strides * stride(view)));
}

/** @param {Move} move @param {number} rows */
function changeMachine({ step, machine }, rows) {
  const usable = machinesFor(step);
  const inOrder = present(currentView().rows.map((row) => row.machine)).filter((each) => usable.includes(each));
  const next = inOrder[inOrder.indexOf(machine) + rows];
  if (next) changeMove({ machine: next, before: "" });
}

/** @param {Step} step @param {number} places */
function takeNeighbour(step, places) {
  const steps = step.order.steps.filter(isMovable);
  const next = steps[steps.indexOf(step) + places];
  if (next) pickUp(next);
}

// The pointer keeps a dragged step in sight by itself.
export function followMove() {
  const [{ move }, view] = [state, currentView()];
  if (!move || move.isDragged) return;
  const x = xOfTime(view, move.start);
  if (x < view.left || x > view.width) pan(x - (view.left + view.width) / 2);
  scrollToMachines([move.machine]);
}

/** What each key does at present. @returns {Record<string, () => void>} */
export function keysForMoving() {
  const { move, chosen, chosenStep, timeline } = state;
  if (move) {
    return {
      ArrowLeft: () => shift(move, -1),
      ArrowRight: () => shift(move, 1),
      ArrowUp: () => changeMachine(move, -1),
      ArrowDown: () => changeMachine(move, 1),
      PageUp: () => takeNeighbour(move.step, -1),
      PageDown: () => takeNeighbour(move.step, 1),
      Enter: () => keepMove(),
    };
  }
  const steps = timeline === plan ? (chosen?.steps.filter(isMovable) ?? []) : [];
  const step = steps.find((each) => each.step === chosenStep) ?? steps[0];
  return step ? { Enter: () => pickUp(step) } : {};
}

/** @param {MovedStep} moved @returns {Span} */
function spanOf({ start, end, start_minutes, end_minutes }) {
  return hasDates ? [timeOf(start), timeOf(end)] : [start_minutes, end_minutes ?? start_minutes];
}

/** As the preview has it, once there is one. @param {Move} move @returns {Span} */
function spanOfMove({ step, start }) {
  const own = previewOfMove()?.moves.find((each) => each.order_id === step.order.id && each.step === step.step);
  return own ? spanOf(own) : [start, start + Math.min(step.end - step.start, step.setup + step.process)];
}

/** The machines that the step can take, its new place, and those of the steps that it pushes. @param {Pen} pen @param {View} view */
export function drawMove(pen, view) {
  const { move } = state;
  const row = move && view.rowOf.get(move.machine);
  if (!move || !row) return;
  within(pen, { x: 0, y: HEAD, width: view.width, height: view.height }, () => {
    pen.globalAlpha = 0.12;
    for (const usable of present(machinesFor(move.step).map((machine) => view.rowOf.get(machine)))) {
      fill(pen, "fallback", { x: 0, y: yOf(view, usable), width: view.width, height: ROW });
    }
  });
  within(pen, { x: view.left, y: HEAD, width: view.width, height: view.height }, () => {
    for (const moved of previewOfMove()?.moves ?? []) {
      const machine = machineNamed(moved.machine);
      const own = machine && view.rowOf.get(machine);
      if (own) outline(pen, { paint: "fallback", width: 1 }, boxOfSpan(view, own, spanOf(moved)));
    }
    const box = boxOfSpan(view, row, spanOfMove(move));
    fill(pen, previewOfMove()?.refusal ? "bad" : "fallback", { ...box, width: Math.max(box.width, 4) });
    if (!move.isDragged || !move.at) return;
    pen.font = font(700);
    const text = timeText(move.start);
    const width = pen.measureText(text).width + 8;
    const x = Math.max(box.x - width - 2, view.left);
    fill(pen, "ink", { ...box, x, width });
    write(pen, "white", text, [x + 4, box.y + box.height / 2 + 1]);
  });
}
