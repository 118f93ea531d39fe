// Printing lists, each on sheets of its own.

import { html, present } from "../../common/dom.js";
import { situation } from "../data.js";
import { checkPeriod } from "../service/news.js";
import { show, state, update } from "../state.js";
import { now } from "../times.js";

export const LIST_ROWS = 15; // On the screen, until the reader asks for all.

/** A browser's clock may be behind the plan's. */
export const planNow = () => Math.max(now(), situation.madeAt ?? 0);

/** @param {() => unknown[]} sheets */
export async function printSheets(sheets) {
  if (situation.isServed) await checkPeriod();
  update({ sheets, printedAt: now() });
  print();
}

export function startPrinting() {
  show("#sheets", ["sheets", "printedAt"], () =>
    present(state.sheets?.() ?? []).map((sheet) => html`<article>${sheet}</article>`),
  );
  addEventListener("beforeprint", () => update({ printedAt: now() }));
  addEventListener("afterprint", () => update({ sheets: null, printedAt: null }));
}
