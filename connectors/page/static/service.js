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

// The same words are left alone, or a screen reader would say them again.
function say(node, ...words) {
  if (node.textContent !== words.map((each) => each.textContent ?? each).join("")) fill(node, ...words);
}

function tell(kind, ...words) {
  say(Object.assign($("#news"), { hidden: false, className: `alert ${kind}` }), ...words);
}

// The versions since the page was loaded that did more than follow the floor's reports. Two are enough to know.
const replans = new Set();

async function readPeriod() {
  const path = `periods/${encodeURIComponent(data.period.period)}`;
  try {
    const [state, known] = [await ask(path), latest.state.version];
    if (state.version > known && replans.size < 2) {
      const { items } = await ask(`${path}/versions?since=${known}`);
      for (const each of items) if (!each.is_retimed) replans.add(each.version);
    }
    const isOnlyRetimed = plan.version === data.period.version && state.version > plan.version && !replans.size;
    Object.assign(latest, { state, isOnlyRetimed, heard: Date.now(), isSilent: false });
    return state;
  } catch (error) {
    latest.isSilent = true;
    throw error;
  }
}

latest.check = () => {
  latest.isSilent = true;
  return Promise.race([readPeriod().catch(() => {}), new Promise((done) => setTimeout(done, 5000))]);
};

const filledFields = (form) =>
  Object.fromEntries([...new FormData(form)].filter(([, value]) => value !== ""));

const showLink = () => el("button", { className: "link", onclick: () => showCurrent() }, "Show it");

async function watch() {
  const show = showLink();
  try {
    const event = awaited && (await ask(`events/${encodeURIComponent(awaited)}`));
    const before = latest.state;
    const now = await readPeriod();
    // A report from the floor is pending for a moment only, which is no news.
    const isStuck = before.unhandled_events > 0 && now.unhandled_events > 0 && before.version === now.version;
    const isRetimed = now.version > data.period.version && !replans.size;
    say($("#retimed"), ...(isRetimed ? ["Reports from the floor have changed the times since. ", showLink()] : []));
    if (event?.versions[now.period] != null && !warning) return show.click();
    if (warning) tell("warn", `Your report is stored. ${warning}`);
    else if (now.failure && now.failure.at !== data.period.failure?.at)
      tell("bad", `The last run failed: ${now.failure.message}`);
    else if (awaited)
      tell("info", "Your report is stored. The new plan appears here as soon as it is published.");
    else if (replans.size > 1 || now.version < data.period.version)
      tell("info", "The plan has been replaced. ", show);
    else if (replans.size) tell("info", `Version ${[...replans][0]} has been published. `, show);
    else if (isStuck && (isRetimed || now.unhandled_events !== data.period.unhandled_events))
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
