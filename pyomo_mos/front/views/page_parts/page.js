// Starts the page, and turns what the user does into changes of the state.
const MOST_SHOWN = 8, MOST_CHOICES = 300, ROLES = ["x", "y", "z", "colour"];
const mixChoices = mixes();

const including = (...columns) => [...new Set([...state.shown, ...columns.filter((column) => column !== null)])];
const show = (column) => update({ shown: including(column), colour: column });

function hide(column) {
  for (const limits of [state.typed, state.zoomed, state.picked]) delete limits[column];
  const usual = { x: 0, y: 1, z: null, colour: null, sortBy: 0 };
  const freed = Object.entries(usual).filter(([role]) => state[role] === column);
  return update({ shown: state.shown.filter((own) => own !== column), ...Object.fromEntries(freed) });
}

function drawControls() {
  for (const role of ROLES) {
    for (const column of state.shown) offer(role, column);
    byId(role).value = state[role] ?? "";
  }
  byId("mixed").value = state.mix;
  if (byId("search").value !== state.search) byId("search").value = state.search;
  drawLimits();
}

function offer(role, column) {
  if (!byId(role).querySelector(`[value="${column}"]`)) add(byId(role), "option", names[column], { value: column });
}

function listen() {
  byId("points").onclick = (event) => {
    const row = event.target.closest("[data-point]")?.dataset.point;
    if (row !== undefined) choose(Number(row));
  };
  byId("scroller").onkeydown = (event) => {
    const place = kept.indexOf(state.chosen);
    const next = { ArrowDown: place + 1, ArrowUp: Math.max(place - 1, 0), Home: 0, End: kept.length - 1 }[event.key];
    if (kept[next] === undefined) return;
    event.preventDefault();
    choose(kept[next]);
  };
  byId("axes").onchange = ({ target }) => {
    const column = target.value === "" ? null : Number(target.value);
    update({ [target.id]: column, shown: including(column), zoomed: target.id === "colour" ? state.zoomed : {} });
  };
  byId("mixed").onchange = ({ target }) => update({ mix: target.value });
  byId("compare").onclick = () => update({ compared: state.compared === null ? state.chosen : null });
  byId("search").oninput = ({ target }) => update({ search: target.value });
  byId("download").onclick = download;
  byId("reset").onclick = () => update({ typed: {}, zoomed: {}, picked: {}, resets: state.resets + 1 });
  for (const [id, step] of [["previous", -1], ["next", 1]]) {
    byId(id).onclick = () => {
      byId("scroller").scrollTop = 0;
      update({ page: state.page + step });
    };
  }
  darkness.onchange = () => update();
  listenToCharts();
}

function firstView() {
  const recorded = Math.max(objectiveCount, Math.min(data.first_variable, MOST_SHOWN));
  const view = { shown: sequence(0, names.length <= MOST_SHOWN ? names.length : recorded), y: Math.min(1, names.length - 1) };
  if (objectiveCount === 3) view.z = 2;
  if (objectiveCount > 2 && fronts.length === 1) view.colour = 2;
  if (data.axes.length) Object.assign(view, { y: data.axes[0], x: data.axes[1] ?? 0, z: null });
  view.mix = mixChoices.keys().next().value ?? null;
  view.chosen = data.chosen ?? Math.max(0, points.findIndex(({ front, place }) => place === (front.knee ?? 0)));
  return view;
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
  activeBits = new Uint8Array(await (await unpacked(data.active)).arrayBuffer());
  add(document.head, "script", await (await unpacked(byId("plotly").textContent)).text());

  for (const role of ["z", "colour"]) add(byId(role), "option", "none", { value: "" });
  const offered = sequence(0, names.length <= MOST_CHOICES ? names.length : Math.min(data.first_variable, MOST_CHOICES));
  for (const role of ROLES) for (const column of offered) add(byId(role), "option", names[column], { value: column });
  for (const name of mixChoices.keys()) add(byId("mixed"), "option", name, { value: name });
  byId("search").hidden = variables.length <= MOST_SHOWN && data.limit_names.length <= MOST_UNGROUPED;
  Object.assign(state, firstView(), remembered(), { zoomed: {} });
  await update({ shown: including(state.x, state.y), chosen: state.chosen });
  listen();
}

const ready = start();
