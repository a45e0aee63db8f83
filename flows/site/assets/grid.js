// A slice as a printed table: some key columns down the side, and others, or the values, across the top.
"use strict";

const MOST_LINES = 1000;
const MOST_HEADS = 500;
const PRINTED_CHARACTERS = 92; // what an upright page holds beside the keys
const SHADES = 12;

class Grid {
  // `column` is the one value that a matrix shows; a list shows all of `values`. `heat` is the column to shade.
  constructor(rows, { down, across, values, column, heat }) {
    Object.assign(this, { down, across, heat });
    const [downKeys, acrossKeys] = [down, across].map((columns) => columns.map(({ name }) => name));
    const lines = new Map();
    const heads = new Map();
    rows.forEach((row, place) => {
      const key = down.length ? keyText(row, downKeys) : place;
      if (!lines.has(key)) lines.set(key, { first: row, cells: new Map() });
      lines.get(key).cells.set(keyText(row, acrossKeys), row);
      heads.set(keyText(row, acrossKeys), row);
    });
    const by = (names, a, b) => names.map((name) => (a[name] > b[name]) - (a[name] < b[name])).find(Boolean) ?? 0;
    this.allLines = [...lines.values()].sort((a, b) => by(downKeys, a.first, b.first));
    this.allHeads = across.length
      ? [...heads]
          .sort((a, b) => by(acrossKeys, a[1], b[1]))
          .map(([key, row]) => ({ key, column, text: across.map((c) => inWords(c, row[c.name])).join(", ") }))
      : values.map((value) => ({ key: "[]", column: value, text: value.label }));
    [this.lines, this.heads] = [this.allLines.slice(0, MOST_LINES), this.allHeads.slice(0, MOST_HEADS)];
    this.isCut = lines.size > MOST_LINES || heads.size > MOST_HEADS;
    if (heat) this.range = extent(rows.map((row) => row[heat.name]).filter((value) => typeof value === "number"));
  }

  get corner() {
    const labels = this.across.map(({ label }) => label).join(", ");
    return this.down.map(({ label }) => (labels ? `${labels} →\n${label} ↓` : label));
  }

  // For a workbook, which holds all lines.
  sheet() {
    const line = ({ first, cells }) => [
      ...this.down.map((key) => [key, first[key.name]]),
      ...this.allHeads.map(({ key, column }) => [column, cells.get(key)?.[column.name]]),
    ];
    const header = [...this.corner, ...this.allHeads.map(({ text }) => text)];
    return { header, lines: this.allLines.map(line), keys: this.down.length };
  }

  rowAt(line, head) {
    return this.lines[line]?.cells.get(this.heads[head]?.key);
  }

  placeOf(row) {
    const line = this.lines.findIndex(({ cells }) => [...cells.values()].includes(row));
    return [line, this.heads.findIndex((any, head) => this.rowAt(line, head) === row)];
  }

  // Figures of both signs, such as an audit's gaps, are shaded from zero outwards in two colours.
  shade(value) {
    const [low, high] = this.range;
    const [least, most] = low < 0 && high > 0 ? [0, Math.max(-low, high)] : extent([Math.abs(low), Math.abs(high)]);
    const faintest = this.heat.kind === "change" && least ? 0.2 : 0; // no change may look like none
    const share = faintest + ((1 - faintest) * (Math.abs(value) - least)) / (most - least || 1);
    return [value < 0 ? "below" : "above", Math.round(share * SHADES) / SHADES];
  }

  table(heads = this.heads) {
    const corner = this.corner.map((text) => element("th", { scope: "col", class: "corner" }, text));
    const top = heads.map(({ text, column }) => element("th", { scope: "col", title: column.meaning }, text));
    const body = element("tbody");
    for (const { first, cells } of this.lines) {
      const line = body.insertRow();
      line.append(...this.down.map((key) => element("th", { scope: "row" }, inWords(key, first[key.name]))));
      for (const { key, column } of heads) {
        const value = cells.get(key)?.[column.name];
        const cell = line.appendChild(document.createElement("td"));
        cell.textContent = inWords(column, value);
        if (column === this.heat && typeof value === "number")
          cell.style.background = shadeColour(...this.shade(value));
      }
    }
    const kind = `${this.across.length ? "matrix" : "listing"}${this.down.length > 1 ? " keyed" : ""}`;
    return element("table", { class: kind }, element("thead", {}, element("tr", {}, ...corner, ...top)), body);
  }

  // Paper does not scroll, so a wide table is cut into blocks. Each may end up on a sheet of its own.
  printedTables(caption) {
    const lengths = this.heads.flatMap(({ key, column, text }) => [
      ...text.split(" ").map((word) => word.length),
      ...this.lines.map(({ cells }) => inWords(column, cells.get(key)?.[column.name]).length),
    ]);
    const size = Math.max(1, Math.floor(PRINTED_CHARACTERS / (Math.max(4, extent(lengths)[1]) + 1)));
    const starts = Array.from({ length: Math.ceil(this.heads.length / size) || 1 }, (any, block) => block * size);
    const tables = starts.map((start) => this.table(this.heads.slice(start, start + size)));
    for (const table of tables.slice(1)) table.createCaption().textContent = caption;
    return tables;
  }

  scale() {
    if (!this.heat || this.range[0] > this.range[1]) return [];
    const [low, high] = this.range;
    const steps = Array.from({ length: SHADES + 1 }, (any, step) => {
      const swatch = element("i");
      swatch.style.background = shadeColour(...this.shade(low + ((high - low) * step) / SHADES));
      return swatch;
    });
    return [inWords(this.heat, low), element("span", {}, ...steps), inWords(this.heat, high)];
  }
}

function shadeColour(side, share) {
  return `hsl(${side === "below" ? "14 75%" : "203 56%"} ${99 - 30 * share}%)`;
}

// Marks one cell of the table in `frame`, with its headers.
function markCell(frame, line, head) {
  for (const cell of frame.querySelectorAll(".here")) cell.classList.remove("here");
  const tableRow = frame.querySelector("tbody").rows[line];
  const cell = tableRow?.cells[head + view.down.length];
  if (!cell) return;
  const top = frame.querySelector("thead tr").cells[cell.cellIndex];
  for (const marked of [cell, top, tableRow.cells[0]]) marked.classList.add("here");
  // Scrolls the table alone, and keeps the cell clear of the fixed headers.
  const [box, at] = [frame.getBoundingClientRect(), cell.getBoundingClientRect()];
  const [left, above] = [box.left + tableRow.cells[0].offsetWidth, box.top + top.offsetHeight];
  const [right, below] = [box.left + frame.clientWidth, box.top + frame.clientHeight];
  if (at.left < left - 1 || at.right > right + 1) {
    // It stops at a cell's edge: a figure that has lost its first digits would read as another.
    const first = Math.max(view.down.length, cell.cellIndex - Math.floor((right - left) / at.width / 2));
    frame.scrollLeft += tableRow.cells[first].getBoundingClientRect().left - left - 1;
  }
  if (at.top < above - 1 || at.bottom > below + 1) {
    const first = Math.max(0, line - Math.floor((below - above) / at.height / 2));
    frame.scrollTop += tableRow.parentNode.rows[first].getBoundingClientRect().top - above - 1;
  }
}
