// The forms for a promise, a what-if, and what would help.

import { $, all, control, has, message, muted, present } from "../../common/dom.js";
import { situation } from "../data.js";
import { number } from "../numbers.js";
import { linkButton, table } from "../parts.js";
import { plan } from "../plan.js";
import { show, state, update, watch } from "../state.js";
import { workText } from "../times.js";
import { answerAt, askFor, forget, isWaiting, periodPath, submitted } from "./ask.js";
import { decisionForm } from "./decisions.js";
import { describePromise } from "./promise.js";
import { describeTrial } from "./trial.js";

/**
 * @template {Answer} Found
 * @param {string} place
 * @param {(answer: Found) => unknown} describe
 * @param {(answer: Found, place: string) => unknown} [offer] What can be done with the answer.
 */
function showAnswer(place, describe, offer) {
  /** @param {Found} answer */
  const inFull = (answer) => [
    answer.version !== plan.version && message("warn", `This answer is for version ${answer.version}.`),
    describe(answer),
    answer.notes.filter((note) => note !== state.questions[place]?.error?.message).map((note) => message("warn", note)),
    offer?.(answer, place),
  ];
  show(place, ["questions"], () => answerAt(place, inFull));
}

/** @param {PromiseAnswer} promise @param {string} place */
function offerToReserve({ deferral, meets_due, end }, place) {
  if (!situation.decides || !situation.isRunningPlan || deferral || meets_due === false) return null;
  const body = { ...state.questions[place]?.body, end };
  return decisionForm(place, { title: "Reserve", path: "reservations", body, needsId: true });
}

/** @param {Trial} trial @param {string} place */
function offerToAccept({ trial, rush_orders }, place) {
  if (!trial || (rush_orders.length && !situation.isRunningPlan)) return null;
  const needsId = rush_orders.length === 1;
  return decisionForm(place, { title: "Accept this plan", path: "what-if/accept", body: { trial }, needsId });
}

/** @param {Trial} trial @param {string} place */
function offerToAddOrAccept(trial, place) {
  function addAnother() {
    const changes = /** @type {Record<string, unknown[]>} */ (state.questions[place]?.body);
    update({ earlierChanges: { words: trial.changes, changes } });
    /** @type {HTMLFormElement} */ ($("#what-if > form")).reset();
    showFieldsOfTrial();
    forget(place);
    $("#what-if [name=kind]").focus();
  }
  return [linkButton("Try this together with another change", addAnother), offerToAccept(trial, place)];
}

function earlierChanges() {
  function clear() {
    update({ earlierChanges: null });
    forget("#what-if .answer");
  }
  const words = state.earlierChanges?.words.join("; ");
  return words && message("info", `Together with: ${words}. `, linkButton("Leave that out", clear));
}

/** An answer goes as soon as its form is edited. @param {string} name @param {(fields: Record<string, string>) => Fields} toBody */
function setUpQuestion(name, toBody) {
  const [form, place] = [$(`#${name} > form`), `#${name} .answer`];
  form.addEventListener("input", () => forget(place));
  form.onsubmit = submitted((fields) => askFor(place, `${periodPath}/${name}`, toBody(fields)));
  watch(["questions"], () => {
    control(`#${name} > form .primary`).disabled = isWaiting(place);
  });
}

/** The form's change, after the earlier ones. @param {Record<string, string>} given */
function changesOf({ kind, with_machine, ...fields }) {
  const changes = { ...state.earlierChanges?.changes };
  const name = { extra_machines: fields.machine, extra_tools: fields.tool }[kind];
  changes[kind] = [...(changes[kind] ?? []), name ?? fields];
  if (with_machine) {
    const shift = { machine: with_machine, at: fields.at, until: fields.until };
    changes.extra_shifts = [...(changes.extra_shifts ?? []), shift];
  }
  return changes;
}

function showFieldsOfTrial() {
  const kind = control("#what-if [name=kind]").value;
  for (const label of all("#what-if [data-for]")) {
    label.hidden = !label.dataset.for?.includes(kind);
    label.querySelector("input, select")?.toggleAttribute("disabled", label.hidden);
  }
  for (const until of all("#what-if [name=until]")) {
    until.toggleAttribute("required", ["extra_shifts", "overtime"].includes(kind));
  }
}

/** @param {Help} help */
function describeHelp({ before, replanned, suggestions }) {
  /** @param {Figures} each */
  const figures = (each) => [number(each.late_orders), workText(each.late_minutes), number(each.deferred_orders)];
  /** @param {Fields} changes */
  const inFull = (changes) => askFor("#in-full", `${periodPath}/what-if`, changes);
  const rows = present([
    ["None: the current plan", ...figures(before)],
    `${figures(replanned)}` !== `${figures(before)}` && ["None, but replanned", ...figures(replanned)],
    ...suggestions.map(({ text, changes, after }) => [linkButton(text, () => inFull(changes)), ...figures(after)]),
  ]);
  return [
    table(rows, [
      ["Change, each checked by a replan", "change", ([title]) => title],
      ["Late orders", "num", ([, orders]) => orders],
      ["Working time late", "num", ([, , time]) => time],
      ["Deferred", "num", ([, , , deferred]) => deferred],
    ]),
    suggestions.length > 0 && muted("Choose a change to see it in full."),
  ];
}

function setUpHelp() {
  showAnswer("#suggestions", describeHelp);
  showAnswer("#in-full", describeTrial, offerToAccept);
  watch(["questions"], () => {
    control("#find-help").disabled = isWaiting("#suggestions");
  });
  $("#find-help").onclick = () => {
    forget("#in-full");
    askFor("#suggestions", `${periodPath}/what-would-help`, {});
  };
}

export function startQuestions() {
  setUpQuestion("promise", (fields) => fields);
  showAnswer("#promise .answer", describePromise, offerToReserve);
  setUpQuestion("what-if", changesOf);
  showAnswer("#what-if .answer", describeTrial, offerToAddOrAccept);
  show("#earlier-changes", ["earlierChanges"], earlierChanges);
  $("#what-if [name=kind]").onchange = showFieldsOfTrial;
  showFieldsOfTrial();
  if (has("#find-help")) setUpHelp();
}
