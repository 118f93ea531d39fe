// The search's best total and its bound, over time.

function drawConvergence(snapshots) {
  const curve = (name, key, color, dash) => ({
    name,
    x: snapshots.map((snapshot) => snapshot.seconds),
    y: snapshots.map((snapshot) => snapshot[key]),
    text: snapshots.map(
      (s) => `, generation ${number(s.generation)}, ${count(s.deferred, "order")} deferred`,
    ),
    mode: snapshots.length < 30 ? "lines+markers" : "lines",
    line: { shape: "hv", color, dash, width: 2 },
    hovertemplate: `${name}: %{y:,.2~f}<br>%{x:.3~f} s%{text}<extra></extra>`,
  });
  const curves = [curve("Best plan", "total_minutes", colour("route"), "solid")];
  const bounds = curve("Proven bound", "lower_bound", colour("good"), "dot");
  const proven = bounds.y.filter((bound) => bound != null);
  // A bound that was proven only once, at the end, held all along.
  if (proven.length === 1)
    Object.assign(bounds, {
      x: [0, bounds.x.at(-1)],
      y: [proven[0], proven[0]],
      mode: "lines",
      text: ["", ""],
    });
  if (proven.length) curves.push(bounds);
  const axis = (text) => ({ title: { text }, gridcolor: colour("track"), zeroline: false, automargin: true });
  plot($("#convergence"), curves, {
    margin: { l: 10, r: 10, t: 10, b: 10 },
    showlegend: true,
    legend: { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom" },
    xaxis: { ...axis("Seconds of search"), rangemode: "tozero" },
    yaxis: { ...axis("Total minutes"), tickformat: ",.2~f" },
  });
}

if (data.convergence.length) drawConvergence(data.convergence);
