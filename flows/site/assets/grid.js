// A slice as a printed table: some key columns down the side, and others, or the values, across the top.
"use strict";

const MOST_LINES = 1000;
const MOST_HEADS = 500;
const PRINTED_CHARACTERS = 92; // what an upright page holds beside the keys
const SHADES = 12;

class Grid {
  // `column` is the one value that a matrix shows; a list shows all of `values`.
  constructor(rows, { down, across, values, column, heat }) {
    Object.assign(this, { down, across, column, heat });
    const keyOf = (row, columns) => JSON.stringify(columns.map(({ name }) => row[name]));
    const lines = new Map();
    const heads = new Map();
    rows.forEach((row, place) => {
      const key = down.length ? keyOf(row, down) : place;
      if (!lines.has(key)) lines.set(key, { first: row, cells: new Map() });
      lines.get(key).cells.set(keyOf(row, across), row);
      heads.set(keyOf(row, across), row);
    });
    const by = (columns, a, b) =>
      columns.map(({ name }) => (a[name] > b[name]) - (a[name] < b[name])).find(Boolean) ?? 0;
    this.lines = [...lines.values()].sort((a, b) => by(down, a.first, b.first)).slice(0, MOST_LINES);
    this.heads = across.length
      ? [...heads]
          .sort((a, b) => by(across, a[1], b[1]))
          .slice(0, MOST_HEADS)
          .map(([key, row]) => ({ key, column, text: across.map((c) => inWords(c, row[c.name])).join(", ") }))
      : values.map((value) => ({ key: "[]", column: value, text: value.label }));
    this.isCut = lines.size > MOST_LINES || heads.size > MOST_HEADS;
    if (heat) this.range = extent(rows.map((row) => row[column.name]).filter((value) => typeof value === "number"));
  }

  rowAt(line, head) {
    return this.lines[line]?.cells.get(this.heads[head]?.key);
  }

  placeOf(row) {
    const line = this.lines.findIndex(({ cells }) => [...cells.values()].includes(row));
    return [line, this.heads.findIndex((_, head) => this.rowAt(line, head) === row)];
  }

  // Figures of both signs, such as an audit's gaps, are shaded from zero outwards in two colours.
  shade(value) {
    const [low, high] = this.range;
    const part = low < 0 ? Math.abs(value) / Math.max(-low, high) : (value - low) / (high - low || 1);
    return [value < 0 ? "below" : "above", Math.round(part * SHADES) / SHADES];
  }

  table(heads = this.heads) {
    const labels = this.across.map(({ label }) => label).join(", ");
    const corner = this.down.map(({ label }) =>
      element("th", { scope: "col", class: "corner" }, labels ? `${labels} →\n${label} ↓` : label));
    const top = heads.map(({ text, column }) => element("th", { scope: "col", title: column.meaning }, text));
    const body = element("tbody");
    for (const { first, cells } of this.lines) {
      const line = body.insertRow();
      line.append(...this.down.map((key) => element("th", { scope: "row" }, inWords(key, first[key.name]))));
      for (const { key, column } of heads) {
        const value = cells.get(key)?.[column.name];
        const cell = line.appendChild(document.createElement("td"));
        cell.textContent = inWords(column, value);
        if (this.heat && typeof value === "number") cell.style.background = shadeColour(...this.shade(value));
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
    const starts = Array.from({ length: Math.ceil(this.heads.length / size) || 1 }, (_, block) => block * size);
    const tables = starts.map((start) => this.table(this.heads.slice(start, start + size)));
    for (const table of tables.slice(1)) table.createCaption().textContent = caption;
    return tables;
  }

  scale() {
    if (!this.heat || this.range[0] > this.range[1]) return [];
    const [low, high] = this.range;
    const steps = Array.from({ length: SHADES + 1 }, (_, step) => {
      const swatch = element("i");
      swatch.style.background = shadeColour(...this.shade(low + ((high - low) * step) / SHADES));
      return swatch;
    });
    return [inWords(this.column, low), element("span", {}, ...steps), inWords(this.column, high)];
  }
}

function shadeColour(side, part) {
  return `hsl(${side === "below" ? "14 75%" : "203 56%"} ${99 - 30 * part}%)`;
}
