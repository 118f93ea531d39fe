// For a plan without a timetable: the shop, as a column of machines for each group, and the flow between them.

const MOST_ROWS = 12; // A group with more machines takes more columns.
const [ROW, ARC, TITLE] = [26, 62, 28]; // Pixels: of a machine, of the room for arcs, and of a group's name.
const shop = $("#shop");
const { machines, groups, flows } = data;

let columns = 0;
for (const group of groups) {
  const width = Math.ceil(group.machines.length / MOST_ROWS);
  const rows = Math.ceil(group.machines.length / width);
  group.machines.forEach((index, i) =>
    Object.assign(machines[index], { column: columns + Math.floor(i / rows), row: i % rows }),
  );
  Object.assign(group, { column: columns, width, rows });
  columns += width;
}
const roof = flows.length ? ARC : 4;
const floor = roof + TITLE + ROW * Math.max(1, ...groups.map((group) => group.rows)) + 6;
let [pitch, half] = [0, 0]; // A column's width, and half that of a machine.
const middleOf = (machine) => [(machine.column + 0.5) * pitch, roof + TITLE + (machine.row + 0.5) * ROW];

// Names often differ only at their end, so a long one loses its middle.
function fitted(name, pixels) {
  const letters = [...name];
  const needed = 7 * letters.length + 5 * letters.filter((letter) => letter >= "\u2e80").length; // CJK is wide.
  if (needed <= pixels) return name;
  const end = Math.floor(((letters.length * pixels) / needed - 1) / 2);
  return end < 1 ? "" : [...letters.slice(0, end), "…", ...letters.slice(-end)].join("");
}

const centred = (x, y, text, className = "") =>
  svg("text", { x, y: y + 4, "text-anchor": "middle", class: className }, text);

function groupBox(group) {
  const [x, width] = [(group.column + 0.5) * pitch - half - 6, (group.width - 1) * pitch + 2 * half + 12];
  const frame = svg("rect", { x, y: roof, width, height: floor - roof, rx: 4 });
  return svg(
    "g",
    { class: "cell" },
    svg("title", {}, group.name),
    frame,
    centred(x + width / 2, roof + TITLE / 2, fitted(group.name, width)),
  );
}

function machineBox(machine, steps, isSpare) {
  const [x, y] = middleOf(machine);
  const bar = (className, share = 1) =>
    svg("rect", { class: className, x: x - half, y: y - 10, width: 2 * half * share, height: 20 });
  const limit = machine.available_minutes == null ? "" : ` of ${number(machine.available_minutes)}`;
  const about = present([
    machine.machine,
    `${number(machine.load_minutes)}${limit} minutes`,
    machine.remark || null,
  ]);
  const states = {
    visited: steps.length,
    spare: isSpare,
    tight: machine.bottleneck,
    out: machine.down || machine.outages,
    lost: machine.down,
  };
  const node = svg(
    "g",
    { class: ["machine", ...Object.keys(states).filter((name) => states[name])].join(" ") },
    svg("title", {}, about.join("\n")),
    bar("track"),
    bar("used", machine.share),
    bar("edge"),
    centred(x, y, fitted(machine.machine, 2 * half - 4), "name"),
    steps.length > 0 && svg("text", { class: "number", x: x - half - 3, y: y - 4 }, steps.join(", ")),
  );
  node.onclick = () => chooseMachine(machine.machine);
  return node;
}

// Flow to the right arches above the groups, and flow to the left below them.
function flowArc({ from, to, lots }) {
  const [a, b] = [groups[from], groups[to]].map((group) => (group.column + group.width / 2) * pitch);
  const [level, side] = b > a ? [roof, -1] : [floor, 1];
  const peak = level + side * (ARC - 8) * (0.3 + 0.7 * Math.sqrt(Math.abs(b - a) / (columns * pitch)));
  const weight = (lots / flows[0].lots) * (flows.length > 12 ? 0.35 : 1);
  const [middle, tip] = [(a + b) / 2, -side * (5 + 4 * weight)];
  return svg(
    "g",
    { class: "arc", opacity: 0.3 + 0.4 * weight },
    svg("title", {}, `${groups[from].name} → ${groups[to].name}: ${count(lots, "lot")}`),
    svg("path", {
      d: `M${a},${level}Q${a},${peak} ${middle},${peak}T${b},${level}`,
      "stroke-width": 0.6 + 4 * weight,
    }),
    svg("polygon", { points: [middle + tip, peak, middle - tip, peak - tip, middle - tip, peak + tip] }),
  );
}

const hops = (route) =>
  route
    .slice(1)
    .map((to, i) => [route[i], to])
    .filter(([from, to]) => from !== to);

function arrow([from, to], className) {
  const [[x1, y1], [x2, y2]] = [middleOf(from), middleOf(to)];
  const [leaves, reaches] =
    x1 === x2 ? [x1 + half, x2 + half] : [x1 + Math.sign(x2 - x1) * half, x2 - Math.sign(x2 - x1) * half];
  const line = svg("line", { x1: leaves, y1, x2: reaches, y2 });
  return svg(
    "g",
    { class: `hop ${className}` },
    svg("title", {}, `${from.machine} → ${to.machine}`),
    line,
    svg("circle", { cx: reaches, cy: y2, r: 3 }),
  );
}

// With a `fallback`, that alone is shown beside the route.
function trace(order, { fallback } = {}) {
  pitch = clamp(shop.parentNode.clientWidth / columns, 64, 280);
  half = Math.min(pitch * (pitch > 120 ? 0.27 : 0.39), pitch / 2 - 8);
  const steps = order?.steps ?? [];
  const route = steps.map((step) => machines[step.machine.index]);
  const others = (fallback ? [fallback] : (order?.fallbacks ?? [])).map((each) =>
    each.route.map((index) => machines[index]),
  );
  const taken = hops(route);
  const detours = others.flatMap(hops).filter(([a, b]) => !taken.some(([c, d]) => a === c && b === d));
  const spare = new Set(others.flat().filter((machine) => !route.includes(machine)));
  const stepsOn = (machine) => steps.filter((_, i) => route[i] === machine).map((step) => step.step);
  shop.setAttribute("width", Math.floor(columns * pitch));
  shop.setAttribute("height", floor + (flows.some(({ from, to }) => to < from) ? ARC : 4));
  fill(
    shop,
    ...groups.map(groupBox),
    ...flows.map(flowArc),
    ...detours.map((hop) => arrow(hop, "detour")),
    ...taken.map((hop) => arrow(hop, "taken")),
    ...machines.map((machine) => machineBox(machine, stepsOn(machine), spare.has(machine))),
  );
}

function startChart() {
  trace(null);
  addEventListener("resize", () => trace(chosen));
}
