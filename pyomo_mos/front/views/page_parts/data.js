// The fronts as one table, with a row a point and a column an objective, output or variable.
// Names reach the page only as text, never as markup.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const { names, fronts } = data, objectiveCount = data.senses.length;
const points = fronts.flatMap((front) => front.points.map((point, place) => ({ ...point, front, place })));
const rows = [...points.keys()];
let values, activeBits;

async function unpacked(text) {
  const letters = atob(text), bytes = new Uint8Array(letters.length);
  for (let k = 0; k < bytes.length; k++) bytes[k] = letters.charCodeAt(k);
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("gzip")));
}

const valueAt = (row, column) => values[row * names.length + column];
const sequence = (from, to) => Array.from({ length: Math.max(0, to - from) }, (_, k) => from + k);

function activeAt(row) {
  const start = row * Math.ceil(data.limit_names.length / 8);
  return data.limit_names.filter((_, k) => activeBits[start + (k >> 3)] & (128 >> (k & 7)));
}

function groupedBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    if (!groups.has(keyOf(item))) groups.set(keyOf(item), []);
    groups.get(keyOf(item)).push(item);
  }
  return groups;
}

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
    const isConstant = most - least <= 1e-12 * Math.abs(most);
    extents[column] = least > most ? [0, 0] : isConstant ? Array(2).fill(Number(most.toPrecision(11))) : [least, most];
  }
  return extents[column];
}

// As a chart shows them: a column that only rounding moves has one value, and null is no value.
function plotted(column, of = rows) {
  const [least, most] = extentOf(column);
  return of.map((row) => (row === null || !Number.isFinite(valueAt(row, column)) ? null : least < most ? valueAt(row, column) : least));
}

// With enough digits to tell the column's values apart, and rounding noise as 0.
function textOf(value, column) {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "no value" : String(value);
  const [least, most] = extentOf(column), size = Math.max(-least, most);
  if (Math.abs(value) < Math.max(1e-13 * size, 1e-20)) return "0";
  const needed = most > least ? 3 + Math.ceil(Math.log10(size / (most - least))) : 6;
  const whole = Math.abs(value) < 1e12 ? Math.ceil(Math.log10(Math.abs(value))) : 0;
  const rounded = Number(value.toPrecision(Math.min(15, Math.max(6, needed, whole))));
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

