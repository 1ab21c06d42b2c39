// The one state of the page. Every change goes through `update`, which draws all parts from it.
// Limits are [low, high] by column. Typing, zooming, and selecting or brushing each keep their own,
// so that none undoes another. `shown` are the columns of the table and the parallel coordinates.
const state = {
  chosen: null, compared: null, x: 0, y: 1, z: null, colour: null, mix: null, shown: [], hidden: [],
  typed: {}, zoomed: {}, picked: {}, sortBy: 0, descending: false, page: 0, search: "", resets: 0,
};
let kept = []; // the rows within the limits, in the table's order

// A comma before exactly three digits may be a decimal mark or not, and so gives NaN.
function numberOf(text, blank) {
  const bare = text.trim().replace("−", "-");
  return bare === "" ? blank : /^-?[1-9]\d{0,2},\d{3}$/.test(bare) ? NaN : Number(bare.replace(",", "."));
}

function typedLimit(column) {
  return (state.typed[column] ?? ["", ""]).map((text, side) => {
    const open = side ? Infinity : -Infinity, value = numberOf(text, open);
    return Number.isNaN(value) ? open : value;
  });
}

function limitOf(column) {
  const all = [typedLimit(column), state.zoomed[column], state.picked[column]].filter(Boolean);
  return [Math.max(...all.map((ends) => ends[0])), Math.min(...all.map((ends) => ends[1]))];
}

function rowsWithinLimits() {
  const columns = new Set([state.typed, state.zoomed, state.picked].flatMap(Object.keys).map(Number));
  const limits = [...columns].map((column) => [column, ...limitOf(column)]).filter(([, low, high]) => low > -Infinity || high < Infinity);
  // A design meets a limit that its value meets as it is shown.
  const meets = (row) => ([column, low, high]) => {
    const isWithin = (value) => low <= value && value <= high;
    return isWithin(valueAt(row, column)) || isWithin(Number(cellText(row, column)));
  };
  const key = (row) => (state.descending ? -1 : 1) * valueAt(row, state.sortBy);
  return rows
    .filter((row) => !state.hidden.includes(fronts.indexOf(points[row].front)) && limits.every(meets(row)))
    .sort((a, b) => Number.isNaN(key(a)) - Number.isNaN(key(b)) || key(a) - key(b) || 0);
}

function update(change = {}) {
  Object.assign(state, change);
  kept = rowsWithinLimits();
  if ("chosen" in change && kept.includes(state.chosen)) state.page = Math.floor(kept.indexOf(state.chosen) / PAGE_ROWS);
  state.page = Math.max(0, Math.min(state.page, Math.ceil(kept.length / PAGE_ROWS) - 1));
  remember();
  drawControls();
  drawDesign();
  drawTable();
  if ("chosen" in change) scrollToChosen();
  return Promise.all([drawScatter(), drawParallel(), drawRates(), drawMix()]);
}

const choose = (row) => update({ chosen: row });

// The history's entry outlives a reload. Its mark keeps one page's view from another's.
const mark = `${data.values.length}/${data.values.slice(-40)}/${data.chosen}`;

function remember() {
  try {
    history.replaceState({ mark, state }, "");
  } catch {
    // A notebook's frame has no history of its own.
  }
}

const remembered = () => (history.state?.mark === mark ? history.state.state : {});
