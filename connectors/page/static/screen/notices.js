// What the screen says of its reports, and of how far its list can be trusted.

import { html, message, present } from "../common/dom.js";
import { button } from "./buttons.js";
import { serviceNow, trueTime } from "./clock.js";
import { BEHIND_MILLISECONDS, dismiss } from "./exchange.js";
import { isUnsent } from "./outbox.js";
import { machine, state } from "./state.js";
import { hasUnsaved } from "./storage.js";
import { timeText } from "./words.js";

/** @param {Reply} reply */
function faultText({ status, answer }) {
  if (status === 0) return "Offline.";
  if (status === 401 || status === 403) return "The token is not accepted. Reload the page and sign in.";
  return `The service has a fault: ${answer?.detail ?? `it answers with status ${status}.`}`;
}

/** @param {MachineList} list */
function behindText({ has_failed, now, behind_since }) {
  if (has_failed) return "The last replan failed, so this list may be out of date. Tell the planner.";
  const isBehind = behind_since != null && now - behind_since > BEHIND_MILLISECONDS;
  return isBehind && `This list is out of date: the plan lacks the reports since ${timeText(behind_since)}.`;
}

export function warnings() {
  const { list, fault, reports } = state;
  const unsent = fault ? reports.filter(isUnsent).length : 0;
  const isOld = list != null && (fault != null || serviceNow() - list.now > BEHIND_MILLISECONDS);
  const contact = present([
    fault && faultText(fault),
    isOld && `This list is from ${timeText(list.now)}, and may be out of date.`,
    unsent > 0 && `${unsent === 1 ? "1 report is" : `${unsent} reports are`} kept here, and will be sent.`,
  ]);
  return present([
    contact.join(" ") || null,
    unsent > 0 && hasUnsaved() && "This browser stores nothing. Keep the page open until all is sent.",
    list && behindText(list),
  ]).map((text) => message("warn", text));
}

/** A refusal or a warning stays until somebody has read it. @param {FloorReport} report */
function answerBox(report) {
  const isRefused = report.stage === "refused";
  const what = `${report.machine === machine ? "" : `${report.machine}: `}${report.words}`;
  const ok = button("OK", "", () => dismiss(report));
  return message(isRefused ? "bad" : "warn", html`<b>${isRefused && "Not taken: "}${what}. </b>`, report.answer, ok);
}

export const answers = () => state.reports.filter((each) => each.answer).map(answerBox);

export function lastReport() {
  const { last, reports } = state;
  if (!last) return null;
  const isWaiting = reports.filter(isUnsent).some(({ event }) => [event.id, event.event_id].includes(last.event.id));
  const [whileWaiting, onceSent] = last.isUndone ? ["Undone, not sent yet", "Undone"] : ["Not sent yet", "Sent"];
  return `${isWaiting ? whileWaiting : onceSent}: ${last.words} (${timeText(trueTime(last))})`;
}
