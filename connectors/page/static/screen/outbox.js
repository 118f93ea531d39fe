// This device's reports, kept in the browser until the plan shows them, and their way to the service.

const machine = JSON.parse($("#screen").dataset.machine);
const ANSWER_MILLISECONDS = 8000;
// With any other status, the fault is not the report's, and it is sent again.
const REFUSALS = [400, 409, 413, 422];

// What the browser will not store lasts until the page is closed.
const unsaved = new Map();

function keep(name, value) {
  try {
    localStorage.setItem(`routesel.${name}`, JSON.stringify(value));
    unsaved.delete(name);
  } catch {
    unsaved.set(name, value);
  }
}

function kept(name) {
  try {
    return unsaved.get(name) ?? JSON.parse(localStorage.getItem(`routesel.${name}`));
  } catch {
    return null;
  }
}

function forget(name) {
  unsaved.delete(name);
  try {
    localStorage.removeItem(`routesel.${name}`);
  } catch {}
}

function keptNames() {
  try {
    const saved = Object.keys(localStorage).filter((key) => key.startsWith("routesel."));
    return [...new Set([...saved.map((key) => key.slice("routesel.".length)), ...unsaved.keys()])];
  } catch {
    return [...unsaved.keys()];
  }
}

// A report has a key of its own, so that two tabs cannot overwrite each other's. Its `stage` is "new", "tried"
// once the service may have it, "stored", "refused", or "applied" while a warning is unread.
// Any screen sends those of all machines.
const nameOf = (id) => `report.${id}`;
const save = (report) => keep(nameOf(report.event.id), report);
const drop = (report) => forget(nameOf(report.event.id));
const isUnsent = ({ stage }) => stage === "new" || stage === "tried";
const reports = () =>
  present(keptNames().map((name) => name.startsWith("report.") && kept(name))).sort((a, b) => a.place - b.place);

// The service's clock is `ahead` of the device's, as of the answer that was `heard` last.
const serviceClock = () => kept("clock") ?? { ahead: 0, heard: 0 };
const serviceNow = () => Date.now() + serviceClock().ahead;

// The service read its clock between the question and the answer.
function setClock(now, asked, answered) {
  const ahead = Math.min(Math.max(serviceClock().ahead, now - answered), now - Math.min(asked, answered));
  keep("clock", { ahead, heard: now });
}

// The device's clock may have been set while it was offline, before the report or after it.
function trueTime({ madeAt, clock }) {
  const now = serviceNow();
  const times = [madeAt + clock.ahead, madeAt + serviceClock().ahead];
  const isPossible = (time) => time >= clock.heard - 2000 && time <= now + 2000;
  return times.find(isPossible) ?? Math.min(Math.max(times[0], clock.heard), now);
}

// `about` has the report in `words`, and the `lot` as it was before.
function addReport(fields, about) {
  const id = `screen-${crypto.getRandomValues(new Uint32Array(4)).join("-")}`;
  const place = (reports().at(-1)?.place ?? 0) + 1;
  const timing = { madeAt: Date.now(), clock: serviceClock() };
  const report = { ...about, ...timing, event: { id, ...fields }, machine, place, stage: "new" };
  save(report);
  return report;
}

// Gives the status and the JSON. The status is 0 when nothing answers.
async function ask(path, event) {
  const post = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(event) };
  const giveUp = new AbortController();
  const timer = setTimeout(() => giveUp.abort(), ANSWER_MILLISECONDS);
  try {
    // From location.origin, since fetch refuses an address that holds a password.
    const url = new URL(path, location.origin + location.pathname);
    const response = await fetch(url, { ...(event && post), cache: "no-store", signal: giveUp.signal });
    return { status: response.status, answer: await response.json().catch(() => null) };
  } catch {
    return { status: 0, answer: null };
  } finally {
    clearTimeout(timer);
  }
}

const ofMachine = (path) => `./${encodeURIComponent(machine)}/${path}`;

// Sends what is unsent, oldest first. Gives the last answer that neither took a report nor refused it.
async function sendReports() {
  let fault = null;
  for (const { event } of reports().filter(isUnsent)) {
    const report = kept(nameOf(event.id)); // It may have been undone meanwhile.
    const undone = event.event_id && kept(nameOf(event.event_id));
    if (!report || (undone && isUnsent(undone))) continue;
    if (undone?.stage === "refused") {
      [report, undone].forEach(drop);
      continue;
    }
    if (!event.event_id) report.event.at ??= new Date(trueTime(report)).toISOString();
    save({ ...report, stage: "tried" });
    const { status, answer } = await ask("../events", report.event);
    if (answer?.id === event.id) save({ ...report, stage: "stored", answer: answer.warning });
    else if (REFUSALS.includes(status)) save({ ...report, stage: "refused", answer: answer?.detail ?? `Status ${status}.` });
    else fault = { status, answer };
    if (status === 0) break;
  }
  return fault;
}
