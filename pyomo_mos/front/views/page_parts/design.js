// The chosen design, alone or beside another.
const PROOFS = {
  global: "Proven efficient: no design is better in one objective and as good in the others.",
  local: "Locally optimal: no nearby design is better. A distant one may be.",
  feasible: "Feasible, with no proof that it cannot be improved.",
};
const MOST_UNGROUPED = 40, ROWS_AT_ONCE = 100, LEAST_DIFFERENCE = 1e-6;
const variables = sequence(data.first_variable, names.length);
// Pyomo's names have no quotes or spaces where a user would type them.
const bare = (name) => name.toLowerCase().replace(/["'\s]/g, "");
const componentOf = (name) => name.replace(/\[[^\]]*\]/g, "");
const searchable = names.map(bare), components = names.map(componentOf);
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
    const isShown = state.shown.includes(column), cell = add(row, "td");
    const title = `${isShown ? "Remove" : "Add"} ${names[column]} ${isShown ? "from" : "to"} the plots and the table`;
    if (column >= objectiveCount) add(cell, "button", isShown ? "−" : "+", { title, ariaLabel: title, onclick: () => (isShown ? hide : show)(column) });
  });
}

// Its content is built when it opens.
function addGroup(parent, key, name, count, isOpen, build) {
  const box = add(parent, "details");
  add(add(box, "summary", `${name} `), "span", count);
  const fill = () => box.open && box.children.length < 2 && build(box);
  box.open = opened.has(key) || isOpen;
  fill();
  box.ontoggle = () => {
    opened[box.open ? "add" : "delete"](key);
    fill();
  };
}

function drawActive(panel) {
  const wanted = bare(state.search), found = activeAt(state.chosen).filter((name) => bare(name).includes(wanted));
  if (!found.length) return;
  add(panel, "h3", "Active constraints and bounds");
  if (found.length <= MOST_UNGROUPED) return add(panel, "p", found.join(", "));
  const list = add(panel, "div");
  inPortions(panel, [...groupedBy(found, componentOf)], ([name, own]) => {
    const build = (box) => inPortions(box, own, (member) => add(box, "p", member));
    addGroup(list, `active ${name}`, name, own.length.toLocaleString(), false, build);
  });
}

// By its values, which find it in any file of this front. Its number would differ among those.
function loadingLine(row) {
  const isTied = points[row].front.knee === null;
  const columns = sequence(0, isTied ? data.first_variable : objectiveCount).filter((column) => Number.isFinite(valueAt(row, column)));
  const entry = (column, value = valueAt(row, column)) => `${JSON.stringify(names[column])}: ${isTied ? `(${value}, ${value})` : value}`;
  const entries = columns.map((column) => entry(column)).join(", ");
  return `front.${isTied ? `filter({${entries}})[0]` : `closest_to({${entries}})`}.load(model)`;
}

function drawVariables(panel) {
  const wanted = bare(state.search), isPair = designs().length > 1;
  const found = wanted ? variables.filter((column) => searchable[column].includes(wanted)) : variables;
  if (!found.length) return wanted && add(panel, "p", "No variable has such a name.");
  if (found.length <= MOST_UNGROUPED) return tabulate(panel, differencesFirst(found));
  const differing = (columns) => (isPair ? columns.filter(difference).length : 0);
  const groups = [...groupedBy(found, (column) => components[column])].map(([name, own]) => [name, own, differing(own)]);
  const list = add(panel, "div");
  inPortions(panel, groups.sort((a, b) => !a[2] - !b[2]), ([name, columns, differ]) => {
    if (columns.length === 1) return tabulate(list, columns);
    const count = columns.length.toLocaleString(), text = isPair ? `${differ.toLocaleString()} of ${count} differ` : count;
    addGroup(list, name, name, text, groups.length === 1, (box) => tabulate(box, differencesFirst(columns)));
  });
}

function drawDesign() {
  const panel = byId("design"), point = points[state.chosen];
  panel.replaceChildren();
  byId("title").textContent = designs().map((row) => `Point ${nameOf(row)}`).join(" and ");
  byId("compare").textContent = state.compared === null ? "Compare" : "Stop comparing";
  if (!kept.includes(state.chosen)) add(panel, "p", kept.length ? "This point is outside the limits." : "No point is within the limits.", { className: "notice" });
  if (state.compared === state.chosen) add(panel, "p", "Now click another point.", { className: "soft" });
  const describe = (title, lines) => {
    if (lines.some(Boolean)) add(panel, "h3", title);
    for (const text of lines.filter(Boolean)) add(panel, "p", text);
  };
  tabulate(panel, sequence(0, data.first_variable));
  if (designs().length < 2) describe("Trade-off", point.trade_offs);
  if (variables.length && designs().length < 2) {
    describe("Load it in Python", [`With the front from mos.solve, or from mos.Front.open(${point.front.label ? JSON.stringify(point.front.label) : "file"}):`]);
    add(panel, "code", loadingLine(state.chosen), { id: "loading" });
  }
  if (variables.length) add(panel, "h3", "Variables");
  drawVariables(panel);
  if (designs().length > 1) return;
  describe("Optimality", [PROOFS[point.optimality], point.parameter && `Found with the parameter (${point.parameter}).`]);
  drawActive(panel);
}

