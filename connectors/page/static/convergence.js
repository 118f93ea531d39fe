// The search's best total and its bound, over time.

function drawConvergence(node, snapshots) {
  const [width, height, left, bottom] = [360, 150, 64, 22];
  const known = (key) => snapshots.filter((snapshot) => snapshot[key] != null);
  const values = ["total_minutes", "lower_bound"].flatMap((key) =>
    known(key).map((snapshot) => snapshot[key]),
  );
  const [least, most, seconds] = [Math.min(...values), Math.max(...values), snapshots.at(-1).seconds];
  const x = (time) => left + ((width - left - 4) * time) / (seconds || 1);
  const y = (value) => 8 + (height - bottom - 14) * (most > least ? (most - value) / (most - least) : 0.5);

  function curve(key, className) {
    const [start, ...rest] = known(key);
    if (!start) return null;
    // A bound that was proven only once, at the end, held all along.
    const steps = rest.map((snapshot) => `H${x(snapshot.seconds)}V${y(snapshot[key])}`).join("");
    return svg("path", {
      class: className,
      d: `M${x(rest.length ? start.seconds : 0)},${y(start[key])}${steps}H${x(seconds)}`,
    });
  }

  const text = (words, at, level, anchor) => svg("text", { x: at, y: level, "text-anchor": anchor }, words);
  node.setAttribute("viewBox", `0 0 ${width} ${height}`);
  fill(
    node,
    svg("path", { class: "axis", d: `M${left},0V${height - bottom}H${width}` }),
    curve("total_minutes", "best"),
    curve("lower_bound", "proven"),
    ...(values.length ? [...new Set([least, most])] : []).map((value) =>
      text(number(Math.floor(value)), left - 6, y(value) + 4, "end"),
    ),
    text("0", left, height - 6, "start"),
    text(`${number(seconds)} s of search`, width - 2, height - 6, "end"),
  );
}

if (data.convergence.length) drawConvergence($("#convergence"), data.convergence);
