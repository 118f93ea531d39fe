// What only a served page does: watch for news, and report a breakdown or a repair.

const POLL_MILLISECONDS = 2000;
const form = $("#event");
const pageOf = (period) => `?period=${encodeURIComponent(period)}`;

async function ask(path, body) {
  const post = {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
  };
  // From location.origin, since fetch refuses an address that holds a password.
  const url = new URL(path, location.origin + location.pathname);
  const response = await fetch(url, body && post).catch(() => {
    throw new Error("The service does not answer.");
  });
  const answer = await response.json().catch(() => ({}));
  if (response.ok) return answer;
  throw Object.assign(new Error(answer.detail ?? `The service answered ${response.status}.`), {
    status: response.status,
  });
}

// The page is not replaced under a reader's eyes, except after the reader's own report.
let awaited = null;
let warning = null;

async function watch() {
  const news = $("#news");
  const tell = (kind, ...words) => {
    Object.assign(news, { hidden: false, className: `alert ${kind}` }).replaceChildren(...words);
  };
  const show = el(
    "button",
    { className: "link", onclick: () => location.assign(pageOf(data.period.period)) },
    "Show it",
  );
  try {
    const event = awaited && (await ask(`events/${encodeURIComponent(awaited)}`));
    const now = await ask(`periods/${encodeURIComponent(data.period.period)}`);
    if (event?.versions[now.period] != null && !warning) return show.click();
    if (warning) tell("warn", `Your report is stored. ${warning}`);
    else if (now.failure && now.failure.at !== data.period.failure?.at)
      tell("bad", `The last run failed: ${now.failure.message}`);
    else if (awaited)
      tell("info", "Your report is stored. The new plan appears here as soon as it is published.");
    else if (now.version !== data.period.version)
      tell("info", `Version ${now.version} has been published. `, show);
    else if (now.unhandled_events !== data.period.unhandled_events)
      tell("warn", `Events not in this plan: ${now.unhandled_events}. `, show);
    else news.hidden = true;
  } catch (error) {
    tell("bad", `${error.message} This page may be out of date.`);
  }
  setTimeout(watch, POLL_MILLISECONDS);
}

function readEvent() {
  const fields = Object.fromEntries([...new FormData(form)].filter(([, value]) => value !== ""));
  // The id is made before the preview, so sending twice reports once.
  const id = `page-${crypto.getRandomValues(new Uint32Array(3)).join("-")}`;
  return { ...fields, id, period: data.period.period, minutes: fields.minutes && Number(fields.minutes) };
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

function setUpForm() {
  let previewed = null;
  const show = (...nodes) => $("#preview").replaceChildren(...nodes);
  const fail = (error) => el("p", { className: "alert bad" }, error.message);
  const allow = (event) => ($("#send").disabled = !(previewed = event));

  form.oninput = () => {
    const { type, until, minutes } = form.elements;
    const isRepair = type.value === "machine.repaired";
    until.disabled = isRepair || minutes.value !== "";
    minutes.disabled = isRepair || (!until.disabled && until.value !== "");
    $("#send").textContent = isRepair ? "Report the repair" : "Report the breakdown";
    allow(null);
    show();
  };
  form.onsubmit = async (submit) => {
    submit.preventDefault();
    const event = readEvent();
    allow(null);
    show(el("p", { className: "muted" }, "Working out the plan…"));
    $("#event fieldset").disabled = $("#try").disabled = true;
    try {
      show(...describePreview(await ask("previews", event)));
      allow(event);
    } catch (error) {
      // A real breakdown must be reportable even when no preview can be had.
      const isSound = error.status !== 422;
      show(fail(error), isSound ? "You can still report it, without a preview." : "");
      allow(isSound ? event : null);
    }
    $("#event fieldset").disabled = $("#try").disabled = false;
  };
  $("#send").onclick = async () => {
    try {
      const receipt = await ask("events", previewed);
      [awaited, warning] = [receipt.id, receipt.warning];
      $("dialog").close();
      scrollTo(0, 0);
    } catch (error) {
      show(fail(error));
    }
  };
  $("#open").onclick = () => {
    // A preview that is still running must come back to the entries that it was made for.
    if (!$("#try").disabled) {
      form.reset();
      form.oninput();
    }
    $("dialog").showModal();
  };
  $("#cancel").onclick = () => $("dialog").close();
}

$("#period")?.addEventListener("change", ({ target }) => location.assign(pageOf(target.value)));
if (form) setUpForm();
setTimeout(watch, POLL_MILLISECONDS);
