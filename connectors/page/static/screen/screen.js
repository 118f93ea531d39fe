// Draws a machine's screen, and keeps it up to date.

const POLL_MILLISECONDS = 3000;
const BEHIND_MILLISECONDS = 30_000;
const mayReport = $("#actions") != null;
const [LIST, LAST] = [`list.${machine}`, `last.${machine}`];

let list = kept(LIST);
let showsAll = false;
let fault = null;

function timeText(instant) {
  const format = (options, time) => new Date(time).toLocaleString("en-GB", { timeZone: list?.zone, ...options });
  const day = (time) => format({ weekday: "short", day: "2-digit", month: "short" }, time);
  const time = format({ hour: "2-digit", minute: "2-digit" }, instant);
  return day(instant) === day(serviceNow()) ? time : `${day(instant)} ${time}`;
}

function report(fields, words, lot) {
  keep(LAST, addReport(fields, { words, lot }));
  draw();
  scrollTo(0, 0);
  exchange();
}

function undo() {
  const last = kept(LAST);
  if (!last || last.isUndone) return;
  const { event, lot, words } = last;
  const withdrawal = { type: "report.withdrawn", event_id: event.id };
  if (kept(nameOf(event.id))?.stage === "new") drop(last);
  else addReport(withdrawal, { words: `Undo of ${words}`, undoes: { event, lot } });
  keep(LAST, { ...last, isUndone: true });
  draw();
  exchange();
}

// A part is replaced only when it has changed, so that no button goes from under a finger.
const drawn = new Map();

function redraw(selector, content, nodes) {
  const text = JSON.stringify(content);
  if (drawn.get(selector) !== text) fill($(selector), ...nodes());
  drawn.set(selector, text);
}

const dotted = (...words) => present(words).join(" · ");
const lateBadge = (lot) => (lot.is_late || lot.is_deferred ? [" ", badge(lot.is_late ? "Late" : "Deferred", "bad")] : []);

const whoLine = ({ who }) => who != null && el("p", { className: "who" }, who[0].toUpperCase() + who.slice(1));

function runningCard(lot) {
  const counts = `${lot.pieces == null ? "" : ` of ${figure(lot.pieces)}`} good${lot.scrap ? `, ${figure(lot.scrap)} scrap` : ""}`;
  const actions = [button("Count", "primary", () => askForPieces(lot, false)), button("Finish", "go", () => askForPieces(lot, true))];
  return el(
    "article",
    { className: "card running" },
    el("h3", {}, lot.order_id),
    el("p", {}, dotted(lot.part, `step ${lot.step}`, lot.then && `then to ${lot.then}`), ...lateBadge(lot)),
    whoLine(lot),
    el("p", { className: "counted" }, el("b", {}, figure(lot.good)), counts),
    lot.pieces > 0 && el("progress", { max: lot.pieces, value: lot.good + lot.scrap }),
    mayReport && el("div", { className: "pair" }, ...actions),
  );
}

// The lot that the advice names may have been started since the plan was made.
function adviceLine({ words, general, instead }, waiting) {
  return el("p", { className: "advice" }, instead && waiting.some((lot) => keyOf(lot) === keyOf(instead)) ? words : general);
}

function waitingCard(lot, index, waiting) {
  const pieces = `${lot.good ? `${figure(lot.good)} made of ` : ""}${figure(lot.pieces)}\u00a0piece${lot.pieces === 1 ? "" : "s"}`;
  const start = button("Start", index ? "" : "go", () => reportOn(lot, "started"));
  start.ariaLabel = `Start ${stepText(lot)}`;
  return el(
    "article",
    { className: "card waiting" },
    el("h3", {}, `${index + 1}. ${lot.order_id}`),
    el("p", {}, dotted(lot.part, `step ${lot.step}`, pieces)),
    el("p", { className: `where ${lot.has_arrived ? "good" : "warn"}` }, lot.has_arrived ? `✓ ${lot.where}` : `Not here. ${lot.where}`),
    lot.waits_for != null && el("p", { className: "where warn" }, `Planned to wait for ${lot.waits_for}`),
    whoLine(lot),
    el("p", { className: "muted" }, lot.start, ...lateBadge(lot)),
    index === 0 && lot.advice != null && adviceLine(lot.advice, waiting),
    mayReport && lot.takes_reports && start,
  );
}

function drawLots({ isDown, running, waiting }) {
  const showAll = () => {
    showsAll = true;
    exchange();
  };
  redraw("#down", isDown, () => [
    isDown && message("bad", el("b", {}, "This machine is down.")),
    isDown && mayReport && button("Running again", "go", () => report({ type: "machine.repaired", machine }, "Running again")),
  ]);
  redraw("#at-work", running, () => [
    el("h2", {}, "At work"),
    ...(running.length ? running.map(runningCard) : [muted("No lot is started.")]),
  ]);
  redraw("#next", [waiting, list.more], () => [
    el("h2", {}, "Next"),
    ...waiting.map(waitingCard),
    list.more ? button(`Show ${figure(list.more)} more`, "", showAll) : !waiting.length && muted("No other lot is planned here."),
  ]);
  $("#version").textContent = `${list.period}, version ${list.version}`;
  if (mayReport) [$("#actions").hidden, $("#stop").hidden] = [false, isDown];
}

function faultText({ status, answer }) {
  if (status === 0) return "Offline.";
  if (status === 401 || status === 403) return "The token is not accepted. Reload the page and sign in.";
  return `The service has a fault: ${answer?.detail ?? `it answers with status ${status}.`}`;
}

function warnings(unsent) {
  const waiting = unsent.length === 1 ? "1 report is" : `${unsent.length} reports are`;
  const isOld = list && (fault || serviceNow() - list.now > BEHIND_MILLISECONDS);
  const isBehind = list?.behind_since && list.now - list.behind_since > BEHIND_MILLISECONDS;
  const state = present([
    fault && faultText(fault),
    isOld && `This list is from ${timeText(list.now)}, and may be out of date.`,
    fault && unsent.length > 0 && `${waiting} kept here, and will be sent.`,
  ]);
  return present([
    state.join(" ") || null,
    unsaved.size > 0 && unsent.length > 0 && fault && "This browser stores nothing. Keep the page open until all is sent.",
    list?.has_failed
      ? "The last replan failed, so this list may be out of date. Tell the planner."
      : !!isBehind && `This list is out of date: the plan lacks the reports since ${timeText(list.behind_since)}.`,
  ]);
}

// A refusal or a warning stays until somebody has read it.
function answerBox(each) {
  const isRefused = each.stage === "refused";
  const what = `${each.machine === machine ? "" : `${each.machine}: `}${each.words}`;
  const dismiss = button("OK", "", () => {
    if (isRefused || kept(nameOf(each.event.id))?.stage === "applied") drop(each);
    else save({ ...each, answer: null });
    draw();
  });
  return message(isRefused ? "bad" : "warn", el("b", {}, `${isRefused ? "Not taken: " : ""}${what}. `), each.answer, dismiss);
}

function drawLast(all) {
  let last = kept(LAST);
  const stage = all.find(({ event }) => event.id === last?.event.id)?.stage;
  if (stage === "refused" || all.some((each) => each.stage === "refused" && each.event.event_id === last?.event.id)) {
    forget(LAST);
    last = null;
  }
  $("#last").hidden = !last;
  if (!last) return;
  const isWaiting = all.some((each) => isUnsent(each) && [each.event.id, each.event.event_id].includes(last.event.id));
  const state = last.isUndone ? (isWaiting ? "Undone, not sent yet" : "Undone") : isWaiting ? "Not sent yet" : "Sent";
  const text = `${state}: ${last.words} (${timeText(trueTime(last))})`;
  redraw("#last span", text, () => [text]);
  $("#undo").hidden = !!last.isUndone;
}

function draw() {
  const all = mayReport ? reports() : [];
  const own = all.filter((each) => each.machine === machine && (isUnsent(each) || each.stage === "stored"));
  const [texts, answered] = [warnings(all.filter(isUnsent)), all.filter((each) => each.answer)];
  redraw("#warnings", texts, () => texts.map((text) => message("warn", text)));
  redraw("#answers", answered, () => answered.map(answerBox));
  if (list) drawLots(withReports(list, own));
  if (mayReport) drawLast(all);
}

// Gives the fault, if there is one.
async function look() {
  const stored = reports().filter(({ stage }) => stage === "stored");
  const asked = Date.now();
  const { status, answer } = await ask(ofMachine(showsAll ? "list?limit=10000" : "list"));
  if (!answer?.lots) return { status, answer };
  setClock(answer.now, asked, Date.now());
  keep(LIST, (list = answer));
  // What was stored before this look, and is not pending, is in the version.
  const pending = new Set(list.pending.map(({ id }) => id));
  for (const { event } of stored.filter(({ event }) => !pending.has(event.id))) {
    const each = kept(nameOf(event.id));
    if (each?.answer) save({ ...each, stage: "applied" });
    else forget(nameOf(event.id));
  }
  return null;
}

let [isBusy, isWanted, nextLook] = [false, false, null];

// The look comes first, since it sets the clock that a report takes its time from.
async function exchange() {
  if (isBusy) return void (isWanted = true);
  [isBusy, isWanted] = [true, false];
  clearTimeout(nextLook);
  try {
    fault = await look();
    if (mayReport && fault?.status !== 0 && reports().some(isUnsent)) {
      const unsent = await sendReports();
      fault = unsent ?? (await look());
    }
    draw();
  } finally {
    isBusy = false;
    const isAwaiting = !fault && list?.pending.length && list.now - list.behind_since < BEHIND_MILLISECONDS;
    nextLook = setTimeout(exchange, isWanted ? 0 : isAwaiting ? POLL_MILLISECONDS / 2 : POLL_MILLISECONDS);
  }
}

if (mayReport) {
  setUpDialogs();
  $("#stop").onclick = once(() => report({ type: "machine.down", machine }, "Machine down"));
  $("#undo").onclick = once(undo);
}
addEventListener("online", exchange);
addEventListener("offline", exchange);
document.addEventListener("visibilitychange", () => {
  if (document.hidden) return;
  draw();
  exchange();
});
draw();
exchange();
