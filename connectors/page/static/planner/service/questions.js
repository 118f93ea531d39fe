// The forms for a promise, a what-if, and what would help.

import { $, all, control, has, message, muted, present } from "../../shared/dom.js";
import { number } from "../numbers.js";
import { linkButton, table } from "../parts.js";
import { plan } from "../plan.js";
import { show, watch } from "../state.js";
import { workText } from "../times.js";
import { answerAt, askFor, forget, isWaiting, periodPath, submitted } from "./ask.js";
import { describePromise } from "./promise.js";
import { describeTrial } from "./trial.js";

/** @template {Answer} Found @param {string} place @param {(answer: Found) => unknown} describe */
function showAnswer(place, describe) {
  /** @param {Found} answer */
  const withNotes = (answer) => [
    answer.version !== plan.version && message("warn", `This answer is for version ${answer.version}.`),
    describe(answer),
    answer.notes.map((note) => message("warn", note)),
  ];
  show(place, ["questions"], () => answerAt(place, withNotes));
}

/**
 * An answer goes as soon as its form is edited.
 * @template {Answer} Found
 * @param {string} name @param {(fields: Record<string, string>) => Fields} toBody @param {(answer: Found) => unknown} describe
 */
function setUpQuestion(name, toBody, describe) {
  const [form, place] = [$(`#${name} > form`), `#${name} .answer`];
  form.addEventListener("input", () => forget(place));
  form.onsubmit = submitted((fields) => askFor(place, `${periodPath}/${name}`, toBody(fields)));
  showAnswer(place, describe);
  watch(["questions"], () => {
    control(`#${name} > form .primary`).disabled = isWaiting(place);
  });
}

/** @param {Record<string, string>} given */
function changesOf({ kind, with_machine, ...fields }) {
  const name = { extra_machines: fields.machine, extra_tools: fields.tool }[kind];
  const extra_shifts = with_machine ? [{ machine: with_machine, at: fields.at, until: fields.until }] : [];
  return { extra_shifts, [kind]: [name ?? fields] };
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
  showAnswer("#in-full", describeTrial);
  watch(["questions"], () => {
    control("#find-help").disabled = isWaiting("#suggestions");
  });
  $("#find-help").onclick = () => {
    forget("#in-full");
    askFor("#suggestions", `${periodPath}/what-would-help`, {});
  };
}

export function startQuestions() {
  setUpQuestion("promise", (fields) => fields, describePromise);
  setUpQuestion("what-if", changesOf, describeTrial);
  $("#what-if [name=kind]").onchange = showFieldsOfTrial;
  showFieldsOfTrial();
  if (has("#find-help")) setUpHelp();
}
