// Keeps the charts, the table, the limits and the chosen design in step.
const MOST_SHOWN = 8, MOST_CHOICES = 300;

function choose(row) {
  state.chosen = row;
  state.page = Math.max(0, Math.floor(state.kept.indexOf(row) / PAGE_ROWS));
  drawDesign();
  drawTable();
  scrollToChosen();
  return drawScatter();
}

function applyLimits(typedIn) {
  const limits = [...state.limits], key = (row) => valueAt(row, state.sortBy);
  state.kept = rows
    .filter((row) => limits.every(([column, [low, high]]) => low <= valueAt(row, column) && valueAt(row, column) <= high))
    .sort((a, b) => (state.descending ? key(b) - key(a) : key(a) - key(b)));
  showLimits(typedIn);
  return Promise.all([choose(state.kept.includes(state.chosen) ? state.chosen : null), drawParallel()]);
}

function offer(column) {
  for (const select of byId("axes").querySelectorAll("select")) {
    if (!select.querySelector(`[value="${column}"]`)) add(select, "option", names[column], { value: column });
  }
}

function include(column) {
  if (column === null || state.shown.includes(column)) return;
  state.shown.push(column);
  offer(column);
  addLimit(column);
}

function show(column) {
  include(column);
  byId("colour").value = column;
  return applyLimits();
}

function listen() {
  byId("points").onclick = (event) => {
    const row = event.target.closest("[data-point]")?.dataset.point;
    if (row !== undefined) choose(Number(row));
  };
  byId("axes").onchange = (event) => {
    include(choice(event.target.id));
    applyLimits();
  };
  byId("compare").onclick = () => {
    state.compared = state.compared === null ? state.chosen : null;
    choose(state.chosen);
  };
  byId("search").oninput = drawDesign;
  byId("download").onclick = download;
  byId("reset").onclick = () => {
    state.limits.clear();
    state.resets++;
    applyLimits();
  };
  for (const [id, step] of [["previous", -1], ["next", 1]]) {
    byId(id).onclick = () => {
      state.page += step;
      drawTable();
      byId("scroller").scrollTop = 0;
    };
  }
  listenToCharts();
}

async function start() {
  document.title = byId("kind").textContent = fronts[0].title;
  byId("headline").textContent = fronts.length > 1 ? `${fronts.length} fronts` : fronts[0].headline;
  for (const { label, headline, facts } of fronts) {
    const lines = facts.map((fact) => fact.join(": "));
    for (const line of fronts.length > 1 ? [[`${label}: ${headline}`, ...lines].join(" · ")] : lines) add(byId("facts"), "p", line);
  }
  if (!points.length) return void (document.querySelector("main").hidden = true);
  values = new Float64Array(await (await unpacked(data.values)).arrayBuffer());
  add(document.head, "script", await (await unpacked(byId("plotly").textContent)).text());

  for (const id of ["z", "colour"]) add(byId(id), "option", "none", { value: "" });
  sequence(0, names.length <= MOST_CHOICES ? names.length : Math.min(data.first_variable, MOST_CHOICES)).forEach(offer);
  const recorded = Math.max(objectiveCount, Math.min(data.first_variable, MOST_SHOWN));
  sequence(0, names.length <= MOST_SHOWN ? names.length : recorded).forEach(include);
  byId("y").value = Math.min(1, names.length - 1);
  if (objectiveCount > 2) byId(objectiveCount === 3 ? "z" : "colour").value = 2;
  if (objectiveCount === 3 && fronts.length === 1) byId("colour").value = 2;
  data.axes.forEach((column, k) => {
    include(column);
    byId("yx"[k]).value = column;
  });
  if (data.axes.length) byId("z").value = "";
  byId("search").hidden = variables.length <= MOST_SHOWN;
  state.chosen = points.findIndex(({ front, place }) => place === (front.knee ?? 0));
  await applyLimits();
  listen();
}

const ready = start();
