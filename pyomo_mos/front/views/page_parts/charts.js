// The scatter plot and the parallel coordinates, on Plotly.
const COLOURS = ["#2b7bba", "#3aa655", "#9467bd", "#a88700", "#119aa8", "#d65cb0", "#a8705f"];
const SYMBOLS = ["circle", "diamond", "square", "cross", "x"], CHOSEN = "#e8690b";
const CONFIG = { responsive: true, displaylogo: false, displayModeBar: true, modeBarButtonsToRemove: ["lasso2d", "autoScale2d", "sendChartToCloud"] };
const QUIET = { ...CONFIG, displayModeBar: false };
const MOST_DRAWN_AS_SHAPES = 5000;

// Plotly reads tags in any text.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const axes = () => [state.x, state.y, state.z].filter((column) => column !== null);
const darkness = matchMedia("(prefers-color-scheme: dark)");
// Parts of Viridis, without the end that would vanish on the background.
const shades = () => (darkness.matches ? ["#5c8fd6", "#2ab0a5", "#7ad151", "#fde725"] : ["#440154", "#3b528b", "#21918c", "#3fa34d"]);
const ring = (size) => ({ size, symbol: "circle-open", color: CHOSEN, line: { width: 3 } });
const colourOf = (front) => COLOURS[fronts.indexOf(front) % COLOURS.length];

function commonLayout() {
  const color = getComputedStyle(document.body).color, clear = "rgba(0,0,0,0)";
  return { paper_bgcolor: clear, plot_bgcolor: clear, modebar: { bgcolor: clear, color: "#888", activecolor: color }, font: { color, family: "system-ui, sans-serif" } };
}

// A long name is broken, so that all of it fits along its axis.
function axisLayout(label) {
  const text = (label.match(/.{1,34}(?:[ ._,]|$)|.{1,34}/gs) ?? []).map(plain).join("<br>");
  return { title: { text }, gridcolor: "#8886", zeroline: false, automargin: true, exponentformat: "power" };
}

function trace(columns, of, more) {
  const [x, y, z] = columns.map((column) => plotted(column, of));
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
  const columns = axes(), colour = state.colour, within = new Set(kept), size = columns.length > 2 ? 4 : 8;
  const traces = fronts.flatMap((front, k) => {
    const own = rows.filter((row) => points[row].front === front), inside = own.filter((row) => within.has(row));
    const key = { name: plain(front.label), showlegend: fronts.length > 1, meta: k };
    if (state.hidden.includes(k)) return [trace(columns, own, { ...key, visible: "legendonly", marker: { color: colourOf(front) } })];
    const shade = colour === null ? { color: colourOf(front) } : { color: plotted(colour, inside).map((value) => value ?? "#888"), coloraxis: "coloraxis" };
    const described = [...new Set([...columns, colour ?? columns[0]])];
    const lines = (row) => [`point ${nameOf(row)}`, ...described.map((c) => `${names[c]} = ${cellText(row, c)}`)];
    return [
      ...outlines(front, columns, own[0]),
      trace(columns, own.filter((row) => !within.has(row)), { marker: { size, color: "#8884" } }),
      trace(columns, inside, {
        ...key, customdata: inside, hoverinfo: "text",
        hovertext: inside.map((row) => lines(row).map(plain).join("<br>")),
        marker: { size, symbol: SYMBOLS[k % SYMBOLS.length], ...shade },
      }),
    ];
  });
  const marked = [state.chosen, state.compared].filter((row) => row !== null);
  traces.push(trace(columns, marked, { marker: ring(2 * size) }));
  const [xaxis, yaxis, zaxis] = columns.map((column) => axisLayout(labelOf(column)));
  const undrawn = kept.filter((row) => columns.some((column) => !Number.isFinite(valueAt(row, column)))).length;
  byId("undrawn").textContent = undrawn ? `${undrawn} of the points have no value on one of these axes, and are not drawn here.` : "";
  const [cmin, cmax] = extentOf(colour ?? 0);
  byId("hint").textContent = zaxis
    ? "Click a point. Drag to turn."
    : "Click a point. Drag to zoom, or use the box tool; the table follows. Double-click to undo.";
  return Plotly.react("chart", traces, {
    ...commonLayout(), ...(zaxis ? { scene: { xaxis, yaxis, zaxis, aspectmode: "cube", camera: { eye: { x: 1.65, y: 1.65, z: 1 }, center: { z: -0.15 } } } } : { xaxis, yaxis }),
    margin: { l: 10, r: 10, t: 30, b: 10 }, legend: { orientation: "h", yref: "container", y: 0, yanchor: "bottom", itemdoubleclick: false }, selections: [],
    coloraxis: { cmin, cmax, colorscale: shades().map((shade, k) => [k / 3, shade]), colorbar: { thickness: 12, title: { side: "right", text: axisLayout(labelOf(colour ?? 0)).title.text } } },
    uirevision: `${columns}/${state.resets}`, selectionrevision: Math.random(), dragmode: byId("chart").layout?.dragmode,
  }, CONFIG);
}

// Each axis has room for its name, and a place at its foot for designs that have no value.
function dimensionOf(column) {
  const [least, most] = extentOf(column), [low, high] = limitOf(column), own = plotted(column);
  const foot = least - 0.15 * (most - least || Math.abs(least) || 1);
  const dimension = { label: plain(labelOf(column)), values: own.map((value) => value ?? foot), multiselect: false };
  if (low > -Infinity || high < Infinity) {
    dimension.constraintrange = [Math.max(low, Math.min(least, high)), Math.min(high, Math.max(most, low))];
  }
  if (least === most || own.includes(null)) {
    const ticks = [...new Set([least, (least + most) / 2, most])];
    dimension.tickvals = own.includes(null) ? [foot, ...ticks] : ticks;
    dimension.ticktext = dimension.tickvals.map((tick) => (tick === foot ? "no value" : textOf(tick, column)));
  }
  return dimension;
}

function drawParallel() {
  const isByFront = state.colour === null && fronts.length > 1, [least, most] = extentOf(state.colour ?? 0);
  const visible = rows.filter((row) => !state.hidden.includes(fronts.indexOf(points[row].front)));
  const dimensions = state.shown.map(dimensionOf).map((own) => ({ ...own, values: visible.map((row) => own.values[row]) }));
  const shares = isByFront
    ? visible.map((row) => fronts.indexOf(points[row].front) / (fronts.length - 1))
    : plotted(state.colour ?? 0, visible).map((value) => ((value ?? least) - least) / (most - least || 1));
  // The chosen design has the top of the scale, and so its own colour and the front place.
  const colours = isByFront ? fronts.map(colourOf) : shades();
  const colorscale = [...colours.map((colour, k) => [(0.9 * k) / (colours.length - 1), colour]), [1, CHOSEN]];
  const color = visible.map((row, k) => (row === state.chosen ? 1 : 0.9 * shares[k]));
  // The axes are evenly spaced, so the two longest neighbouring names decide the room.
  const halves = state.shown.map((column) => 10 + 3.5 * Math.max(8, labelOf(column).length));
  const room = Math.max(0, ...halves.slice(1).map((half, k) => half + halves[k])), l = Math.max(halves[0], 60), r = halves.at(-1);
  byId("parallel").style.minWidth = `${l + room * (halves.length - 1) + r}px`;
  const layout = { ...commonLayout(), margin: { l, r, t: 50, b: 20 }, autosize: true };
  const lines = { type: "parcoords", dimensions, line: { color, colorscale, cmin: 0, cmax: 1 }, unselected: { line: { color: "#888", opacity: 0.1 } } };
  return Plotly.react("parallel", [lines], layout, QUIET);
}

function listenToCharts() {
  const chart = byId("chart"), limit = (limits, column, range) => {
    if (range) limits[column] = [Math.min(...range), Math.max(...range)];
    else delete limits[column];
  };
  // Drawing from inside one of Plotly's own events would raise that event again.
  const soon = (change) => void setTimeout(() => update(change));
  const undo = () => {
    for (const column of axes()) for (const limits of [state.zoomed, state.picked]) limit(limits, column, null);
    soon({ resets: state.resets + 1 });
  };
  chart.on("plotly_click", ({ points: [hit] }) => hit.customdata !== undefined && hit.customdata !== state.chosen && soon({ chosen: hit.customdata }));
  chart.on("plotly_selected", (event) => {
    if (!event?.range) return;
    [event.range.x, event.range.y].forEach((range, k) => limit(state.picked, axes()[k], range));
    soon();
  });
  chart.on("plotly_doubleclick", undo);
  chart.on("plotly_deselect", undo);
  chart.on("plotly_relayout", (change) => {
    const moved = ["xaxis", "yaxis"].filter((axis) => Object.keys(change).some((key) => key.startsWith(axis)));
    for (const axis of moved) limit(state.zoomed, state[axis[0]], change[`${axis}.autorange`] ? null : chart.layout[axis].range);
    if (moved.length) soon();
  });
  chart.on("plotly_legendclick", ({ curveNumber }) => {
    const k = chart.data[curveNumber].meta, others = state.hidden.filter((own) => own !== k);
    if (k !== undefined) soon({ hidden: state.hidden.includes(k) ? others : [...others, k] });
    return k === undefined;
  });
  byId("parallel").on("plotly_restyle", ([change]) => {
    for (const [key, range] of Object.entries(change)) {
      const place = key.match(/^dimensions\[(\d+)\]\.constraintrange/)?.[1];
      if (place) limit(state.picked, state.shown[place], range?.flat(2).filter(Number.isFinite).length ? range.flat(2) : null);
    }
    soon();
  });
}
