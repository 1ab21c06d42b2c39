// The table of the points within the limits, and the boxes in which limits are typed.
const PAGE_ROWS = 200;

function drawTable() {
  const { tHead: head, tBodies: [body] } = byId("points");
  head.replaceChildren();
  body.replaceChildren();
  const titles = state.shown.map((column) => names[column] + (column === state.sortBy ? (state.descending ? " ▼" : " ▲") : ""));
  [...addRow(head, ["point", ...titles, "optimality"], "th").children].slice(1, -1).forEach((cell, place) => {
    cell.onclick = () => {
      state.descending = state.sortBy === state.shown[place] && !state.descending;
      state.sortBy = state.shown[place];
      applyLimits();
    };
  });
  for (const row of state.kept.slice(state.page * PAGE_ROWS, (state.page + 1) * PAGE_ROWS)) {
    const line = addRow(body, [nameOf(row), ...state.shown.map((column) => cellText(row, column)), points[row].optimality]);
    line.dataset.point = row;
    line.classList.toggle("chosen", row === state.chosen || row === state.compared);
  }
  const pages = Math.ceil(state.kept.length / PAGE_ROWS);
  byId("count").textContent = `${state.kept.length} of ${points.length} points`;
  byId("download").disabled = !pages;
  byId("pager").hidden = pages < 2;
  byId("page").textContent = `Page ${state.page + 1} of ${pages}`;
  byId("previous").disabled = state.page === 0;
  byId("next").disabled = state.page >= pages - 1;
}

// Only the table scrolls; scrollIntoView would also move the page from under the pointer.
function scrollToChosen() {
  const scroller = byId("scroller"), row = scroller.querySelector(`[data-point="${state.chosen}"]`);
  if (!row) return void (scroller.scrollTop = 0);
  const offset = row.offsetTop - scroller.scrollTop;
  if (offset < row.offsetHeight || offset > scroller.clientHeight - row.offsetHeight) {
    scroller.scrollTop = row.offsetTop - scroller.clientHeight / 2;
  }
}

function addLimit(column) {
  const box = add(byId("limits"), "div", "", { className: "limit" });
  add(box, "p", labelOf(column));
  const inputs = ["from", "to"].map((word, side) => add(box, "input", "", {
    type: "number", step: "any", ariaLabel: `${labelOf(column)} ${word}`,
    placeholder: `${word} ${textOf(extentOf(column)[side], column)}`,
  }));
  box.oninput = () => {
    const [low, high] = inputs.map((input) => input.valueAsNumber);
    if (Number.isNaN(low) && Number.isNaN(high)) state.limits.delete(column);
    else state.limits.set(column, [Number.isNaN(low) ? -Infinity : low, Number.isNaN(high) ? Infinity : high]);
    applyLimits(box);
  };
}

function showLimits(typedIn) {
  [...byId("limits").children].forEach((box, place) => {
    const column = state.shown[place], ends = state.limits.get(column) ?? [];
    if (box === typedIn) return;
    box.querySelectorAll("input").forEach((input, side) => {
      input.value = Number.isFinite(ends[side]) ? textOf(ends[side], column) : "";
    });
  });
}

function download() {
  const lines = state.kept.map((row) => {
    const own = values.subarray(row * names.length, (row + 1) * names.length);
    return [...Array.from(own, (value) => (Number.isNaN(value) ? "" : value)), points[row].optimality].join(",") + data.csv[1];
  });
  const href = URL.createObjectURL(new Blob([data.csv[0], ...lines], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: "selection.csv" }).click();
}

