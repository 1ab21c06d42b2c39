// The fronts as one table, with a row a point and a column an objective, output or variable.
// Names reach the page only as text, never as markup.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const { names, fronts } = data, objectiveCount = data.senses.length;
const points = fronts.flatMap((front) => front.points.map((point, place) => ({ ...point, front, place })));
const rows = [...points.keys()];
let values;

// `shown` are the columns of the table and the parallel coordinates. `limits` has [low, high] by
// column: zooming, selecting, brushing and typing all set them, and `kept` has the rows within.
const state = {
  chosen: null, compared: null, shown: [], limits: new Map(), kept: [],
  page: 0, sortBy: 0, descending: false, resets: 0,
};

async function unpacked(text) {
  const letters = atob(text), bytes = new Uint8Array(letters.length);
  for (let k = 0; k < bytes.length; k++) bytes[k] = letters.charCodeAt(k);
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("gzip")));
}

const valueAt = (row, column) => values[row * names.length + column];
const columnOf = (column, of = rows) => of.map((row) => valueAt(row, column));
const sequence = (from, to) => Array.from({ length: Math.max(0, to - from) }, (_, k) => from + k);

function labelOf(column) {
  const unit = Object.hasOwn(data.units, names[column]) ? ` [${data.units[names[column]]}]` : "";
  return names[column] + unit + (column < objectiveCount ? ` (${data.senses[column]})` : "");
}

function nameOf(row) {
  const { front, place } = points[row];
  return (fronts.length > 1 ? `${front.label} ` : "") + place + (place === front.knee ? " (knee)" : "");
}

const extents = [];
function extentOf(column) {
  if (!extents[column]) {
    let least = Infinity, most = -Infinity;
    for (const row of rows) {
      const value = valueAt(row, column);
      if (Number.isFinite(value)) [least, most] = [Math.min(least, value), Math.max(most, value)];
    }
    extents[column] = least <= most ? [least, most] : [0, 0];
  }
  return extents[column];
}

// With enough digits to tell the column's values apart, and rounding noise as 0.
function textOf(value, column) {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "no value" : String(value);
  const [least, most] = extentOf(column), size = Math.max(-least, most);
  if (Math.abs(value) < Math.max(1e-13 * size, 1e-20)) return "0";
  const needed = most > least ? 3 + Math.ceil(Math.log10(size / (most - least))) : 6;
  const rounded = Number(value.toPrecision(Math.min(15, Math.max(6, needed))));
  return Math.abs(rounded) < 1e-4 || Math.abs(rounded) >= 1e12 ? rounded.toExponential() : String(rounded);
}

const cellText = (row, column) => textOf(valueAt(row, column), column);

function add(parent, tag, text = "", properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text }, properties));
}

function addRow(parent, cells, tag = "td") {
  const row = add(parent, "tr");
  for (const cell of cells) add(row, tag, cell);
  return row;
}

