// For a plan without a timetable: the shop, as a column of machines for each group, and the flow between them.

import { $, present, render, svg } from "../common/dom.js";
import { data } from "./data.js";
import { clamp, count, number } from "./numbers.js";
import { chooseMachine, state, watch } from "./state.js";

const MOST_ROWS = 12; // A group with more machines takes more columns.
const [ROW, ARC, TITLE] = [26, 62, 28]; // Pixels: of a machine, of the room for arcs, and of a group's name.

/** @typedef {[from: number, to: number]} Hop */
/** @typedef {ReturnType<typeof layOut>} Layout */

/** `pitch` is a column's width, and `half` half that of a machine. @param {number} width */
function layOut(width) {
  /** @type {{column: number, row: number}[]} */
  const seats = [];
  let columns = 0;
  const groups = data.groups.map(({ name, machines }) => {
    const [column, span] = [columns, Math.ceil(machines.length / MOST_ROWS)];
    const rows = Math.ceil(machines.length / span);
    for (const [i, index] of machines.entries())
      seats[index] = { column: column + Math.floor(i / rows), row: i % rows };
    columns += span;
    return { name, column, span, rows };
  });
  const roof = data.flows.length ? ARC : 4;
  const floor = roof + TITLE + ROW * Math.max(1, ...groups.map((group) => group.rows)) + 6;
  const pitch = clamp(width / columns, 64, 280);
  const half = Math.min(pitch * (pitch > 120 ? 0.27 : 0.39), pitch / 2 - 8);
  const middles = seats.map(({ column, row }) => [(column + 0.5) * pitch, roof + TITLE + (row + 0.5) * ROW]);
  return { groups, middles, columns, roof, floor, pitch, half };
}

/** Names often differ only at their end, so a long one loses its middle. @param {string} name @param {number} pixels */
function fitted(name, pixels) {
  const letters = [...name];
  const needed = 7 * letters.length + 5 * letters.filter((letter) => letter >= "\u2e80").length; // CJK is wide.
  if (needed <= pixels) return name;
  const end = Math.floor(((letters.length * pixels) / needed - 1) / 2);
  return end < 1 ? "" : [...letters.slice(0, end), "…", ...letters.slice(-end)].join("");
}

/** @param {Layout} layout @param {Layout["groups"][number]} group */
function groupBox({ pitch, half, roof, floor }, { name, column, span }) {
  const [x, width] = [(column + 0.5) * pitch - half - 6, (span - 1) * pitch + 2 * half + 12];
  return svg`<g class="cell">
    <title>${name}</title>
    <rect x=${x} y=${roof} width=${width} height=${floor - roof} rx="4"/>
    <text x=${x + width / 2} y=${roof + TITLE / 2 + 4} text-anchor="middle">${fitted(name, width)}</text>
  </g>`;
}

/** @param {Layout} layout @param {number} index @param {number[]} steps @param {boolean} isSpare */
function machineBox({ middles, half }, index, steps, isSpare) {
  const [machine, [x, y]] = [data.machines[index], middles[index]];
  /** @param {string} className */
  const bar = (className, share = 1) =>
    svg`<rect class=${className} x=${x - half} y=${y - 10} width=${2 * half * share} height="20"/>`;
  const limit = machine.available_minutes == null ? "" : ` of ${number(machine.available_minutes)}`;
  const about = present([machine.machine, `${number(machine.load_minutes)}${limit} minutes`, machine.remark || null]);
  const classes = present([
    steps.length > 0 && "visited",
    isSpare && "spare",
    machine.bottleneck && "tight",
    (machine.down || machine.outages > 0) && "out",
    machine.down && "lost",
  ]);
  return svg`<g class="machine ${classes.join(" ")}" @click=${() => chooseMachine(machine.machine)}>
    <title>${about.join("\n")}</title>
    ${[bar("track"), bar("used", machine.share), bar("edge")]}
    <text class="name" x=${x} y=${y + 4} text-anchor="middle">${fitted(machine.machine, 2 * half - 4)}</text>
    ${steps.length > 0 && svg`<text class="number" x=${x - half - 3} y=${y - 4}>${steps.join(", ")}</text>`}
  </g>`;
}

/** Flow to the right arches above the groups, and flow to the left below. @param {Layout} layout @param {Flow} flow */
function flowArc({ groups, pitch, columns, roof, floor }, { from, to, lots }) {
  const [a, b] = [groups[from], groups[to]].map((group) => (group.column + group.span / 2) * pitch);
  const [level, side] = b > a ? [roof, -1] : [floor, 1];
  const peak = level + side * (ARC - 8) * (0.3 + 0.7 * Math.sqrt(Math.abs(b - a) / (columns * pitch)));
  const weight = (lots / data.flows[0].lots) * (data.flows.length > 12 ? 0.35 : 1);
  const [middle, tip] = [(a + b) / 2, -side * (5 + 4 * weight)];
  return svg`<g class="arc" opacity=${0.3 + 0.4 * weight}>
    <title>${groups[from].name} → ${groups[to].name}: ${count(lots, "lot")}</title>
    <path d="M${a},${level}Q${a},${peak} ${middle},${peak}T${b},${level}" stroke-width=${0.6 + 4 * weight} />
    <polygon points="${middle + tip},${peak} ${middle - tip},${peak - tip} ${middle - tip},${peak + tip}"/>
  </g>`;
}

/** @param {number[]} route @returns {Hop[]} */
const hops = (route) => route.slice(1).flatMap((to, i) => (route[i] === to ? [] : [[route[i], to]]));

/** @param {Layout} layout @param {Hop} hop @param {string} className */
function arrow({ middles, half }, [from, to], className) {
  const [[x1, y1], [x2, y2]] = [middles[from], middles[to]];
  const reach = Math.sign(x2 - x1) * half;
  const [leaves, reaches] = x1 === x2 ? [x1 + half, x2 + half] : [x1 + reach, x2 - reach];
  return svg`<g class="hop ${className}">
    <title>${data.machines[from].machine} → ${data.machines[to].machine}</title>
    <line x1=${leaves} y1=${y1} x2=${reaches} y2=${y2} />
    <circle cx=${reaches} cy=${y2} r="3"/>
  </g>`;
}

/** A fallback that is pointed at is the only one beside the route. @param {Layout} layout */
function shop(layout) {
  const steps = state.chosen?.steps ?? [];
  const route = steps.map((step) => step.machine.index);
  const others = (state.fallback ? [state.fallback] : (state.chosen?.fallbacks ?? [])).map((each) => each.route);
  const taken = hops(route);
  const detours = others.flatMap(hops).filter(([a, b]) => !taken.some(([c, d]) => a === c && b === d));
  const spare = new Set(others.flat().filter((index) => !route.includes(index)));
  /** @param {number} index */
  const stepsOn = (index) => steps.filter((step) => step.machine.index === index).map((step) => step.step);
  return [
    layout.groups.map((group) => groupBox(layout, group)),
    data.flows.map((flow) => flowArc(layout, flow)),
    detours.map((hop) => arrow(layout, hop, "detour")),
    taken.map((hop) => arrow(layout, hop, "taken")),
    data.machines.map((_, index) => machineBox(layout, index, stepsOn(index), spare.has(index))),
  ];
}

function drawShop() {
  const layout = layOut($("#chart .scroll").clientWidth);
  const flowsBack = data.flows.some(({ from, to }) => to < from);
  $("#shop").setAttribute("width", `${Math.floor(layout.columns * layout.pitch)}`);
  $("#shop").setAttribute("height", `${layout.floor + (flowsBack ? ARC : 4)}`);
  render(shop(layout), "#shop");
}

export function startShop() {
  watch(["chosen", "fallback"], drawShop);
  addEventListener("resize", drawShop);
}
