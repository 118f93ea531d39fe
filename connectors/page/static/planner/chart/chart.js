// The Gantt chart: its controls, the version in it, and when it is drawn.

import { $, all, control, has } from "../../common/dom.js";
import { given, situation } from "../data.js";
import { changedMachine, plan, readTimeline } from "../plan.js";
import { bind, show, state, update, watch } from "../state.js";
import { timeText } from "../times.js";
import { drawChart } from "./draw.js";
import { ROW } from "./geometry.js";
import { followGestures } from "./gestures.js";
import { leastRows } from "./layout.js";
import { drawMove, followMove } from "./moving.js";
import { penOf } from "./pen.js";
import { caption, showTip } from "./texts.js";
import {
  chartCanvas,
  currentView,
  layOutAgain,
  nowMarker,
  resize,
  revealOrder,
  showAll,
  showNow,
  zoom,
} from "./view.js";

const FEW_MOVES = 200;
const FEW_ROWS = 30;

let isDrawPending = false;

function draw() {
  isDrawPending = false;
  const [canvas, view, now] = [chartCanvas(), currentView(), nowMarker()];
  const [width, height] = [view.width, view.height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  penOf(canvas).setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  drawChart(penOf(canvas), view, now);
  drawMove(penOf(canvas), view);
  $("#zoom-now").hidden = !now;
  $("#gantt").dataset.range = state.range.map((place) => timeText(view.axis.time(place))).join(" to ");
}

function drawSoon() {
  if (!isDrawPending) requestAnimationFrame(draw);
  isDrawPending = true;
}

/** A report holds some other versions, and a served page goes to theirs. @param {number} version */
function showVersion(version) {
  /** @type {GivenTimeline[]} */
  const others = given("other-timelines");
  const other = others.find((each) => each.version === version);
  if (!other && version !== plan.version) {
    location.assign(`?${new URLSearchParams({ period: situation.period.period, version: `${version}` })}#chart`);
    return;
  }
  const timeline = other ? readTimeline(other) : plan;
  update({ timeline, showsMoves: timeline.changes != null });
}

/** @param {string} selector @param {"showsPeople" | "showsTools"} field @param {ChartRow["kind"]} kind */
function offerRows(selector, field, kind) {
  if (!has(selector)) return;
  bind(selector, field);
  $(selector).addEventListener("change", () => {
    const first = currentView().rows.find((row) => row.kind === kind);
    if (first) $("#gantt").scrollTop = (first.index - 2) * ROW;
  });
}

function setUpControls() {
  bind("#show-moves", "showsMoves");
  bind("#hide-closed", "hidesClosed");
  offerRows("#show-people", "showsPeople", "person");
  offerRows("#show-tools", "showsTools", "tool");
  $("label:has(#hide-closed)").hidden = !plan.plant || plan.plant.opens.length < 2;
  $("#zoom-in").onclick = () => zoom(0.5);
  $("#zoom-out").onclick = () => zoom(2);
  $("#zoom-now").onclick = showNow;
  $("#zoom-all").onclick = showAll;
  if (has("#version")) $("#version").onchange = () => showVersion(Number(control("#version").value));
  for (const link of all("[data-version]")) link.onclick = () => showVersion(Number(link.dataset.version));
  watch(["timeline", "showsMoves"], () => {
    if (has("#version")) control("#version").value = `${state.timeline.version}`;
    $("label:has(#show-moves)").hidden = !state.timeline.changes;
    $("#chart").classList.toggle("shows-moves", state.showsMoves);
  });
}

export function startChart() {
  const { people, tools } = plan.resources;
  const rows = plan.machines.length + people.length + tools.reduce((sum, tool) => sum + leastRows(tool), 0);
  const isWanted = new URLSearchParams(location.search).has("version");
  const showsMoves = plan.changes != null && (isWanted || plan.steps.filter(changedMachine).length <= FEW_MOVES);
  update({ showsMoves, showsPeople: rows <= FEW_ROWS, showsTools: rows <= FEW_ROWS });
  setUpControls();
  followGestures();
  watch(["timeline", "hidesClosed", "showsPeople", "showsTools"], layOutAgain);
  watch(["reveals"], revealOrder);
  watch(["move"], followMove);
  watch(["pointer"], showTip);
  show("#caption", ["timeline", "showsMoves", "chosen"], caption);
  draw();
  watch(["range", "showsMoves", "chosen", "move", "questions"], drawSoon);
  $("#gantt").onscroll = drawSoon;
  setInterval(drawSoon, 60_000);
  new ResizeObserver(([{ target }]) => {
    if (!target.clientWidth || target.clientWidth === currentView().width) return;
    resize();
    draw();
  }).observe($("#gantt"));
}
