// The answer to a promise.

import { html, message, muted } from "../../common/dom.js";
import { count } from "../numbers.js";
import { orderLink, shortList } from "../parts.js";
import { momentText, signedWork } from "../times.js";
import { chanceText, latenessText, machineText, sentences } from "../words.js";

/** @param {Forced} forced */
function describeForced({ meets_due, end, end_minutes, late }) {
  const start = meets_due ? "If it were forced, it would end" : "Even ahead of all others, it would end";
  const cost = late.length ? ` Then ${count(late.length, "order")} would be late, or later.` : "";
  return [
    html`<p>${start}: ${momentText(end, end_minutes)}.${cost}</p>`,
    shortList(late, [
      ["Order", "name", (each) => orderLink(each.order_id)],
      ["Now", "num", (each) => latenessText(each.was_late_minutes, each.was_late_by)],
      ["If forced", "num", (each) => latenessText(each.late_minutes, each.late_by)],
    ]),
  ];
}

/** Nothing without a spread. @param {PromiseAnswer} promise */
function describeChances({ safe_end = null, safe_end_minutes, safe_chance, chance_of_due }) {
  const chance = safe_chance == null ? "" : `, with a chance of ${chanceText(safe_chance)}`;
  const words = sentences([
    safe_end_minutes != null && `As times vary, the safe end is ${momentText(safe_end, safe_end_minutes)}${chance}`,
    chance_of_due != null && `Its chance of meeting the due date is ${chanceText(chance_of_due)}`,
  ]);
  return words && message("info", words);
}

/** @param {MovedStep} move */
function newMachine({ machine, from_machine }) {
  return from_machine && from_machine !== machine
    ? `${machineText(machine)}, not ${from_machine}`
    : machineText(machine);
}

/** @param {MovedStep[]} moves */
function describeMoves(moves) {
  const list = shortList(moves, [
    ["Order", "name", (move) => orderLink(move.order_id)],
    ["Step", "num", (move) => `${move.step}`],
    ["Machine", "name", newMachine],
    [
      "Later by",
      "num",
      (move) => move.from_start_minutes != null && signedWork(move.start_minutes - move.from_start_minutes),
    ],
  ]);
  return html`<details><summary>${count(moves.length, "step")} would move</summary>${list}</details>`;
}

/** @param {PromiseAnswer} promise */
export function describePromise(promise) {
  const { deferral, meets_due, proven, forced, moves } = promise;
  if (deferral) return message("bad", `It cannot be routed. ${deferral.detail}`);
  const end = html`<b>Earliest end: ${momentText(promise.end, promise.end_minutes)}.</b>`;
  const verdict = meets_due != null && ` It ${meets_due ? "meets" : "misses"} its due date.`;
  const proof = proven ? "No timetable ends it earlier." : "This is the earliest end that was found.";
  return [
    message(meets_due === false ? "warn" : "good", end, verdict),
    describeChances(promise),
    muted(`No other order becomes late, or later than it is. ${proof}`),
    forced && describeForced(forced),
    shortList(promise.steps, [
      ["Step", "num", (step) => `${step.step}`],
      ["Machine", "name", (step) => machineText(step.machine)],
      ["Start", "", (step) => momentText(step.start, step.start_minutes)],
      ["End", "", (step) => momentText(step.end, step.end_minutes)],
    ]),
    moves.length ? describeMoves(moves) : muted("It fits into free gaps, so no other step would move."),
  ];
}
