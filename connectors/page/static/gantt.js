// The Gantt chart's state and controls: zoom, pan, the pointer, and the version on show.

const frame = $("#gantt");
const canvas = $("#gantt canvas");
const tip = $("#tip");
const otherTimelines = JSON.parse($("#other-timelines").textContent);
const LEAST_MINUTES = 20;
const MOST_LANES = 4;
const FEW_MOVES = 200;
const view = { scrolled: 0 };

// Gives machines their rows, and all times their places on the axis.
function layOut(timeline) {
  const axis = timeAxis(timeline.plant, $("#hide-closed").checked);
  const byName = new Map(timeline.machines.map((machine) => [machine.name, machine]));
  const grouped = data.groups.flatMap((group) =>
    group.machines.map((index) => byName.get(data.machines[index].machine)),
  );
  const firsts = new Set(data.groups.map((group) => data.machines[group.machines[0]].machine));
  const rows = [...new Set([...present(grouped), ...timeline.machines])];
  for (const [index, machine] of rows.entries()) {
    Object.assign(machine, { row: index, opensGroup: firsts.has(machine.name), formerSteps: [] });
    machine.outages = outagesOf(timeline, machine, axis);
    machine.off = offShift(timeline, machine, axis);
    shareLanes(machine);
  }
  let [first, last] = [axis.ofMinute(0, false), axis.ofMinute(0, false) + 60];
  for (const step of timeline.steps) {
    for (const each of step.was ? [step, step.was] : [step]) {
      [each.from, each.to] = [axis.of(each, "start"), axis.of(each, "end")];
    }
    step.setUpTo = step.setUp == null ? step.from : axis.of(step, "setUp");
    step.was?.machine?.formerSteps.push(step);
    [first, last] = [Math.min(first, step.from), Math.max(last, step.to)];
  }
  Object.assign(view, { timeline, axis, rows, first, last });
  for (const row of extras.rows()) row.row = rows.push(row) - 1;
}

function outagesOf(timeline, machine, axis) {
  return timeline.outages
    .filter((outage) => outage.machine === machine.name)
    .map(({ minutes, at }) => (axis.isWall ? at.map((instant) => instant && instant / MINUTE) : minutes))
    .map(([from, to]) => [from ?? -Infinity, to ?? Infinity]);
}

// The plant's closed hours, and the machine's own breaks within its open ones, in order and apart.
function offShift(timeline, machine, axis) {
  const { plant, working, ownShifts } = timeline;
  if (axis.isWall && Object.hasOwn(ownShifts, machine.name)) {
    const own = ownShifts[machine.name];
    return own.slice(1).map(([opens], i) => [own[i][1] / MINUTE, opens / MINUTE]);
  }
  const spans = axis.isWall
    ? plant.opens.map((opens, i) => [i ? plant.closes[i - 1] / MINUTE : -Infinity, opens / MINUTE])
    : [];
  const own = Object.hasOwn(working, machine.name) ? working[machine.name] : [[0, null]];
  const isOutForGood = own[0][0] === own[0][1] && machine.outages.length;
  spans.push(...extras.rests(timeline, machine, axis));
  let stops = 0;
  for (const [start, end] of isOutForGood ? [] : own) {
    if (start > stops) spans.push([axis.ofMinute(stops, true), axis.ofMinute(start, false)]);
    stops = end;
  }
  if (stops != null && own.length === 1 && !isOutForGood) spans.push([axis.ofMinute(stops, true), Infinity]);
  const joined = [];
  for (const span of spans.sort((a, b) => a[0] - b[0])) {
    if (joined.length && span[0] <= joined.at(-1)[1]) joined.at(-1)[1] = Math.max(joined.at(-1)[1], span[1]);
    else joined.push(span);
  }
  return joined;
}

function shareLanes(machine) {
  const busyUntil = [];
  for (const step of machine.steps) {
    const [start, end] = step.startAt ? [step.startAt / MINUTE, step.endAt / MINUTE] : [step.start, step.end];
    step.lane = busyUntil.findIndex((until) => until <= start + 0.02);
    if (step.lane < 0)
      step.lane =
        busyUntil.length < MOST_LANES ? busyUntil.length : busyUntil.indexOf(Math.min(...busyUntil));
    busyUntil[step.lane] = end;
  }
  machine.lanes = Math.max(busyUntil.length, 1);
}

// The clock while the plan is under way. Afterwards, the moment from which it was planned.
function nowMarker() {
  const { axis, timeline, first, last } = view;
  const now = axis.plant && axis.ofInstant(Date.now());
  const isRunning = Date.parse(data.period.start) <= Date.now() && Date.now() < Date.parse(data.period.end);
  if (axis.plant && (isRunning || (first < now && now < last))) return { at: now, text: "now" };
  return timeline.clock ? { at: axis.ofMinute(timeline.clock, false), text: "replanned" } : null;
}

let isDrawPending = false;

function redraw() {
  if (isDrawPending) return;
  isDrawPending = true;
  requestAnimationFrame(draw);
}

function draw() {
  isDrawPending = false;
  const pen = canvas.getContext("2d");
  const [width, height] = [view.width, view.height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  Object.assign(view, { scrolled: frame.scrollTop, now: nowMarker() });
  $("#zoom-now").hidden = !view.now;
  drawGantt(pen, view);
  frame.dataset.range = [view.from, view.to]
    .map((place) => momentText(view.axis.instant(place), place))
    .join(" to ");
}

function resize() {
  const [whole, pen] = [HEAD + view.rows.length * ROW + 1, canvas.getContext("2d")];
  view.height = Math.min(whole, Math.max(0.7 * innerHeight, 320));
  frame.style.height = canvas.style.height = `${view.height}px`;
  frame.lastElementChild.style.height = `${whole - view.height}px`;
  view.width = frame.clientWidth;
  pen.font = font(700, 12);
  const longest = view.rows.reduce((most, { name }) => Math.max(most, pen.measureText(name).width), 30);
  view.left = Math.min(longest + 14, 0.3 * view.width, 220);
}

// Some of the plan always stays in sight.
function showRange(from, to) {
  const edges = [view.first, view.last, nowMarker()?.at ?? view.first];
  const [first, last] = [Math.min(...edges), Math.max(...edges)];
  const length = clamp(to - from, LEAST_MINUTES, 3 * (last - first));
  view.from = clamp((from + to - length) / 2, first - 0.8 * length, last - 0.2 * length);
  view.to = view.from + length;
  redraw();
}

const showWithMargin = (from, to, share) => showRange(from - share * (to - from), to + share * (to - from));
const showAll = () => showWithMargin(view.first, view.last, 0.01);
const pan = (pixels) =>
  showRange(...[view.from, view.to].map((place) => place + pixels / pixelsPerMinute(view)));
const placeAt = (x) => view.from + (x - view.left) / pixelsPerMinute(view);

function showNow() {
  const at = nowMarker()?.at ?? view.first;
  const length = Math.min(
    (view.width - view.left) / (view.axis.isWall ? 0.3 : 0.45),
    1.02 * (view.last - view.first),
  );
  const from = Math.max(at - length / 5, Math.min(at, view.first) - length / 100);
  showRange(from, from + length);
}

function zoom(factor, centre = (view.from + view.to) / 2) {
  const length = view.to - view.from;
  const scale = clamp(length * factor, LEAST_MINUTES, 3 * (view.last - view.first)) / length;
  showRange(centre - (centre - view.from) * scale, centre + (view.to - centre) * scale);
}

function trace(order, { reveal = false } = {}) {
  const own = order && view.timeline.byId.get(order.id);
  view.order = own?.steps.length ? own : null;
  if (view.order && reveal) {
    const [from, to] = [own.steps[0].from, own.steps.at(-1).to];
    const isTiny = (to - from) * pixelsPerMinute(view) < 60;
    if (from < view.from || to > view.to || isTiny) showWithMargin(from, to, 0.25);
    const rows = own.steps.map((step) => step.machine.row * ROW);
    const [top, bottom] = [Math.min(...rows), Math.max(...rows) + ROW];
    if (top < frame.scrollTop || bottom > frame.scrollTop + view.height - HEAD) frame.scrollTop = top - ROW;
  }
  describeView();
  redraw();
}

function describeView() {
  const { timeline, order } = view;
  const words = [
    timeline !== plan &&
      `The chart shows version ${timeline.version}, and the rest of the page version ${plan.version}.`,
  ];
  if (view.showsMoves) {
    const { parent, newlyLate, newlyOnTime, steps } = timeline.changes;
    const moved = timeline.steps.filter(changedMachine).length;
    words.push(
      `Since version ${parent}, ${count(moved, "step")} changed machine and ${number(steps.row.length - moved)} only changed time.`,
      `Orders newly late: ${number(newlyLate)}. Newly on time: ${number(newlyOnTime)}.`,
    );
  }
  if (order) {
    const waits = order.steps.reduce((sum, step) => sum + (step.waits ?? 0), 0);
    words.push(
      `${order.id} takes ${routeText(order)}, and waits ${plan.plant ? lengthText(waits) : count(Math.round(waits), "minute")} on the way.`,
    );
  }
  $("#caption").textContent = present(words).join(" ");
  $("#chart").classList.toggle("shows-moves", view.showsMoves);
}

function pointedAt({ offsetX: x, offsetY: y }) {
  const machine = y > HEAD ? view.rows[Math.floor((y - HEAD + frame.scrollTop) / ROW)] : null;
  if (!machine || x < view.left) return { machine, isName: true };
  const [place, near] = [placeAt(x), 2 / pixelsPerMinute(view)];
  const bar = machine.barAt?.(place, near, y);
  const under = (reach) =>
    machine.steps.findLast((step) => {
      if (place < step.from - reach || place > step.to + reach) return false;
      const bar = barOf(view, step);
      return machine.lanes === 1 || (bar.y <= y && y <= bar.y + bar.height);
    });
  return {
    machine,
    bar,
    step: bar?.step ?? under(0) ?? under(near) ?? extras.heldUpAt(machine, place),
    isOut: machine.outages.some(([from, to]) => from <= place && place <= to),
  };
}

function describeStep(step) {
  const { order, was } = step;
  const formerly =
    was &&
    `${was.machine?.name ?? "another machine"}, ${momentText(was.startAt, was.start)}`;
  return [
    el("b", {}, `${order.id}, step ${step.step}${step.state ? ` (${stateText(step)})` : ""}`),
    `${number(order.quantity)} × ${order.part} on ${step.machine.name}`,
    `${startText(step)} to ${endText(step)}`,
    step.state !== "done" &&
      `Setup ${number(step.setup)}, process ${number(step.process)} minutes`,
    step.waits > 0 && `Waits ${waitText(step.waits)}${step.partOfWait ? "," : ""}${causeText(step)}`,
    ...extras.needs(step),
    order.due != null &&
      `Due: ${dueText(order)}${order.late ? `, ${wholeMinutes(order.late)} late` : ""}`,
    was && `In version ${view.timeline.changes.parent}: ${formerly}`,
  ];
}

function showTip(event) {
  const { machine, bar, step, isName, isOut } = pointedAt(event);
  const remark = machine?.remark ?? (view.timeline === plan && machine && data.machines[machine.index].remark);
  const lines = step
    ? (bar?.describe() ?? describeStep(step))
    : machine && (isName || isOut)
      ? [el("b", {}, machine.name), remark || null]
      : [];
  canvas.style.cursor = step || (machine && isName) ? "pointer" : "grab";
  tip.hidden = !lines.length;
  fill(tip, ...present(lines).map((line) => el("div", {}, line)));
  const isLow = event.clientY + tip.offsetHeight + 24 > innerHeight;
  tip.style.left = `${clamp(event.clientX + 14, 4, document.documentElement.clientWidth - tip.offsetWidth - 4)}px`;
  tip.style.top = `${event.clientY + (isLow ? -tip.offsetHeight - 10 : 18)}px`;
}

function showTimeline(timeline, showsMoves) {
  const range = view.axis && [view.from, view.to].map((place) => view.axis.instant(place));
  layOut(timeline);
  $("#show-moves").parentNode.hidden = !timeline.changes;
  view.showsMoves = $("#show-moves").checked = showsMoves && timeline.changes != null;
  resize();
  if (range && range[0] != null && timeline.plant) showRange(...range.map(view.axis.ofInstant));
  else if (view.width < 640 && timeline.plant) showNow();
  else showAll();
  trace(chosen);
}

function showVersion(version) {
  const timeline = otherTimelines.find((each) => each.version === version);
  if (!timeline && version !== plan.version) {
    return location.assign(`?${new URLSearchParams({ period: data.period.period, version })}#chart`);
  }
  if ($("#version")) $("#version").value = version;
  showTimeline(timeline ? readTimeline(timeline) : plan, true);
}

// One pointer drags, and two pinch.
const pointers = new Map();
let dragged = 0;

canvas.onpointerdown = (event) => {
  dragged = pointers.size ? Infinity : 0;
  pointers.set(event.pointerId, event.offsetX);
  canvas.setPointerCapture(event.pointerId);
};
canvas.onpointermove = (event) => {
  const before = pointers.get(event.pointerId);
  if (before == null) return showTip(event);
  pointers.set(event.pointerId, event.offsetX);
  dragged += Math.abs(event.offsetX - before);
  tip.hidden = true;
  const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
  if (other == null) pan(before - event.offsetX);
  else zoom((Math.abs(before - other) + 20) / (Math.abs(event.offsetX - other) + 20), placeAt(other));
};
canvas.onpointerup = canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
canvas.onpointerleave = () => (tip.hidden = true);
canvas.onclick = (event) => {
  if (dragged > 4) return;
  const { machine, step, isName } = pointedAt(event);
  if (machine?.choose && isName) machine.choose();
  else if (machine && isName) chooseMachine(machine.name);
  else choose(step && plan.byId.get(step.order.id));
};
canvas.onwheel = (event) => {
  const sideways = event.shiftKey
    ? event.deltaX || event.deltaY
    : Math.abs(event.deltaX) > Math.abs(event.deltaY) && event.deltaX;
  if (event.ctrlKey || event.metaKey)
    zoom(Math.exp(clamp(event.deltaY, -40, 40) / 120), placeAt(event.offsetX));
  else if (sideways) pan(sideways);
  else return;
  event.preventDefault();
};
canvas.onkeydown = (event) => {
  const keys = {
    ArrowLeft: () => pan(-80),
    ArrowRight: () => pan(80),
    "+": () => zoom(0.5),
    "-": () => zoom(2),
    Home: showAll,
  };
  if (!Object.hasOwn(keys, event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
  keys[event.key]();
  event.preventDefault();
};
frame.onscroll = redraw;
$("#zoom-in").onclick = () => zoom(0.5);
$("#zoom-out").onclick = () => zoom(2);
$("#zoom-now").onclick = showNow;
$("#zoom-all").onclick = showAll;
$("#show-moves").onchange = ({ target }) => showTimeline(view.timeline, target.checked);
$("#hide-closed").onchange = () => showTimeline(view.timeline, view.showsMoves);
$("#version")?.addEventListener("change", ({ target }) => showVersion(Number(target.value)));
for (const link of document.querySelectorAll("[data-version]"))
  link.onclick = () => showVersion(Number(link.dataset.version));

function startChart() {
  $("#hide-closed").parentNode.hidden = !(plan.plant?.opens.length > 1);
  showTimeline(
    plan,
    new URLSearchParams(location.search).has("version") ||
      plan.steps.filter(changedMachine).length <= FEW_MOVES,
  );
  draw();
  new ResizeObserver(
    () => frame.clientWidth && frame.clientWidth !== view.width && (resize(), draw()),
  ).observe(frame);
  setInterval(redraw, MINUTE);
}
