// Reporting from the page: a breakdown or a repair, a pin, and a priority.

const candidates = JSON.parse($("#candidates").textContent);

// The id is made before a preview, so sending twice reports once.
function newEvent(fields) {
  return {
    ...fields,
    id: `page-${crypto.getRandomValues(new Uint32Array(3)).join("-")}`,
    period: data.period.period,
  };
}

async function send(event) {
  const receipt = await ask("events", event);
  [awaited, warning] = [receipt.id, receipt.warning];
  watch();
}

// A refusal is shown beside the control that led to it.
async function decide(fields, place) {
  $("#refusal")?.remove();
  try {
    await send(newEvent(fields));
  } catch (error) {
    place.after(Object.assign(message("bad", error.message), { id: "refusal" }));
  }
}

const decisionOn = (order, step = null) =>
  data.decisions.find((each) => each.order_id === order.id && each.step === step);
const undoing = ({ order_id, step }) =>
  step == null ? { type: "priority.reset", order_id } : { type: "step.unpinned", order_id, step };

controls.machine = (step) => {
  const { order, machine } = step;
  const pin = decisionOn(order, step.step);
  const usable = Object.hasOwn(candidates, order.part) ? (candidates[order.part][step.step] ?? []) : [];
  if (step.state === "done" || step.state === "running" || (usable.length < 2 && !pin)) return machine.name;
  const offered = usable.map((index) => plan.machines[index].name).filter((name) => name !== pin?.machine);
  const choice = el(
    "select",
    { ariaLabel: `Pin step ${step.step}`, className: "pin" },
    el("option", {}, machine.name),
    ...offered.map((name) => el("option", { value: name }, `Pin to ${name}`)),
    pin && el("option", { value: "" }, "Undo the pin"),
  );
  choice.onchange = async () => {
    const pinning = { type: "step.pinned", order_id: order.id, step: step.step, machine: choice.value };
    if (choice.selectedIndex) await decide(choice.value ? pinning : undoing(pin), $("#route"));
    if ($("#refusal")) choice.selectedIndex = 0;
  };
  return choice;
};

controls.priority = (order) => {
  const input = el("input", {
    type: "number",
    min: 0.001,
    max: 1e6,
    step: "any",
    required: true,
    value: order.priority,
  });
  const node = el(
    "form",
    { className: "row tight controls", id: "priority" },
    el("label", {}, "Priority ", input),
    el("button", {}, "Set"),
  );
  node.onsubmit = (event) => {
    event.preventDefault();
    decide({ type: "priority.changed", order_id: order.id, priority: input.valueAsNumber }, node.parentNode);
  };
  return node;
};

for (const button of document.querySelectorAll("[data-undo]")) {
  button.onclick = () => decide(undoing(data.decisions[button.dataset.undo]), button.parentNode);
}

function readEvent(form) {
  const fields = filledFields(form);
  return newEvent({ ...fields, minutes: fields.minutes && Number(fields.minutes) });
}

function describePreview(preview) {
  const figures = [
    `${count(preview.moved_steps, "step")} would move`,
    `${signed(preview.added_minutes)} minutes for the orders that stay`,
    `${count(preview.newly_deferred.length, "more order")} deferred`,
    preview.newly_routed.length && `${count(preview.newly_routed.length, "order")} back in the plan`,
    preview.late_orders && `${count(preview.late_orders, "order")} late`,
  ];
  const some = (list) => list.slice(0, 100);
  const deferred = some(preview.newly_deferred).map((d) =>
    el("tr", {}, cell(d.order_id, "nowrap"), cell(d.detail)),
  );
  const moved = some(preview.moves).map((m) =>
    el("tr", {}, ...[m.order_id, m.step, m.from_machine, m.to_machine].map((text) => cell(text))),
  );
  const list = (headings, rows) =>
    rows.length ? [el("div", { className: "scroll" }, table(headings, rows))] : [];
  return [
    el(
      "p",
      { className: `alert ${deferred.length ? "warn" : "info"}` },
      `Against version ${preview.from_version}: ${figures.filter(Boolean).join(", ")}.`,
    ),
    ...preview.notes.map((note) => el("p", {}, note)),
    ...list(["Deferred", "Why"], deferred),
    ...list(["Order", "Step", "From", "To"], moved),
    el("small", {}, "Nothing is stored yet. The replan searches again, so its figures may differ a little."),
  ];
}

// The ids of a form's parts begin with its `prefix`. `adjust` keeps its fields in step, and words its button.
function setUpForm(prefix, adjust) {
  const part = (name) => $(`#${prefix}${name}`);
  const form = part("event");
  const [dialog, fields] = [form.closest("dialog"), form.querySelector("fieldset")];
  let previewed = null;
  const show = (...nodes) => fill(part("preview"), ...nodes);
  const fail = (error) => el("p", { className: "alert bad" }, error.message);
  const allow = (event) => (part("send").disabled = !(previewed = event));

  form.oninput = () => {
    part("send").textContent = adjust(form.elements);
    allow(null);
    show();
  };
  form.onsubmit = async (submit) => {
    submit.preventDefault();
    const event = readEvent(form);
    allow(null);
    show(el("p", { className: "muted" }, "Working out the plan…"));
    fields.disabled = part("try").disabled = true;
    try {
      show(...describePreview(await ask("previews", event)));
      allow(event);
    } catch (error) {
      // A real breakdown or absence must be reportable even when no preview can be had.
      const isSound = error.status !== 422;
      show(fail(error), isSound ? "You can still report it, without a preview." : "");
      allow(isSound ? event : null);
    }
    fields.disabled = part("try").disabled = false;
  };
  part("send").onclick = async () => {
    try {
      await send(previewed);
      dialog.close();
      scrollTo(0, 0);
    } catch (error) {
      show(fail(error));
    }
  };
  part("open").onclick = () => {
    // A preview that is still running must come back to the entries that it was made for.
    if (!part("try").disabled) {
      form.reset();
      form.oninput();
    }
    dialog.showModal();
  };
  part("cancel").onclick = () => dialog.close();
}

setUpForm("", ({ type, until, minutes }) => {
  const isRepair = type.value === "machine.repaired";
  until.disabled = isRepair || minutes.value !== "";
  minutes.disabled = isRepair || (!until.disabled && until.value !== "");
  return isRepair ? "Report the repair" : "Report the breakdown";
});
