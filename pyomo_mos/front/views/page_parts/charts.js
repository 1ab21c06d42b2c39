// The scatter plot and the parallel coordinates, on Plotly.
const COLOURS = ["#2b7bba", "#3aa655", "#9467bd", "#c9a100", "#17becf", "#e377c2", "#8c564b"];
const SYMBOLS = ["circle", "diamond", "square", "cross", "x"], CHOSEN = "#e8690b";
const CONFIG = { responsive: true, displaylogo: false, displayModeBar: true, modeBarButtonsToRemove: ["lasso2d", "autoScale2d", "sendChartToCloud"] };
const MOST_DRAWN_AS_SHAPES = 5000;

// Plotly reads tags in any text.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const choice = (id) => (byId(id).value === "" ? null : Number(byId(id).value));
const axes = () => ["x", "y", "z"].map(choice).filter((column) => column !== null);
const colourOf = (front) => COLOURS[fronts.indexOf(front) % COLOURS.length];

function commonLayout() {
  const color = getComputedStyle(document.body).color, clear = "rgba(0,0,0,0)";
  return { paper_bgcolor: clear, plot_bgcolor: clear, modebar: { bgcolor: clear, color: "#888", activecolor: color }, font: { color, family: "system-ui, sans-serif" } };
}

function trace(columns, of, more) {
  const [x, y, z] = columns.map((column) => of.map((row) => (row === null ? null : valueAt(row, column))));
  const type = z ? "scatter3d" : of.length > MOST_DRAWN_AS_SHAPES ? "scattergl" : "scatter";
  return { type, x, y, ...(z && { z }), mode: "markers", showlegend: false, hoverinfo: "skip", ...more };
}

function outlines(front, columns, first) {
  const color = colourOf(front), found = [];
  if (columns.length === 2 && front.unproven.length && columns[0] + columns[1] === 1) {
    const [x, y] = columns.map((column) => front.unproven[column]);
    found.push({ x, y, mode: "none", fill: "toself", fillcolor: `${color}30`, hoverinfo: "skip", name: "where the true front may lie", showlegend: front === fronts[0] });
  }
  if (front.faces.length && columns.every((column) => column < objectiveCount)) {
    const path = front.faces.flatMap((face) => [...[...face, face[0]].map((place) => first + place), null]);
    found.push(trace(columns, path, { mode: "lines", line: { color, width: 1.5 } }));
  }
  if (front.changes.length) {
    const marker = { size: 13, symbol: "diamond-open", color: getComputedStyle(document.body).color };
    found.push(trace(columns, front.changes.map((place) => first + place), { marker, name: "the integer decisions change", showlegend: front === fronts[0] }));
  }
  return found;
}

function drawScatter() {
  const columns = axes(), colour = choice("colour"), kept = new Set(state.kept), size = columns.length > 2 ? 4 : 8;
  const traces = fronts.flatMap((front, k) => {
    const own = rows.filter((row) => points[row].front === front), inside = own.filter((row) => kept.has(row));
    const shade = colour === null ? { color: colourOf(front) } : { color: columnOf(colour, inside), coloraxis: "coloraxis" };
    const described = [...new Set([...columns, colour ?? columns[0]])];
    const lines = (row) => [`point ${nameOf(row)}`, ...described.map((c) => `${names[c]} = ${cellText(row, c)}`)];
    return [
      ...outlines(front, columns, own[0]),
      trace(columns, own.filter((row) => !kept.has(row)), { marker: { size, color: "#8884" } }),
      trace(columns, inside, {
        name: plain(front.label), showlegend: fronts.length > 1, customdata: inside, hoverinfo: "text",
        hovertext: inside.map((row) => lines(row).map(plain).join("<br>")),
        marker: { size, symbol: SYMBOLS[k % SYMBOLS.length], ...shade },
      }),
    ];
  });
  const marked = [state.chosen, state.compared].filter((row) => row !== null);
  traces.push(trace(columns, marked, { marker: { size: 2 * size, symbol: "circle-open", color: CHOSEN, line: { width: 3 } } }));
  const [xaxis, yaxis, zaxis] = columns.map((column) => ({
    title: { text: plain(labelOf(column)) }, gridcolor: columns.length > 2 ? "#aaa" : "#8884", zeroline: false, automargin: true, exponentformat: "power",
  }));
  const [cmin, cmax] = extentOf(colour ?? 0);
  byId("hint").textContent = zaxis
    ? "Click a point. Drag to turn."
    : "Click a point. Drag to zoom, or use the box tool; the table follows. Double-click to undo.";
  return Plotly.react("chart", traces, {
    ...commonLayout(), ...(zaxis ? { scene: { xaxis, yaxis, zaxis, aspectmode: "cube", camera: { eye: { x: 1.65, y: 1.65, z: 1 }, center: { z: -0.15 } } } } : { xaxis, yaxis }),
    margin: { l: 10, r: 10, t: 30, b: 10 }, legend: { orientation: "h", yref: "container", y: 0, yanchor: "bottom" }, selections: [],
    coloraxis: { cmin, cmax, colorscale: "Viridis", colorbar: { thickness: 12, title: { side: "right", text: plain(labelOf(colour ?? 0)) } } },
    uirevision: `${columns}/${state.resets}`, selectionrevision: Math.random(), dragmode: byId("chart").layout?.dragmode,
  }, CONFIG);
}

function drawParallel() {
  const colour = choice("colour"), isByFront = colour === null && fronts.length > 1;
  const dimensions = state.shown.map((column) => {
    const [low, high] = state.limits.get(column) ?? [], [least, most] = extentOf(column);
    const constraintrange = low === undefined ? undefined : [Math.max(low, least), Math.min(high, most)];
    return { label: plain(labelOf(column)), values: columnOf(column), constraintrange, multiselect: false };
  });
  const line = isByFront
    ? { color: points.map(({ front }) => fronts.indexOf(front)), cmin: 0, cmax: fronts.length - 1, colorscale: fronts.map((front, k) => [k / (fronts.length - 1), colourOf(front)]) }
    : { color: columnOf(colour ?? 0), colorscale: "Viridis" };
  const labelangle = byId("parallel").clientWidth < 120 * dimensions.length ? -30 : 0;
  const layout = { ...commonLayout(), margin: { l: 55, r: 60, t: labelangle ? 85 : 50, b: 20 } };
  const lines = { type: "parcoords", dimensions, line, labelangle, unselected: { line: { color: "#888", opacity: 0.1 } } };
  return Plotly.react("parallel", [lines], layout, { ...CONFIG, displayModeBar: false });
}

function listenToCharts() {
  const chart = byId("chart"), limit = (column, range) => {
    if (range) state.limits.set(column, [Math.min(...range), Math.max(...range)]);
    else state.limits.delete(column);
  };
  // Drawing from inside one of Plotly's own events would raise that event again.
  const soon = (action) => setTimeout(action);
  chart.on("plotly_click", ({ points: [hit] }) => hit.customdata !== undefined && hit.customdata !== state.chosen && soon(() => choose(hit.customdata)));
  chart.on("plotly_selected", (event) => {
    if (!event?.range) return;
    [event.range.x, event.range.y].forEach((range, k) => limit(axes()[k], range));
    soon(applyLimits);
  });
  chart.on("plotly_doubleclick", () => {
    for (const column of axes()) limit(column, null);
    soon(applyLimits);
  });
  chart.on("plotly_relayout", (change) => {
    const moved = ["xaxis", "yaxis"].filter((axis) => Object.keys(change).some((key) => key.startsWith(axis)));
    for (const axis of moved) {
      limit(choice(axis[0]), change[`${axis}.autorange`] ? null : chart.layout[axis].range);
    }
    if (moved.length) soon(applyLimits);
  });
  byId("parallel").on("plotly_restyle", ([change]) => {
    for (const [key, range] of Object.entries(change)) {
      const place = key.match(/^dimensions\[(\d+)\]\.constraintrange/)?.[1];
      if (place) limit(state.shown[place], range?.flat(2).filter(Number.isFinite).length ? range.flat(2) : null);
    }
    soon(applyLimits);
  });
}

