// What stands on every page of a printed list: whose it is, whether it is current, and the code of its screen.

const printing = JSON.parse($("#printing").textContent);
const LONGEST_NAME = 90; // A browser repeats a table's heading only while that is short.
const shortened = (name) => ([...name].length > LONGEST_NAME ? `${[...name].slice(0, LONGEST_NAME).join("")}…` : name);
const withYear = (instant) => dateText(instant).replace(/ (?=\S+$)/, ` ${partsOf(instant).year} `);

// The period as it was when last `heard` of. A served page keeps this up to date, and has a way to `check`.
const latest = { state: data.period, isOnlyRetimed: false, heard: Date.now(), isSilent: false, check: null };

function doubts() {
  const { state, isOnlyRetimed, heard, isSilent } = latest;
  const then = printing.savedAt ? "When this file was saved, " : "";
  const sentence = (words) => (then ? then + words : words[0].toUpperCase() + words.slice(1));
  const retimed = isOnlyRetimed ? " It differs only by reports from the floor." : "";
  const isUnchecked = !printing.savedAt && (isSilent || Date.now() - heard > 10_000);
  return present([
    state.version !== plan.version &&
      `OLD VERSION. ${sentence(`the current one ${then ? "was" : "is"} ${state.version}.`)}${retimed}`,
    Date.parse(state.end) <= Date.now() && `OLD PERIOD. It ended on ${withYear(Date.parse(state.end))}.`,
    state.unhandled_events > 0 &&
      `EVENTS PENDING. ${sentence(`the plan ${then ? "lacked" : "lacks"} ${count(state.unhandled_events, "reported event")}.`)}`,
    state.failure && `RUN FAILED. ${sentence(`the last run ${then ? "had" : "has"} failed.`)}`,
    isUnchecked && `NOT CHECKED. The service last answered on ${withYear(heard)}, so this list may be old.`,
  ]);
}

function qrCode(rows) {
  const size = rows.length;
  const runs = rows.flatMap((hex, y) => {
    const dots = BigInt(`0x${hex}`).toString(2).padStart(size, "0");
    return [...dots.matchAll(/1+/g)].map(({ 0: run, index }) => `M${index} ${y}h${run.length}v1h-${run.length}z`);
  });
  const frame = { class: "code", viewBox: `-4 -4 ${size + 8} ${size + 8}`, "shape-rendering": "crispEdges" };
  return svg("svg", frame, svg("path", { d: runs.join("") }));
}

// Only a machine has a screen.
function listHeading(title, name, about, machine = null) {
  const [found, { savedAt }, screens] = [doubts(), printing, machine && printing.screens];
  const origin = savedAt
    ? `From a file saved on ${withYear(savedAt)}, which cannot know of later versions or events.`
    : !found.length && "It was the current version then.";
  const edition = `${shortened(data.period.period)}, version ${plan.version}. Printed on ${withYear(Date.now())}.`;
  const code = screens?.codes[machine.index];
  return el(
    "div",
    { className: "list-heading" },
    el(
      "div",
      {},
      el("h1", { className: name.length > 40 ? "long" : "" }, `${title}: ${shortened(name)}`),
      el("p", {}, present([edition, origin]).join(" ")),
      el("p", {}, about),
      found.length > 0 && el("p", { className: "doubts" }, found.join(" ")),
    ),
    screens && el("p", { className: "screen" }, `Screens: ${shortened(screens.address)}`, el("br"), screens.warning),
    code && qrCode(code),
  );
}
