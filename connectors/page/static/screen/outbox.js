// This device's reports, kept in the browser until the plan shows them, and their way to the service.
//
// A report has a key of its own, so that two tabs cannot overwrite each other's. Any screen sends those of all machines.

import { present } from "../common/dom.js";
import { newId, request } from "../common/http.js";
import { serviceClock, trueTime } from "./clock.js";
import { machine } from "./state.js";
import { forget, keep, kept, keptNames } from "./storage.js";

const ANSWER_MILLISECONDS = 8000;
// With any other status, the fault is not the report's, and it is sent again.
const REFUSALS = [400, 409, 413, 422];

/** @param {string | undefined} id @returns {FloorReport | null} */
export const reportOf = (id) => (id ? kept(`report.${id}`) : null);

/** @param {FloorReport} report */
export const save = (report) => keep(`report.${report.event.id}`, report);

/** @param {FloorReport} report */
export const drop = (report) => forget(`report.${report.event.id}`);

/** @param {FloorReport} report */
export const isUnsent = ({ stage }) => stage === "new" || stage === "tried";

/** The oldest first. @returns {FloorReport[]} */
export function keptReports() {
  const names = keptNames().filter((name) => name.startsWith("report."));
  return present(names.map(kept)).sort((a, b) => a.place - b.place);
}

/** @param {Omit<FloorEvent, "id">} fields @param {Pick<FloorReport, "words" | "lot" | "undoes">} about */
export function addReport(fields, about) {
  const event = { id: newId("screen"), ...fields };
  const place = (keptReports().at(-1)?.place ?? 0) + 1;
  /** @type {FloorReport} */
  const report = { ...about, event, machine, place, stage: "new", madeAt: Date.now(), clock: serviceClock() };
  save(report);
  return report;
}

/** The status is 0 when nothing answers. @param {string} path @param {FloorEvent} [event] */
export async function ask(path, event) {
  const giveUp = new AbortController();
  const timer = setTimeout(() => giveUp.abort(), ANSWER_MILLISECONDS);
  try {
    const response = await request(path, event, { cache: "no-store", signal: giveUp.signal });
    return { status: response.status, answer: await response.json().catch(() => null) };
  } catch {
    return { status: 0, answer: null };
  } finally {
    clearTimeout(timer);
  }
}

/** @param {string} path */
export const ofMachine = (path) => `./${encodeURIComponent(machine)}/${path}`;

// Sends what is unsent, oldest first. Gives the last reply that neither took a report nor refused it.
export async function sendReports() {
  /** @type {Reply | null} */
  let fault = null;
  for (const { event } of keptReports().filter(isUnsent)) {
    const report = reportOf(event.id); // It may have been undone meanwhile.
    const undone = reportOf(event.event_id);
    if (!report || (undone && isUnsent(undone))) continue;
    if (undone?.stage === "refused") {
      drop(report);
      drop(undone);
      continue;
    }
    if (!event.event_id) report.event.at ??= new Date(trueTime(report)).toISOString();
    save({ ...report, stage: "tried" });
    const { status, answer } = await ask("../events", report.event);
    if (answer?.id === event.id) save({ ...report, stage: "stored", answer: answer.warning });
    else if (REFUSALS.includes(status))
      save({ ...report, stage: "refused", answer: answer?.detail ?? `Status ${status}.` });
    else fault = { status, answer };
    if (status === 0) break;
  }
  return fault;
}
