// The chosen design, alone or beside another.
const PROOFS = {
  global: "Proven: a global solver finished, or the problem is convex.",
  local: "Locally optimal: no nearby design is better. A distant one may be.",
  feasible: "Feasible, with no proof that it cannot be improved.",
};
const MOST_UNGROUPED = 40, ROWS_AT_ONCE = 100, LEAST_DIFFERENCE = 1e-6;
const variables = sequence(data.first_variable, names.length);
const searchable = names.map((name) => name.toLowerCase());
const components = names.map((name) => name.replace(/\[[^\]]*\]/g, ""));
const opened = new Set();

const designs = () => (state.compared === null || state.compared === state.chosen ? [state.chosen] : [state.compared, state.chosen]);

// As a share of the larger value; 0 if the two agree.
function difference(column) {
  const a = valueAt(state.compared, column), b = valueAt(state.chosen, column);
  if (Object.is(a, b) || Math.abs(a - b) < 1e-9) return 0;
  const share = Math.abs(a - b) / Math.max(Math.abs(a), Math.abs(b));
  return share < LEAST_DIFFERENCE ? 0 : share || 1;
}

function differencesFirst(columns) {
  if (designs().length < 2) return columns;
  return columns.map((column) => [difference(column), column]).sort((a, b) => b[0] - a[0]).map((pair) => pair[1]);
}

// Only what can be seen is built, so that a click takes no longer on a large model.
function inPortions(parent, items, addItem) {
  for (const item of items.slice(0, ROWS_AT_ONCE)) addItem(item);
  if (items.length <= ROWS_AT_ONCE) return;
  const more = add(parent, "button", `Show more of ${(items.length - ROWS_AT_ONCE).toLocaleString()}`);
  more.onclick = () => {
    more.remove();
    inPortions(parent, items.slice(ROWS_AT_ONCE), addItem);
  };
}

function tabulate(parent, columns) {
  const table = add(parent, "table"), both = designs();
  if (both.length > 1) addRow(table, ["", ...both.map(nameOf), ""], "th");
  inPortions(parent, columns, (column) => {
    const row = addRow(table, [labelOf(column), ...both.map((design) => cellText(design, column))]);
    row.classList.toggle("same", both.length > 1 && !difference(column));
    const cell = add(row, "td"), title = `Add ${names[column]} to the plots and the table`;
    if (!state.shown.includes(column)) add(cell, "button", "+", { title, ariaLabel: title, onclick: () => show(column) });
  });
}

function drawVariables(panel) {
  const wanted = byId("search").value.trim().toLowerCase(), isPair = designs().length > 1;
  const found = wanted ? variables.filter((column) => searchable[column].includes(wanted)) : variables;
  if (!found.length) return wanted && add(panel, "p", "No variable has such a name.");
  if (found.length <= MOST_UNGROUPED) return tabulate(panel, differencesFirst(found));
  const groups = new Map();
  for (const column of found) {
    if (!groups.has(components[column])) groups.set(components[column], { columns: [], differing: 0 });
    const group = groups.get(components[column]);
    group.columns.push(column);
    if (isPair && difference(column)) group.differing++;
  }
  const list = add(panel, "div"), ordered = [...groups].sort((a, b) => !a[1].differing - !b[1].differing);
  inPortions(panel, ordered, ([name, { columns, differing }]) => {
    if (columns.length === 1) return tabulate(list, columns);
    const box = add(list, "details"), count = columns.length.toLocaleString();
    add(add(box, "summary", `${name} `), "span", isPair ? `${differing.toLocaleString()} of ${count} differ` : count);
    const fill = () => box.open && box.children.length < 2 && tabulate(box, differencesFirst(columns));
    box.open = opened.has(name) || groups.size === 1;
    fill();
    box.ontoggle = () => {
      opened[box.open ? "add" : "delete"](name);
      fill();
    };
  });
}

function drawDesign() {
  const panel = byId("design"), point = points[state.chosen];
  panel.replaceChildren();
  byId("title").textContent = point ? designs().map((row) => `Point ${nameOf(row)}`).join(" and ") : "Design";
  byId("compare").textContent = state.compared === null ? "Compare" : "Stop comparing";
  byId("compare").disabled = !point && state.compared === null;
  if (!point) return add(panel, "p", state.kept.length ? "Click a point to see its design." : "No point is within the limits.");
  if (state.compared === state.chosen) add(panel, "p", "Now click another point.", { className: "soft" });
  const describe = (title, lines) => {
    if (lines.some(Boolean)) add(panel, "h3", title);
    for (const text of lines.filter(Boolean)) add(panel, "p", text);
  };
  tabulate(panel, sequence(0, data.first_variable));
  if (designs().length < 2) describe("Trade-off", point.trade_offs);
  if (variables.length) add(panel, "h3", "Variables");
  drawVariables(panel);
  if (designs().length > 1) return;
  describe("Optimality", [PROOFS[point.optimality], point.parameter && `Found with the parameter (${point.parameter}).`]);
  describe("Active constraints and bounds", [point.active]);
}

