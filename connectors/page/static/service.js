// What every served page does: ask the service, and watch for news.

const POLL_MILLISECONDS = 2000;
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

// The chosen order stays chosen.
function showCurrent() {
  history.replaceState(null, "", pageOf(data.period.period) + (chosen ? location.hash : ""));
  location.reload();
}

// The page is not replaced under a reader's eyes, except after the reader's own report.
let awaited = null;
let warning = null;
let nextLook = null;

function tell(kind, ...words) {
  Object.assign($("#news"), { hidden: false, className: `alert ${kind}` }).replaceChildren(...words);
}

const filledFields = (form) =>
  Object.fromEntries([...new FormData(form)].filter(([, value]) => value !== ""));

async function watch() {
  const show = el("button", { className: "link", onclick: () => showCurrent() }, "Show it");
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
    else $("#news").hidden = true;
  } catch (error) {
    tell("bad", `${error.message} This page may be out of date.`);
  }
  clearTimeout(nextLook);
  nextLook = setTimeout(watch, awaited ? POLL_MILLISECONDS / 4 : POLL_MILLISECONDS);
}

$("#period")?.addEventListener("change", ({ target }) => location.assign(pageOf(target.value)));
nextLook = setTimeout(watch, POLL_MILLISECONDS);
