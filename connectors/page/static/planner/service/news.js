// Watching the service for news, and sending it the reader's own reports.
//
// The page is not replaced under a reader's eyes, except after the reader's own report.

import { $, control, has, message } from "../../common/dom.js";
import { newId } from "../../common/http.js";
import { situation } from "../data.js";
import { linkButton } from "../parts.js";
import { show, state, update } from "../state.js";
import { now } from "../times.js";
import { ask, periodPath } from "./ask.js";

const POLL_MILLISECONDS = 2000;
const PATIENCE_MILLISECONDS = 5000;
const atLoading = situation.period;

/** @param {string} period */
const pageOf = (period) => `?period=${encodeURIComponent(period)}`;

// The chosen order stays chosen.
export function showCurrent() {
  history.replaceState(null, "", pageOf(atLoading.period) + (state.chosen ? location.hash : ""));
  location.reload();
}

async function readPeriod() {
  const before = state.period;
  /** @type {Question<Period>} */
  const { answer: period, error } = await ask(periodPath);
  if (!period) return update({ fault: error?.message });
  let { replans } = state;
  // Two are enough to know that the plan has been replaced.
  if (period.version > before.version && replans.length < 2) {
    /** @type {Question<{items: {version: number, is_retimed: boolean}[]}>} */
    const since = await ask(`${periodPath}/versions?since=${before.version}`);
    if (!since.answer) return update({ fault: since.error?.message });
    const found = since.answer.items.filter((each) => !each.is_retimed).map((each) => each.version);
    replans = [...new Set([...state.replans, ...found])];
  }
  // A report from the floor is pending for a moment only, which is no news.
  const isStuck = before.unhandled_events > 0 && period.unhandled_events > 0 && before.version === period.version;
  update({ period, replans, isStuck, heard: now(), fault: null });
}

// For a list that is about to be printed.
export async function checkPeriod() {
  const silence = new Promise((done) => setTimeout(done, PATIENCE_MILLISECONDS, true));
  if (await Promise.race([readPeriod(), silence])) update({ fault: "The service does not answer." });
}

/** @type {number | undefined} */
let nextLook;

async function look() {
  const { awaited } = state;
  const event = awaited ? await ask(`events/${encodeURIComponent(awaited)}`) : {};
  await readPeriod();
  if (awaited === state.awaited && event.answer?.versions[atLoading.period] != null) {
    if (!state.warnings.length) return showCurrent();
    update({ awaited: null });
  }
  clearTimeout(nextLook);
  nextLook = setTimeout(look, state.awaited ? POLL_MILLISECONDS / 4 : POLL_MILLISECONDS);
}

/** @param {Fields} fields */
export const newEvent = (fields) => ({ ...fields, id: newId("page"), period: atLoading.period });

/** Gives the reason if the event is not stored. @param {Fields} event */
export async function send(event) {
  const { answer: receipt, error } = await ask("events", event);
  if (error) return error.message;
  const warnings = receipt.warning ? [...new Set([...state.warnings, receipt.warning])] : state.warnings;
  update({ awaited: receipt.id, warnings });
  look();
  return null;
}

const showLink = () => linkButton("Show it", showCurrent);
const isRetimed = () => state.period.version > atLoading.version && !state.replans.length;

function newsOfPlan() {
  const { period, replans, awaited, isStuck } = state;
  if (awaited) return message("info", "Your report is stored. The new plan appears here as soon as it is published.");
  if (replans.length > 1 || period.version < atLoading.version) {
    return message("info", "The plan has been replaced. ", showLink());
  }
  if (replans.length) return message("info", `Version ${replans[0]} has been published. `, showLink());
  const isNews = isStuck && (isRetimed() || period.unhandled_events !== atLoading.unhandled_events);
  return isNews && message("warn", `Events not in this plan: ${period.unhandled_events}. `, showLink());
}

/** It stays until it has been read. @param {string} warning */
function warningNotice(warning) {
  const dismiss = () => update({ warnings: state.warnings.filter((each) => each !== warning) });
  return message("warn", `${warning} `, linkButton("OK", dismiss));
}

// No notice hides another.
function notices() {
  const { fault, warnings, period } = state;
  const hasFailed = period.failure != null && period.failure.at !== atLoading.failure?.at;
  return [
    fault && message("bad", `${fault} This page may be out of date.`),
    hasFailed && message("bad", `The last run failed: ${period.failure?.message}`),
    warnings.map(warningNotice),
    newsOfPlan(),
  ];
}

export function startNews() {
  show("#news", ["period", "fault", "warnings", "awaited"], notices);
  show(
    "#retimed",
    ["period"],
    () => isRetimed() && ["Reports from the floor have changed the times since. ", showLink()],
  );
  if (has("#period")) $("#period").onchange = () => location.assign(pageOf(control("#period").value));
  nextLook = setTimeout(look, POLL_MILLISECONDS);
}
