// The table of the points within the limits, and the boxes in which limits are typed.
const PAGE_ROWS = 200;

function drawTable() {
  const { tHead: head, tBodies: [body] } = byId("points");
  head.replaceChildren();
  body.replaceChildren();
  const titles = state.shown.map((column) => names[column] + (column === state.sortBy ? (state.descending ? " ▼" : " ▲") : ""));
  [...addRow(head, ["point", ...titles, "optimality"], "th").children].slice(1, -1).forEach((cell, place) => {
    const column = state.shown[place];
    cell.onclick = () => update({ sortBy: column, descending: state.sortBy === column && !state.descending, chosen: state.chosen });
  });
  for (const row of kept.slice(state.page * PAGE_ROWS, (state.page + 1) * PAGE_ROWS)) {
    const line = addRow(body, [nameOf(row), ...state.shown.map((column) => cellText(row, column)), points[row].optimality]);
    line.dataset.point = row;
    line.classList.toggle("chosen", row === state.chosen || row === state.compared);
  }
  const pages = Math.ceil(kept.length / PAGE_ROWS);
  byId("count").textContent = `${kept.length} of ${points.length} points`;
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
  const box = add(byId("limits"), "div", "", { className: "limit", id: `limit-${column}` });
  add(box, "p", labelOf(column));
  const inputs = ["from", "to"].map((word, side) => add(box, "input", "", {
    inputMode: "decimal", ariaLabel: `${labelOf(column)} ${word}`,
    placeholder: `${word} ${textOf(extentOf(column)[side], column)}`,
  }));
  add(box, "p", "", { className: "soft" });
  box.oninput = () => update({ typed: { ...state.typed, [column]: inputs.map((input) => input.value) } });
  return box;
}

// A box is kept while its column is shown, so that typing goes on in it.
function drawLimits() {
  const boxes = state.shown.map((column) => byId(`limit-${column}`) ?? addLimit(column));
  for (const box of [...byId("limits").children]) if (!boxes.includes(box)) box.remove();
  state.shown.forEach((column, place) => {
    const texts = state.typed[column] ?? ["", ""], unread = texts.find((text) => Number.isNaN(numberOf(text, 0)));
    boxes[place].querySelectorAll("input").forEach((input, side) => {
      if (input.value !== texts[side]) input.value = texts[side];
    });
    const isNarrowed = state.zoomed[column] || state.picked[column];
    boxes[place].lastChild.className = unread ? "notice" : "soft";
    boxes[place].lastChild.textContent = unread
      ? `"${unread}" is not used. Write a plain number, such as 1234.5.`
      : isNarrowed ? `With the charts: ${limitOf(column).map((end) => textOf(end, column)).join(" to ")}` : "";
  });
}

// Of several fronts, each row names its own, and its label is said to hold only there.
function download() {
  const isOverlay = fronts.length > 1, ending = (line, cell) => (isOverlay ? line.replace(/\r\n$/, () => `,${cell}\r\n`) : line);
  const lines = kept.map((row) => {
    const own = values.subarray(row * names.length, (row + 1) * names.length), { optimality, front } = points[row];
    const cells = [...Array.from(own, (value) => (Number.isNaN(value) ? "" : value)), isOverlay ? `${optimality} in its front` : optimality];
    return ending(cells.join(",") + data.csv[1], `"${front.cell.replaceAll('"', '""')}"`);
  });
  const href = URL.createObjectURL(new Blob([ending(data.csv[0], "front"), ...lines], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: "selection.csv" }).click();
}
