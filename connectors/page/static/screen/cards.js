// The lots at work and the next ones, a card each.

import { $, badge, capitalised, html, message, muted, present, render } from "../common/dom.js";
import { button } from "./buttons.js";
import { askForPieces, reportOn } from "./dialogs.js";
import { exchange, report } from "./exchange.js";
import { keyOf, withReports } from "./lots.js";
import { isUnsent } from "./outbox.js";
import { machine, mayReport, state, update } from "./state.js";
import { figure, machineText, stepText } from "./words.js";

/** @param {(string | false | null | undefined)[]} words */
const dotted = (...words) => present(words).join(" · ");

/** @param {Lot} lot */
const lateBadge = (lot) => (lot.is_late || lot.is_deferred) && [" ", badge(lot.is_late ? "Late" : "Deferred", "bad")];

/** @param {Lot} lot */
const whoLine = ({ who }) => who && html`<p class="who">${capitalised(who)}</p>`;

/** @param {Lot} lot */
function runningCard(lot) {
  const { pieces, good, scrap } = lot;
  const counts = `${pieces == null ? "" : ` of ${figure(pieces)}`} good${scrap ? `, ${figure(scrap)} scrap` : ""}`;
  const actions = [
    button("Count", "primary", () => askForPieces(lot, false)),
    button("Finish", "go", () => askForPieces(lot, true)),
  ];
  return html`<article class="card running" data-lot=${keyOf(lot)}>
    <h3>${lot.order_id}</h3>
    <p>${dotted(lot.part, `step ${lot.step}`, lot.then && `then to ${machineText(lot, "then")}`)}${lateBadge(lot)}</p>
    ${whoLine(lot)}
    <p class="counted"><b>${figure(good)}</b>${counts}</p>
    ${!!pieces && html`<progress max=${pieces} value=${good + scrap}></progress>`}
    ${mayReport && html`<div class="pair">${actions}</div>`}
  </article>`;
}

/** The lot that the advice names may have been started since the plan was made. @param {Lot} lot @param {Lot[]} waiting */
function adviceLine({ advice }, waiting) {
  if (!advice) return null;
  const isThere = waiting.some((lot) => advice.instead && keyOf(lot) === keyOf(advice.instead));
  return html`<p class="advice">${isThere ? advice.words : advice.general}</p>`;
}

/** @param {Lot} lot @param {number} index @param {Lot[]} waiting */
function waitingCard(lot, index, waiting) {
  const made = lot.good ? `${figure(lot.good)} made of ` : "";
  const pieces = lot.pieces != null && `${made}${figure(lot.pieces)}\u00a0piece${lot.pieces === 1 ? "" : "s"}`;
  const start = button("Start", index ? "" : "go", () => reportOn(lot, "started"), `Start ${stepText(lot)}`);
  return html`<article class="card waiting" data-lot=${keyOf(lot)}>
    <h3>${index + 1}. ${lot.order_id}</h3>
    <p>${dotted(lot.part, `step ${lot.step}`, pieces)}</p>
    <p class="where ${lot.has_arrived ? "good" : "warn"}">${lot.has_arrived ? "✓" : "Not here."} ${lot.where}</p>
    ${lot.waits_for && html`<p class="where warn">Planned to wait for ${lot.waits_for}</p>`}
    ${whoLine(lot)}
    <p class="muted">${lot.start}${lateBadge(lot)}</p>
    ${index === 0 && adviceLine(lot, waiting)}
    ${mayReport && lot.takes_reports && start}
  </article>`;
}

function downNotice() {
  const repaired = () => report({ type: "machine.repaired", machine }, "Running again");
  return [message("bad", html`<b>This machine is down.</b>`), mayReport && button("Running again", "go", repaired)];
}

/** @param {Lot[]} waiting @param {number} more */
function nextLots(waiting, more) {
  function showAll() {
    update({ showsAll: true });
    exchange();
  }
  if (!waiting.length && !more) return muted("No other lot is planned here.");
  return [waiting.map(waitingCard), more > 0 && button(`Show ${figure(more)} more`, "", showAll)];
}

export function showLots() {
  const { list, reports } = state;
  if (!list) return;
  const own = reports.filter((each) => each.machine === machine && (isUnsent(each) || each.stage === "stored"));
  const { isDown, running, waiting } = withReports(list, own);
  render(isDown && downNotice(), "#down");
  render([html`<h2>At work</h2>`, running.length ? running.map(runningCard) : muted("No lot is started.")], "#at-work");
  render([html`<h2>Next</h2>`, nextLots(waiting, list.more)], "#next");
  render(`${list.period}, version ${list.version}`, "#version");
  if (!mayReport) return;
  $("#actions").hidden = false;
  $("#stop").hidden = isDown;
}
