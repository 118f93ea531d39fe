// The search's best total and its bound, over time.

import { $, present, render, svg } from "../common/dom.js";
import { data } from "./data.js";
import { number } from "./numbers.js";

const [WIDTH, HEIGHT, LEFT, BOTTOM] = [360, 150, 64, 22];

/** @param {Snapshot[]} snapshots */
function convergence(snapshots) {
  const values = present(snapshots.flatMap((each) => [each.total_minutes, each.lower_bound]));
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const { seconds } = snapshots[snapshots.length - 1];
  /** @param {number} time */
  const x = (time) => LEFT + ((WIDTH - LEFT - 4) * time) / (seconds || 1);
  /** @param {number} value */
  const y = (value) => 8 + (HEIGHT - BOTTOM - 14) * (most > least ? (most - value) / (most - least) : 0.5);

  /** @param {"total_minutes" | "lower_bound"} figure @param {string} className */
  function curve(figure, className) {
    const [start, ...rest] = present(snapshots.map((each) => each[figure] != null && [each.seconds, each[figure]]));
    if (!start) return null;
    // A bound that was proven only once, at the end, held all along.
    const from = `M${x(rest.length ? start[0] : 0)},${y(start[1])}`;
    const steps = rest.map(([time, value]) => `H${x(time)}V${y(value)}`).join("");
    return svg`<path class=${className} d="${from}${steps}H${x(seconds)}"/>`;
  }

  const levels = values.length ? [...new Set([least, most])] : [];
  return svg`
    <path class="axis" d="M${LEFT},0V${HEIGHT - BOTTOM}H${WIDTH}"/>
    ${curve("total_minutes", "best")}
    ${curve("lower_bound", "proven")}
    ${levels.map((value) => svg`<text x=${LEFT - 6} y=${y(value) + 4} text-anchor="end">${number(Math.floor(value))}</text>`)}
    <text x=${LEFT} y=${HEIGHT - 6}>0</text>
    <text x=${WIDTH - 2} y=${HEIGHT - 6} text-anchor="end">${number(seconds)} s of search</text>`;
}

export function startConvergence() {
  if (!data.convergence.length) return;
  $("#convergence").setAttribute("viewBox", `0 0 ${WIDTH} ${HEIGHT}`);
  render(convergence(data.convergence), "#convergence");
}
