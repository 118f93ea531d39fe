// What the pointer, the wheel and the keys do on the chart.

import { $ } from "../../common/dom.js";
import { choosePerson } from "../lists/person.js";
import { clamp } from "../numbers.js";
import { plan } from "../plan.js";
import { changeMove, dropMove } from "../service/move.js";
import { choose, chooseMachine, update } from "../state.js";
import { placeAt, pointedAt, ROW } from "./geometry.js";
import { beginDrag, keysForMoving, stepToDrag } from "./moving.js";
import { chartCanvas, currentView, pan, showAll, zoom } from "./view.js";

const SLIP = 4; // Pixels that a click may move.
const FINGER = 12;

/** Where each pointer that is down was last. One drags, and two pinch. @type {Map<number, number>} */
const pointers = new Map();
let dragged = 0;
let isTouch = false;
/**
 * A step under the pointer, which `follows` it once it has moved.
 * @type {{step: Step, pressed: PointerEvent, follows?: (event: PointerEvent) => void} | null}
 */
let held = null;

/** @param {PointerEvent} event */
function press(event) {
  if (held?.follows) dropMove();
  const step = !pointers.size && event.button === 0 && stepToDrag(event);
  held = step ? { step, pressed: event } : null;
  dragged = pointers.size ? Infinity : 0;
  isTouch = event.pointerType === "touch";
  pointers.set(event.pointerId, event.offsetX);
  chartCanvas().setPointerCapture(event.pointerId);
}

/** @param {PointerEvent} event */
function move(event) {
  const [before, x] = [pointers.get(event.pointerId), event.offsetX];
  update({ pointer: before == null ? event : null });
  if (before == null) return;
  if (held) return dragStep(held, event);
  pointers.set(event.pointerId, x);
  dragged += Math.abs(x - before);
  const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
  if (other == null) pan(before - x);
  else zoom((Math.abs(before - other) + 20) / (Math.abs(x - other) + 20), placeAt(currentView(), other));
}

/** @param {NonNullable<typeof held>} own @param {PointerEvent} event */
function dragStep(own, event) {
  const { step, pressed } = own;
  dragged = Math.max(dragged, Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY));
  if (dragged <= SLIP) return;
  own.follows ??= beginDrag(step, pressed);
  own.follows(event);
}

/** @param {PointerEvent} event */
function release(event) {
  if (held?.follows && event.type === "pointerup") changeMove({ isDragged: false });
  else if (held?.follows) dropMove();
  held = null;
  pointers.delete(event.pointerId);
}

/** Details that lie over the foot of the page must not hide what was tapped. @param {MouseEvent} event */
function keepInSight({ clientY }) {
  const sheet = $("#order");
  if (getComputedStyle(sheet).position !== "fixed" || !sheet.offsetHeight) return;
  scrollBy(0, Math.max(clientY + ROW - sheet.getBoundingClientRect().top, 0));
}

/** @param {MouseEvent} event */
function click(event) {
  if (dragged > SLIP) return;
  const { row, bar, isName } = pointedAt(currentView(), event, isTouch ? FINGER : 2);
  if (row && isName) {
    if (row.kind === "machine") chooseMachine(row.name);
    if (row.kind === "person") choosePerson(row.name);
    return;
  }
  choose(bar && plan.byId.get(bar.step.order.id), { step: bar?.step.step });
  keepInSight(event);
}

/** @param {WheelEvent} event */
function turnWheel(event) {
  const { deltaX, deltaY } = event;
  if (event.ctrlKey || event.metaKey)
    zoom(Math.exp(clamp(deltaY, -40, 40) / 120), placeAt(currentView(), event.offsetX));
  else if (event.shiftKey) pan(deltaX || deltaY);
  else if (Math.abs(deltaX) > Math.abs(deltaY)) pan(deltaX);
  else return;
  event.preventDefault();
}

/** @type {Record<string, () => void>} */
const KEYS = {
  ArrowLeft: () => pan(-80),
  ArrowRight: () => pan(80),
  "+": () => zoom(0.5),
  "-": () => zoom(2),
  Home: showAll,
};

/** @param {KeyboardEvent} event */
function pressKey(event) {
  const action = keysForMoving()[event.key] ?? KEYS[event.key];
  if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
  action();
  event.preventDefault();
}

export function followGestures() {
  Object.assign(chartCanvas(), {
    onpointerdown: press,
    onpointermove: move,
    onpointerup: release,
    onpointercancel: release,
    onpointerleave: () => update({ pointer: null }),
    onclick: click,
    onwheel: turnWheel,
    onkeydown: pressKey,
  });
}
