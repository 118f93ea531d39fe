// What stands on every page of a printed list: whose it is, whether it is current, and the code of its screen.

import { capitalised, html, present } from "../../common/dom.js";
import { situation } from "../data.js";
import { count } from "../numbers.js";
import { plan } from "../plan.js";
import { state } from "../state.js";
import { dateText, now, timeOf } from "../times.js";

const LONGEST_NAME = 90; // A browser repeats a table's heading only while that is short.
const LONGEST_SILENCE = 10 / 60;

/** @param {string} name */
export function shortened(name) {
  const letters = [...name];
  return letters.length > LONGEST_NAME ? `${letters.slice(0, LONGEST_NAME).join("")}…` : name;
}

/** @param {Time} time */
const withYear = (time) => dateText(time, { withYear: true });

function doubts() {
  const { period, replans, heard, fault } = state;
  const isSaved = situation.savedAt != null;
  /** @param {string} words */
  const sentence = (words) => (isSaved ? `When this file was saved, ${words}` : capitalised(words));
  const [is, lacks, has] = isSaved ? ["was", "lacked", "had"] : ["is", "lacks", "has"];
  const isOnlyRetimed = plan.version === situation.period.version && period.version > plan.version && !replans.length;
  const retimed = isOnlyRetimed ? " It differs only by reports from the floor." : "";
  const events = count(period.unhandled_events, "reported event");
  const isUnchecked = !isSaved && (fault != null || now() - heard > LONGEST_SILENCE);
  return present([
    period.version !== plan.version && `OLD VERSION. ${sentence(`the current one ${is} ${period.version}.`)}${retimed}`,
    timeOf(period.end) <= now() && `OLD PERIOD. It ended on ${withYear(timeOf(period.end))}.`,
    period.unhandled_events > 0 && `EVENTS PENDING. ${sentence(`the plan ${lacks} ${events}.`)}`,
    period.failure && `RUN FAILED. ${sentence(`the last run ${has} failed.`)}`,
    isUnchecked && `NOT CHECKED. The service last answered on ${withYear(heard)}, so this list may be old.`,
  ]);
}

/** @param {string[]} rows Each is a hexadecimal number. */
function qrCode(rows) {
  const size = rows.length;
  const runs = rows.flatMap((hex, y) => {
    const dots = BigInt(`0x${hex}`).toString(2).padStart(size, "0");
    return [...dots.matchAll(/1+/g)].map(({ 0: run, index }) => `M${index} ${y}h${run.length}v1h-${run.length}z`);
  });
  return html`<svg class="code" viewBox="-4 -4 ${size + 8} ${size + 8}" shape-rendering="crispEdges">
    <path d=${runs.join("")} />
  </svg>`;
}

/**
 * Nothing, unless the page is being printed. Only a machine has a screen.
 * @param {string} title @param {string} name @param {string} about @param {Machine} [machine]
 */
export function listHeading(title, name, about, machine) {
  if (state.printedAt == null) return null;
  const [found, screens] = [doubts(), machine && situation.screens];
  const origin = situation.savedAt
    ? `From a file saved on ${withYear(situation.savedAt)}, which cannot know of later versions or events.`
    : !found.length && "It was the current version then.";
  const edition = `${shortened(state.period.period)}, version ${plan.version}. Printed on ${withYear(state.printedAt)}.`;
  const code = machine && screens?.codes[machine.index];
  return html`<div class="list-heading">
    <div>
      <h1 class=${name.length > 40 && "long"}>${title}: ${shortened(name)}</h1>
      <p>${edition} ${origin}</p>
      <p>${about}</p>
      ${found.length > 0 && html`<p class="doubts">${found.join(" ")}</p>`}
    </div>
    ${screens && html`<p class="screen">Screens: ${shortened(screens.address)}<br>${screens.warning}</p>`}
    ${code && qrCode(code)}
  </div>`;
}
