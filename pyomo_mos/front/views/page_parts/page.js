// The chart, the table, the limits and the chosen design, kept in step.
// Names reach the page only as text nodes, never as markup.
const byId = (id) => document.getElementById(id);
const front = JSON.parse(byId("data").textContent);
const names = front.objective_names, points = front.points;
const PAGE_ROWS = 200, TABLE_VARIABLES = 8;
const PROOFS = {
  global: "Proven: a global solver finished, or the problem is convex.",
  local: "Locally optimal: no nearby design is better. A distant one may be.",
  feasible: "Feasible, with no proof that it cannot be improved.",
};
const HINTS = {
  "2-D": "Click a point." + (front.unproven.length ? " The true front may lie anywhere in the shaded area." : ""),
  "3-D": "Click a point. Drag to turn.",
  "Parallel coordinates": "Each line is a point. Click one.",
};
const state = { chosen: front.knee, kept: [], page: 0, sortBy: 0, descending: false, turn: 0.7, tilt: 0.42 };
let scales = [], marks = [];

function add(parent, tag, text = "", properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text }, properties));
}

function addRow(parent, cells, tag = "td") {
  const row = add(parent, "tr");
  for (const cell of cells) add(row, tag, cell);
  return row;
}

const objectiveTexts = (point) => point.objectives.map((value, axis) => scales[axis].text(value));

function drawChart() {
  const chart = byId("chart"), view = byId("view").value;
  chart.replaceChildren();
  chart.classList.toggle("turnable", view === "3-D");
  byId("hint").textContent = HINTS[view];
  let shapeOf;
  if (view === "2-D") {
    const withShading = scales.map((scale, axis) => ({
      ...scaleOf([scale.least, scale.most, ...front.unproven.map((corner) => corner[axis])]),
      label: scale.label,
    }));
    shapeOf = planeView(chart, withShading, front.unproven);
  } else {
    shapeOf = view === "3-D" ? spaceView(chart, scales, state) : parallelView(chart, scales);
  }
  for (const face of ["2-D", "3-D"].includes(view) ? front.faces : []) {
    const corners = face.map((index) => shapeOf(points[index].objectives)[1]);
    draw(chart, "polygon", { class: "face", points: corners.map(({ cx, cy }) => [cx, cy]).join(" ") });
  }
  const labels = [...chart.querySelectorAll("text")];
  marks = points.map((point, index) => {
    const [tag, shape] = shapeOf(point.objectives);
    const mark = draw(chart, tag, { ...shape, class: "mark", "data-point": index });
    draw(mark, "title", {}, objectiveTexts(point).map((text, axis) => `${names[axis]} = ${text}`).join("\n"));
    return mark;
  });
  chart.append(...labels);
  paintMarks();
}

function paintMarks() {
  const kept = new Set(state.kept);
  marks.forEach((mark, index) => {
    mark.classList.toggle("excluded", !kept.has(index));
    mark.classList.toggle("chosen", index === state.chosen);
  });
  if (state.chosen !== null) byId("chart").append(marks[state.chosen]);
}

function drawTable() {
  const { tHead: head, tBodies: [body] } = byId("points");
  const variables = front.variable_names.slice(0, TABLE_VARIABLES);
  head.replaceChildren();
  body.replaceChildren();
  const titles = [...names, ...variables].map((name, column) =>
    column === state.sortBy ? `${name} ${state.descending ? "▼" : "▲"}` : name);
  const cells = [...addRow(head, ["point", ...titles, "optimality"], "th").children];
  cells.slice(1, -1).forEach((cell, column) => {
    cell.onclick = () => {
      state.descending = state.sortBy === column && !state.descending;
      state.sortBy = column;
      applyLimits();
    };
  });
  for (const index of state.kept.slice(state.page * PAGE_ROWS, (state.page + 1) * PAGE_ROWS)) {
    const point = points[index];
    const row = addRow(body, [
      index === front.knee ? `knee ${index}` : index,
      ...objectiveTexts(point),
      ...point.variables.slice(0, TABLE_VARIABLES).map((value) => shorten(value)),
      point.optimality,
    ]);
    row.dataset.point = index;
    row.classList.toggle("chosen", index === state.chosen);
  }
  const pages = Math.ceil(state.kept.length / PAGE_ROWS);
  byId("count").textContent = `${state.kept.length} of ${points.length} points`;
  byId("download").disabled = !pages;
  byId("pager").hidden = pages < 2;
  byId("page").textContent = `Page ${state.page + 1} of ${pages}`;
  byId("previous").disabled = state.page === 0;
  byId("next").disabled = state.page >= pages - 1;
}

function drawDesign() {
  const panel = byId("design"), point = points[state.chosen];
  panel.replaceChildren();
  if (!point) return add(panel, "p", state.kept.length ? "Click a point to see its design." : "No point is within the limits.");
  add(panel, "h2", `Point ${state.chosen}` + (state.chosen === front.knee ? " (the knee)" : ""));
  const tabulate = (labels, texts) => {
    const table = add(panel, "table");
    labels.forEach((label, place) => addRow(table, [label, texts[place]]));
  };
  const describe = (title, lines) => {
    if (lines.length) add(panel, "h3", title);
    for (const text of lines) add(panel, "p", text);
  };
  tabulate(names, objectiveTexts(point));
  const parameter = point.parameter?.map((value) => shorten(value, 4)).join(", ");
  describe("Optimality", [PROOFS[point.optimality], ...(parameter ? [`Found with the parameter (${parameter}).`] : [])]);
  describe("Trade-off", front.trade_offs.map((sentences) => sentences[state.chosen]));
  if (point.variables.length) add(panel, "h3", "Design");
  tabulate(front.variable_names, point.variables.map((value) => shorten(value)));
  describe("Active constraints and bounds", point.active);
}

function choose(index) {
  state.chosen = index;
  state.page = Math.max(0, Math.floor(state.kept.indexOf(index) / PAGE_ROWS));
  paintMarks();
  drawTable();
  drawDesign();
  // Scroll the table alone; scrollIntoView would also move the page from under the pointer.
  const scroller = byId("scroller"), row = scroller.querySelector(".chosen");
  if (!row) return void (scroller.scrollTop = 0);
  const offset = row.offsetTop - scroller.scrollTop;
  if (offset < row.offsetHeight || offset > scroller.clientHeight - row.offsetHeight) {
    scroller.scrollTop = row.offsetTop - scroller.clientHeight / 2;
  }
}

function applyLimits() {
  // An empty box reads as NaN, which no comparison rules out.
  const limits = [...byId("limits").children].map((box) =>
    [...box.querySelectorAll("input")].map((input) => input.valueAsNumber));
  const inside = (value, axis) => !(value < limits[axis][0] || value > limits[axis][1]);
  const key = (index) => points[index].objectives[state.sortBy] ?? points[index].variables[state.sortBy - names.length];
  state.kept = [...points.keys()]
    .filter((index) => points[index].objectives.every(inside))
    .sort((a, b) => (state.descending ? key(b) - key(a) : key(a) - key(b)));
  choose(state.kept.includes(state.chosen) ? state.chosen : null);
}

function download() {
  const lines = state.kept.map((index) => {
    const { objectives, variables, optimality } = points[index];
    const values = [...objectives, ...variables].map((value) => (value === "nan" ? "" : value));
    return [...values, optimality, ...front.senses].join(",") + "\r\n";
  });
  const href = URL.createObjectURL(new Blob([front.csv_header, ...lines], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: "selection.csv" }).click();
}

function listen() {
  let dragged = 0;
  const pick = (event) => {
    const index = event.target.closest("[data-point]")?.dataset.point;
    if (index !== undefined) choose(Number(index));
  };
  byId("points").onclick = pick;
  byId("chart").onclick = (event) => dragged < 4 && pick(event);
  byId("chart").onpointerdown = () => (dragged = 0);
  byId("chart").onpointermove = (event) => {
    if (!event.buttons || byId("view").value !== "3-D") return;
    dragged += Math.abs(event.movementX) + Math.abs(event.movementY);
    if (dragged < 4) return;
    state.turn -= event.movementX / 120;
    state.tilt = Math.min(1.1, Math.max(0.05, state.tilt + event.movementY / 120));
    drawChart();
  };
  byId("view").onchange = drawChart;
  byId("limits").oninput = applyLimits;
  byId("download").onclick = download;
  byId("reset").onclick = () => {
    for (const input of byId("limits").querySelectorAll("input")) input.value = "";
    applyLimits();
  };
  for (const [id, step] of [["previous", -1], ["next", 1]]) {
    byId(id).onclick = () => {
      state.page += step;
      drawTable();
      byId("scroller").scrollTop = 0;
    };
  }
}

function start() {
  byId("headline").textContent = front.headline;
  for (const [label, text] of front.facts) add(byId("facts"), "p", `${label}: ${text}`);
  if (!points.length) return void (document.querySelector("main").hidden = true);
  scales = names.map((name, axis) => ({
    ...scaleOf(points.map((point) => point.objectives[axis])),
    label: `${name} (${front.senses[axis]})`,
  }));
  for (const scale of scales) {
    const box = add(byId("limits"), "div", "", { className: "limit" });
    add(box, "p", scale.label);
    for (const [word, value] of [["from", scale.least], ["to", scale.most]]) {
      const placeholder = `${word} ${scale.text(value)}`, ariaLabel = `${scale.label} ${word}`;
      add(box, "input", "", { type: "number", step: "any", placeholder, ariaLabel });
    }
  }
  const views = [{ 2: "2-D", 3: "3-D" }[names.length], "Parallel coordinates"].filter(Boolean);
  for (const view of views) add(byId("view"), "option", view);
  byId("view").hidden = views.length < 2;
  listen();
  drawChart();
  applyLimits();
}

start();
