// Figures as text, and elements that hold them. Text from a book only ever becomes a text node.
// These are plain scripts, since a page opened from a folder may not load modules.
"use strict";

function element(tag, attributes = {}, ...children) {
  const drawn = ["svg", "path", "line", "text", "circle", "title"].includes(tag);
  const node = drawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function distinct(values) {
  const order = (a, b) => (a === null) - (b === null) || (a > b) - (a < b);
  return [...new Set(values)].sort(order);
}

const numberFormats = new Map();

function fixed(value, least, most = least) {
  const key = `${least} ${most}`;
  if (!numberFormats.has(key)) {
    const options = { minimumFractionDigits: least, maximumFractionDigits: most, signDisplay: "negative" };
    numberFormats.set(key, new Intl.NumberFormat("en", options));
  }
  return numberFormats.get(key).format(value);
}

function inWords(column, value) {
  if (value === null || value === undefined) return "–";
  if (Object.hasOwn(column.words, value)) return column.words[value];
  if (typeof value !== "number") return String(value);
  if (column.unit === "fraction a year") return `${fixed(value * 100, 0, 8)} %`;
  if (column.unit === "fraction") return `${fixed(value * 100, 2)} %`;
  if (column.type === "integer") return Math.abs(value) < 10000 ? String(value) : fixed(value, 0);
  const places = column.decimals ?? 6;
  // A small probability must not read as none. A trace of money is none.
  if (value && Math.abs(value) < 10 ** -places && !column.unit.startsWith("money")) return value.toExponential(2);
  return fixed(value, column.decimals ?? 0, places);
}

// The same rules as the published CSV files: every digit, and no cell that a spreadsheet would run.
function csvText(names, rows, dialect) {
  const semicolon = dialect === "semicolon";
  const separator = semicolon ? ";" : ",";
  const cell = (value) => {
    if (typeof value === "number") return semicolon ? String(value).replace(".", ",") : String(value);
    let text = String(value ?? "");
    if (/^[=+\-@\t\r]/.test(text) && !/^[+-]?\d+([.,]\d+)?$/.test(text)) text = `'${text}`;
    return text.includes(separator) || /["\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  const lines = [names, ...rows.map((row) => names.map((name) => row[name]))];
  return (semicolon ? "\ufeff" : "") + lines.map((line) => `${line.map(cell).join(separator)}\n`).join("");
}
