// Draws the Gantt chart on a canvas. Only what is in sight is drawn, so the size of the plan hardly matters.
//
// A `view` has the `timeline`, its `axis` and `rows`, the places `from` and `to` on that axis, the `scrolled`
// pixels, the traced `order`, whether it `showsMoves`, and its `width`, `height` and `left` margin in pixels.

const [ROW, HEAD, INSET] = [24, 38, 3];
const pageStyle = getComputedStyle(document.body);
const COLOURS = Object.fromEntries(
  [
    "ink",
    "muted",
    "line",
    "track",
    "paper",
    "route",
    "work",
    "setup",
    "late",
    "late-setup",
    "done",
    "off",
    "bad",
    "bad-fill",
    "moved",
    "warn-bar",
    "warn-soft",
  ].map((name) => [name, pageStyle.getPropertyValue(`--${name}`).trim()]),
);
const font = (weight, size = 11) => `${weight} ${size}px ${pageStyle.fontFamily}`;

const pixelsPerMinute = (view) => (view.width - view.left) / (view.to - view.from);
const xOf = (view, place) => clamp(view.left + (place - view.from) * pixelsPerMinute(view), -1e5, 1e5);
const yOf = (view, machine) => HEAD + machine.row * ROW - view.scrolled;
const changedMachine = (step) => step.was != null && step.was.machine !== step.machine;

// Lots at a subcontractor may overlap, and then share the row.
function barOf(view, step) {
  const [x, height] = [xOf(view, step.from), (ROW - 2 * INSET) / step.machine.lanes];
  return {
    x,
    y: yOf(view, step.machine) + INSET + step.lane * height,
    width: Math.max(xOf(view, step.to) - x, 1),
    height,
  };
}

// A name that is too long loses its beginning, since names often differ only at their end.
function fitted(pen, text, width) {
  let letters = [...text].slice(-80);
  if (pen.measureText(text).width <= width) return text;
  letters = letters.slice(-Math.floor(width / 4));
  while (letters.length > 1 && pen.measureText(`…${letters.join("")}`).width > width) letters.shift();
  return letters.length > 1 ? `…${letters.join("")}` : "";
}

// A short bar shows only the number that ends an order's name, such as 4153 of WO-4153.
function barLabel(pen, name, width) {
  const fits = (text) => text && pen.measureText(text).width <= width;
  return [name, name.match(/\d+$/)?.[0]].find(fits) ?? (width > 60 ? fitted(pen, name, width) : "");
}

function drawGantt(pen, view) {
  const ticks = axisTicks(view.axis, view.from, view.to, pixelsPerMinute(view));
  const rows = view.rows.slice(
    Math.floor(view.scrolled / ROW),
    Math.ceil((view.scrolled + view.height - HEAD) / ROW),
  );
  pen.clearRect(0, 0, view.width, view.height);
  pen.textBaseline = "middle";

  within(pen, view.left, HEAD, view, () => {
    drawGrid(pen, view, ticks, rows);
    for (const machine of rows) drawBars(pen, view, machine);
    for (const row of rows) extras.draw(pen, row);
    for (const machine of rows) drawIdleTime(pen, view, machine);
    for (const machine of rows) drawNames(pen, view, machine);
    if (view.showsMoves) drawFormerPlaces(pen, view, rows);
    if (view.order) drawTrace(pen, view, view.order);
  });
  within(pen, 0, HEAD, view, () => rows.forEach((machine) => drawMachineName(pen, view, machine)));
  within(pen, view.left, 0, view, () => {
    drawAxis(pen, view, ticks);
    if (view.now) drawMarker(pen, view, view.now.at, view.now.text, COLOURS.ink);
    if (view.order?.due != null)
      drawMarker(pen, view, view.axis.of(view.order, "due"), "due", COLOURS.bad);
  });
}

function within(pen, x, y, view, draw) {
  pen.save();
  pen.beginPath();
  pen.rect(x, y, view.width - x, view.height - y);
  pen.clip();
  draw();
  pen.restore();
}

function box(pen, colour, x, y, width, height) {
  pen.fillStyle = colour;
  pen.fillRect(x, y, width, height);
}

function drawGrid(pen, view, { days, marks }, rows) {
  for (const { at } of marks) box(pen, COLOURS.track, Math.round(xOf(view, at)), HEAD, 1, view.height);
  for (const { from } of days) box(pen, COLOURS.line, Math.round(xOf(view, from)), HEAD, 1, view.height);
  for (const machine of rows)
    box(pen, machine.opensGroup ? COLOURS.line : COLOURS.track, 0, yOf(view, machine), view.width, 1);
}

function drawBars(pen, view, machine) {
  let drawnTo = -Infinity;
  for (const step of machine.steps) {
    if (step.to < view.from) continue;
    if (step.from > view.to) break;
    const isLate = step.order.late > 0 && step.state !== "done";
    const isMarked = isLate || step.order === view.order || (view.showsMoves && changedMachine(step));
    // Many bars may fall on one pixel.
    if (!isMarked && machine.lanes === 1 && xOf(view, step.to) < drawnTo + 1) continue;
    const { x, y, width, height } = barOf(view, step);
    const inner = width > 3 ? width - 1 : width;
    drawnTo = x + width;
    pen.globalAlpha = view.order && step.order !== view.order ? 0.28 : 1;
    box(pen, COLOURS[step.state === "done" ? "done" : isLate ? "late" : "work"], x, y, inner, height);
    const setup = Math.min(xOf(view, step.setUpTo) - x, inner);
    if (setup >= 1) box(pen, COLOURS[isLate ? "late-setup" : "setup"], x, y, setup, height);
    if (view.showsMoves && changedMachine(step)) outline(pen, COLOURS.moved, [], x, y, inner, height);
    else if (view.showsMoves && step.was) box(pen, COLOURS.moved, x, y + height - 2, inner, 2);
  }
  pen.globalAlpha = 1;
}

function outline(pen, colour, dashes, x, y, width, height) {
  pen.strokeStyle = colour;
  pen.lineWidth = dashes.length ? 1.2 : 2;
  pen.setLineDash(dashes);
  pen.strokeRect(x + 0.5, y, Math.max(width - 1, 1), height);
  pen.setLineDash([]);
}

// This lies over the bars, so that a lot that rests overnight shows as paused.
function drawIdleTime(pen, view, machine) {
  const y = yOf(view, machine) + 1;
  const inSight = (spans) =>
    spans
      .filter(([from, to]) => to > view.from && from < view.to)
      .map((span) => span.map((place) => xOf(view, clamp(place, view.from, view.to))));
  pen.globalAlpha = 0.8;
  for (const [from, to] of inSight(machine.off)) box(pen, COLOURS.off, from, y, to - from, ROW - 1);
  pen.globalAlpha = 1;
  for (const [from, to] of inSight(machine.outages)) box(pen, hatching(pen), from, y, to - from, ROW - 1);
}

function hatching(pen) {
  if (!hatching.pattern) {
    const tile = el("canvas", { width: 6, height: 6 }).getContext("2d");
    box(tile, "#fde9e7d0", 0, 0, 6, 6);
    for (let i = 0; i < 6; i++) box(tile, COLOURS["bad-fill"], i, 5 - i, 1.4, 1.4);
    hatching.pattern = pen.createPattern(tile.canvas, "repeat");
  }
  return hatching.pattern;
}

function drawNames(pen, view, machine) {
  const shortest = 26 / pixelsPerMinute(view);
  pen.font = font(500);
  for (const step of machine.lanes === 1 ? machine.steps : []) {
    if (step.to - step.from < shortest || step.to < view.from || step.from > view.to) continue;
    const [from, to] = longestWorkingPart(view, machine, step);
    const isFaint = step.state === "done" || (view.order && step.order !== view.order);
    pen.fillStyle = isFaint ? COLOURS.muted : "white";
    const room = xOf(view, to) - xOf(view, from) - 6;
    if (room >= 20)
      pen.fillText(barLabel(pen, step.order.id, room), xOf(view, from) + 3, yOf(view, machine) + ROW / 2 + 1);
  }
}

function longestWorkingPart(view, machine, step) {
  const last = Math.min(step.to, view.to);
  let [from, best] = [Math.max(step.from, view.from), [0, 0]];
  const idle = [...machine.off, ...machine.outages, ...extras.pauses(step)].filter(([a, b]) => b > from && a < last);
  for (const [stops, resumes] of [...idle.sort((a, b) => a[0] - b[0]), [last, last]]) {
    if (stops - from > best[1] - best[0]) best = [from, stops];
    from = Math.max(from, resumes);
  }
  return best;
}

function drawFormerPlaces(pen, view, rows) {
  for (const machine of rows) {
    for (const step of machine.formerSteps) {
      const isShown = view.order ? step.order === view.order : changedMachine(step);
      if (!isShown || step.was.to < view.from || step.was.from > view.to) continue;
      const x = xOf(view, step.was.from);
      outline(
        pen,
        COLOURS.moved,
        [3, 2],
        x,
        yOf(view, machine) + INSET,
        xOf(view, step.was.to) - x,
        ROW - 2 * INSET,
      );
    }
  }
}

// A line takes the lot to its next machine, and a dotted one is its wait there.
function drawTrace(pen, view, order) {
  const line = (colour, width, dashes, ...points) => {
    Object.assign(pen, { strokeStyle: colour, lineWidth: width });
    pen.setLineDash(dashes);
    pen.beginPath();
    for (const point of points) pen.lineTo(...point);
    pen.stroke();
    pen.setLineDash([]);
  };
  let previous = null;
  for (const step of order.steps) {
    const { x, y, width, height } = barOf(view, step);
    const middle = y + height / 2;
    const arrives = step.waits ? xOf(view, view.axis.of(step, "ready")) : x;
    if (previous) line(COLOURS.ink, 1.3, [], previous, [arrives, middle]);
    if (step.waits) line(COLOURS["warn-bar"], 3, [3, 2], [arrives, middle], [x, middle]);
    Object.assign(pen, { strokeStyle: COLOURS.ink, lineWidth: 1.5 });
    pen.strokeRect(x, y, width, height);
    previous = [x + width, middle];
  }
}

function drawMachineName(pen, view, machine) {
  const y = yOf(view, machine);
  const isVisited = view.order?.steps.some((step) => step.machine === machine);
  if (machine.opensGroup) box(pen, machine.opensKind ? COLOURS.muted : COLOURS.line, 0, y, view.left, 1);
  pen.font = font(isVisited ? 700 : 400, 12);
  pen.fillStyle = machine.outages.length ? COLOURS.bad : COLOURS.ink;
  pen.fillText(fitted(pen, machine.name, view.left - 10), 4, y + ROW / 2 + 1);
  box(pen, COLOURS.line, view.left - 1, y, 1, ROW);
}

function drawAxis(pen, view, { days, marks }) {
  pen.font = font(600, 12);
  for (const { from, to, titles } of days) {
    const [x, end] = [Math.max(xOf(view, from), view.left), Math.min(xOf(view, to), view.width)];
    if (end - x < 1) continue;
    box(pen, COLOURS.line, Math.round(xOf(view, from)), 0, 1, HEAD);
    pen.fillStyle = COLOURS.ink;
    pen.fillText(titles.find((title) => pen.measureText(title).width + 6 <= end - x) ?? "", x + 4, 10);
  }
  pen.font = font(400);
  pen.fillStyle = COLOURS.muted;
  let writtenTo = view.left - 6;
  for (const { at, text } of marks) {
    const width = pen.measureText(text).width;
    const x = xOf(view, at) - width / 2;
    if (x < writtenTo + 6 || x + width > view.width) continue;
    pen.fillText(text, x, 29);
    writtenTo = x + width;
  }
  box(pen, COLOURS.line, 0, HEAD - 1, view.width, 1);
}

function drawMarker(pen, view, place, text, colour) {
  const x = Math.round(xOf(view, place));
  if (x < view.left || x > view.width) return;
  pen.font = font(700);
  const width = pen.measureText(text).width + 10;
  const start = clamp(x - width / 2, view.left, view.width - width);
  box(pen, colour, x - 1, HEAD - 4, 2, view.height);
  box(pen, colour, start, 20, width, 16);
  pen.fillStyle = "white";
  pen.fillText(text, start + 5, 29);
}
