// What the chart says in words: the tip at the pointer, and the caption.

import { $, capitalised, html, present, render } from "../../common/dom.js";
import { clamp, count, exact, number } from "../numbers.js";
import { changedMachine, plan } from "../plan.js";
import { state } from "../state.js";
import { lengthText, timeText } from "../times.js";
import { causeText, dueText, handOverText, lateText, machineText, needsOf, routeOf, stateText } from "../words.js";
import { rowTitle } from "./draw.js";
import { pointedAt } from "./geometry.js";
import { stepToDrag } from "./moving.js";
import { chartCanvas, currentView } from "./view.js";

/** @param {Step} step */
function describeStep(step) {
  const { order, was } = step;
  const formerly = was && `${was.machine?.name ?? "another machine"}, ${timeText(was.start)}`;
  return [
    `${order.id}, step ${step.step}${step.state ? ` (${stateText(step)})` : ""}`,
    `${number(step.quantity)} × ${order.part} on ${machineText(step.machine.name)}`,
    `${timeText(step.start)} to ${timeText(step.end)}`,
    step.state !== "done" && `Setup ${exact(step.setup)}, process ${exact(step.process)} minutes`,
    step.waits > 0 && `Waits ${lengthText(step.waits)}${causeText(step)}`,
    ...needsOf(step),
    order.due != null && `Due: ${dueText(order)}${order.lateBy ? `, ${lateText(order)}` : ""}`,
    was && `In version ${state.timeline.changes?.parent}: ${formerly}`,
  ];
}

/** @param {Stint} stint */
function describeStint(stint) {
  const { person, task, step, start, end } = stint;
  const handOver = handOverText(stint);
  return [
    `${person?.name}: ${task.words} on ${machineText(step.machine.name)}`,
    `${step.order.id}, step ${step.step}: ${number(step.quantity)} × ${step.order.part}`,
    `${timeText(start)} to ${timeText(end)}`,
    `Skill: ${task.skill}`,
    handOver && capitalised(handOver),
  ];
}

/** @param {ReturnType<typeof pointedAt>} pointed */
function tipLines({ row, bar, isName, isOut }) {
  if (bar) return present(bar.stint ? describeStint(bar.stint) : describeStep(bar.step));
  return row && (isName || isOut) ? [rowTitle(row), row.remark] : [];
}

export function showTip() {
  const [tip, { pointer }] = [$("#tip"), state];
  const pointed = pointer ? pointedAt(currentView(), pointer) : {};
  const [title, ...lines] = tipLines(pointed);
  const canBeChosen = pointed.bar || (pointed.row && pointed.isName);
  chartCanvas().style.cursor = pointer && stepToDrag(pointer) ? "move" : canBeChosen ? "pointer" : "grab";
  tip.hidden = title == null;
  if (!pointer || tip.hidden) return;
  render(html`<b>${title}</b>${lines.map((line) => html`<div>${line}</div>`)}`, "#tip");
  const isLow = pointer.clientY + tip.offsetHeight + 24 > innerHeight;
  tip.style.left = `${clamp(pointer.clientX + 14, 4, document.documentElement.clientWidth - tip.offsetWidth - 4)}px`;
  tip.style.top = `${pointer.clientY + (isLow ? -tip.offsetHeight - 10 : 18)}px`;
}

export function caption() {
  const [{ timeline, showsMoves }, { order }] = [state, currentView()];
  const words = [];
  if (timeline !== plan) {
    words.push(`The chart shows version ${timeline.version}, and the rest of the page version ${plan.version}.`);
  }
  if (showsMoves && timeline.changes) {
    const { parent, newlyLate, newlyOnTime, steps } = timeline.changes;
    const moved = timeline.steps.filter(changedMachine).length;
    const shifted = number(steps.row.length - moved);
    words.push(`Since version ${parent}, ${count(moved, "step")} changed machine and ${shifted} only changed time.`);
    words.push(`Orders newly late: ${number(newlyLate)}. Newly on time: ${number(newlyOnTime)}.`);
  }
  if (order) {
    const waits = order.steps.reduce((sum, step) => sum + step.waits, 0);
    words.push(`${order.id} takes ${routeOf(order)}, and waits ${lengthText(waits)} on the way.`);
  }
  return words.join(" ");
}
