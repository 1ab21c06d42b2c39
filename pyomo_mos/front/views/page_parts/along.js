// What changes along the front: the trade-off rate, and what the designs are made of.
const MOST_PARTS = 10, MOST_MEMBERS = 200;

// The outputs, and each indexed variable, by name.
function mixes() {
  const found = groupedBy(variables, (column) => components[column]);
  const outputs = sequence(objectiveCount, data.first_variable);
  return new Map([["the outputs", outputs], ...found].filter(([, own]) => own.length > 1 && own.length <= MOST_MEMBERS));
}

function smallLayout(x, y) {
  const margin = { l: 10, r: 10, t: 10, b: 10 };
  return { ...commonLayout(), margin, xaxis: axisLayout(labelOf(x)), yaxis: axisLayout(y), dragmode: false };
}

// Along an edge the rate is its slope. Elsewhere it is known at the points alone.
function drawRates() {
  byId("rates-part").hidden = !points.some((point) => point.rate !== null || point.front.edges.length);
  if (byId("rates-part").hidden) return;
  const within = new Set(kept), traces = [], rates = [], line = { showlegend: false, hoverinfo: "x+y" };
  for (const front of fronts) {
    const first = points.findIndex((point) => point.front === front), color = colourOf(front);
    const edges = front.edges.map(([a, b, rate]) => [first + a, first + b, rate]);
    const steps = edges.filter(([a, b]) => within.has(a) || within.has(b));
    const apart = kept.filter((row) => points[row].front === front && points[row].rate !== null);
    const heights = [...steps.flatMap(([, , rate]) => [rate, rate, null]), ...apart.flatMap((row) => [points[row].rate, null])];
    const places = [...steps.flatMap(([a, b]) => [a, b, null]), ...apart.flatMap((row) => [row, null])];
    const size = places.map((row) => (points[row]?.rate ? 6 : 0));
    traces.push({ ...line, x: plotted(1, places), y: heights, mode: "lines+markers", line: { color }, marker: { color, size, opacity: 1 } });
    const marked = places.flatMap((row, k) => (row === state.chosen ? [heights[k]] : []));
    traces.push({ ...line, x: plotted(1, marked.map(() => state.chosen)), y: marked, mode: "markers", marker: ring(14) });
    for (const rate of heights) if (rate !== null) rates.push(rate);
  }
  rates.sort((a, b) => a - b);
  const layout = smallLayout(1, `${names[0]} for each unit of ${names[1]}`);
  layout.yaxis.type = rates.at(-1) > 300 * rates[0] ? "log" : "linear";
  return Plotly.react("rates", traces, layout, QUIET);
}

// Of the chosen design's front. Areas where the designs between exist, and otherwise a bar for each.
function drawMix() {
  byId("mix-part").hidden = state.mix === null;
  if (state.mix === null) return;
  const front = points[state.chosen]?.front ?? fronts[0];
  const own = kept.filter((row) => points[row].front === front).sort((a, b) => valueAt(a, 0) - valueAt(b, 0));
  const size = (column) => own.reduce((sum, row) => sum + Math.abs(valueAt(row, column) || 0), 0);
  const all = mixChoices.get(state.mix), largest = all.toSorted((a, b) => size(b) - size(a));
  const others = all.length > MOST_PARTS ? largest.slice(MOST_PARTS - 1) : [];
  const parts = all.filter((column) => !others.includes(column)).map((column) => [names[column], [column]]);
  if (others.length) parts.push([`${others.length} others`, others]);
  const x = plotted(0, own), gaps = x.slice(1).map((value, k) => value - x[k]).filter(Boolean);
  const width = gaps.length ? Math.max(0.8 * gaps.reduce((a, b) => Math.min(a, b)), (x.at(-1) - x[0]) / 150) : undefined;
  const isJoined = objectiveCount === 2 && front.faces.length === front.points.length - 1 && own.length > 1;
  const isNegative = (column) => extentOf(column)[0] < -1e-9 * (1 + extentOf(column)[1]);
  const look = isJoined && !all.some(isNegative) ? { stackgroup: "parts", mode: "lines", line: { width: 1 } } : { type: "bar", width };
  const traces = parts.map(([name, columns]) => ({
    ...look, name: plain(name), x, y: own.map((row) => columns.reduce((sum, column) => sum + (valueAt(row, column) || 0), 0)),
  }));
  const legend = { orientation: "h", y: 1, yanchor: "bottom" };
  return Plotly.react("mix", traces, { ...smallLayout(0, ""), barmode: "relative", bargap: 0, legend }, QUIET);
}
