// Making reports, and keeping the screen and the service up to date with each other.

import { setClock } from "./clock.js";
import { addReport, ask, drop, isUnsent, keptReports, ofMachine, reportOf, save, sendReports } from "./outbox.js";
import { LIST, machine, mayReport, state, update } from "./state.js";
import { forget, keep, kept } from "./storage.js";

const POLL_MILLISECONDS = 3000;
const LAST = `last.${machine}`;
export const BEHIND_MILLISECONDS = 30_000;

/** Shows the reports as the browser has them now. @param {Partial<typeof state>} changes */
export function refresh(changes = {}) {
  const reports = mayReport ? keptReports() : [];
  const id = kept(LAST)?.event.id;
  // There is nothing to undo once the last report, or its undo, has been refused.
  const refused = reports.filter(({ stage }) => stage === "refused");
  if (refused.some(({ event }) => [event.id, event.event_id].includes(id))) forget(LAST);
  update({ ...changes, reports, last: kept(LAST) });
}

/** @param {Omit<FloorEvent, "id">} fields @param {string} words @param {Lot} [lot] */
export function report(fields, words, lot) {
  keep(LAST, addReport(fields, { words, lot }));
  refresh();
  scrollTo(0, 0);
  exchange();
}

export function undo() {
  /** @type {FloorReport | null} */
  const last = kept(LAST);
  if (!last || last.isUndone) return;
  const { event, lot, words } = last;
  const withdrawal = { type: "report.withdrawn", event_id: event.id };
  if (reportOf(event.id)?.stage === "new") drop(last);
  else addReport(withdrawal, { words: `Undo of ${words}`, undoes: { event, lot } });
  keep(LAST, { ...last, isUndone: true });
  refresh();
  exchange();
}

/** Its refusal or its warning has been read. @param {FloorReport} read */
export function dismiss(read) {
  if (read.stage === "refused" || reportOf(read.event.id)?.stage === "applied") drop(read);
  else save({ ...read, answer: null });
  refresh();
}

/** Gives the fault, if there is one. @returns {Promise<Reply | null>} */
async function look() {
  const stored = keptReports().filter(({ stage }) => stage === "stored");
  const asked = Date.now();
  const reply = await ask(ofMachine(state.showsAll ? "list?limit=10000" : "list"));
  if (!reply.answer?.lots) return reply;
  /** @type {MachineList} */
  const list = reply.answer;
  setClock(list.now, asked, Date.now());
  keep(LIST, list);
  // What was stored before this look, and is not pending, is in the version.
  const pending = new Set(list.pending.map(({ id }) => id));
  for (const applied of stored.filter(({ event }) => !pending.has(event.id))) {
    const each = reportOf(applied.event.id);
    if (each?.answer) save({ ...each, stage: "applied" });
    else drop(applied);
  }
  // At once, or a report would be missing from both the old list and the outbox.
  refresh({ list });
  return null;
}

let isBusy = false;
let isWanted = false;
/** @type {number | undefined} */
let nextLook;

function pauseBeforeNextLook() {
  const { fault, list } = state;
  const isAwaiting = !fault && list?.behind_since && list.now - list.behind_since < BEHIND_MILLISECONDS;
  return isAwaiting ? POLL_MILLISECONDS / 2 : POLL_MILLISECONDS;
}

// The look comes first, since it sets the clock that a report takes its time from.
export async function exchange() {
  isWanted = isBusy;
  if (isBusy) return;
  isBusy = true;
  clearTimeout(nextLook);
  try {
    let fault = await look();
    if (mayReport && fault?.status !== 0 && keptReports().some(isUnsent)) {
      fault = (await sendReports()) ?? (await look());
    }
    refresh({ fault });
  } finally {
    isBusy = false;
    nextLook = setTimeout(exchange, isWanted ? 0 : pauseBeforeNextLook());
  }
}
