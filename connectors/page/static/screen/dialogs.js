// The two questions that a screen asks: how many pieces, and which other lot.

const PAUSE_MILLISECONDS = 500;
let pause = null;

// The second tap of a double tap would land on whatever the first one has put under the finger.
function once(action) {
  return (event) => {
    event.preventDefault();
    if (pause) return;
    document.body.classList.add("after-tap");
    pause = setTimeout(() => {
      pause = null;
      document.body.classList.remove("after-tap");
    }, PAUSE_MILLISECONDS);
    action();
  };
}

const button = (text, className, action) => el("button", { className, onclick: once(action) }, text);
const stepText = (lot) => `${lot.order_id}, step ${lot.step}`;
const figure = (value) => value.toLocaleString("en-US");
const piecesText = ({ good, scrap }) =>
  present([good != null && `${figure(good)} good`, scrap != null && `${figure(scrap)} scrap`]).join(", ");

function reportOn(lot, type, pieces = {}) {
  const words = present([`${stepText(lot)} ${type}`, piecesText(pieces) || null]).join(": ");
  report({ type: `step.${type}`, order_id: lot.order_id, step: lot.step, machine, ...pieces }, words, lot);
}

function askForPieces(lot, isFinish) {
  const [good, scrap] = [$("#good"), $("#scrap")];
  const left = lot.pieces == null ? null : Math.max(lot.pieces - lot.good - lot.scrap, 0);
  const rest = () => Math.max(left - Number(scrap.value), 0);
  let takesTheRest = isFinish && left != null;

  function update(changed) {
    if (changed === good) takesTheRest = false;
    if (takesTheRest) good.value = rest();
    const entered = Number(good.value) + Number(scrap.value);
    const isShort = isFinish && good.value !== "" && entered < left;
    $("#send-pieces").disabled = !isFinish && !entered;
    $("#pieces-hint").textContent = isShort
      ? `That leaves ${figure(left - entered)} of the lot neither made nor scrapped.`
      : left != null && entered > left
        ? `That is more than the ${figure(left)} left.`
        : "";
  }

  $("#pieces-title").textContent = `${isFinish ? "Finish" : "Count"} ${stepText(lot)}`;
  $("#pieces .muted").textContent = `So far: ${piecesText(lot)}.${left == null ? "" : ` ${figure(left)} left.`}`;
  $("#send-pieces").textContent = isFinish ? "Report finish" : "Report count";
  good.value = scrap.value = "";
  for (const input of [good, scrap]) {
    input.oninput = () => update(input);
    for (const stepper of input.parentNode.querySelectorAll("button")) {
      stepper.onclick = () => {
        input.value = Math.max(Number(input.value) + Number(stepper.dataset.by), 0);
        update(input);
      };
    }
  }
  const send = once(() => {
    // A finish with no good pieces given means all that are left, whatever was counted elsewhere meanwhile.
    const pieces = {};
    if (good.value !== "" && !takesTheRest) pieces.good = Number(good.value);
    if (Number(scrap.value)) pieces.scrap = Number(scrap.value);
    $("#pieces").close();
    reportOn(lot, isFinish ? "finished" : "counted", pieces);
  });
  $("#pieces form").onsubmit = (event) => ($("#pieces").open ? send(event) : event.preventDefault());
  update();
  $("#pieces").showModal();
}

function startOther(lot) {
  $("#lookup").close();
  reportOn(lot, "started");
}

// The job card says which step it is, where the plan cannot.
function askForStep(order_id, reason) {
  const step = el("input", { id: "step", type: "number", inputMode: "numeric", min: 0, max: 1e9, required: true });
  const onsubmit = once(() => startOther(unlisted({ order_id, step: Number(step.value) })));
  const label = el("label", { htmlFor: "step" }, "Step number, from the job card");
  const start = el("button", { className: "go" }, "Start it");
  return [message("warn", reason), el("form", { className: "stack", onsubmit }, label, step, start)];
}

async function findOrder(event) {
  event.preventDefault();
  const order = $("#order").value.trim();
  if (!order) return;
  fill($("#found"), muted("Looking…"));
  const { status, answer } = await ask(ofMachine(`steps?order=${encodeURIComponent(order)}`));
  if (order !== $("#order").value.trim()) return;
  if (!Array.isArray(answer)) {
    const reason = status === 404 && answer ? answer.detail : "The order cannot be looked up just now.";
    return fill($("#found"), ...askForStep(order, reason));
  }
  const open = answer.filter((lot) => lot.state !== "done" && lot.takes_reports);
  const likely = open.find((lot) => lot.machine === machine) ?? open[0];
  const choice = (lot) =>
    button(`Start step ${lot.step} (planned on ${lot.machine})`, lot === likely ? "go" : "", () => startOther(lot));
  const about = open.length ? `${answer[0].part}. Which step?` : `${order} has no step left to start.`;
  fill($("#found"), el("p", {}, about), ...open.map(choice));
}

function setUpDialogs() {
  for (const cancel of document.querySelectorAll(".cancel")) cancel.onclick = once(() => cancel.closest("dialog").close());
  $("#lookup form").onsubmit = findOrder;
  $("#order").oninput = () => fill($("#found"));
  $("#other").onclick = once(() => {
    $("#order").value = "";
    fill($("#found"));
    $("#lookup").showModal();
  });
}
