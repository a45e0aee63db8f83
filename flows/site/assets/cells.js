// Words and figures as text, as flows/export/display.py gives them, and elements that hold them.
// Text from a book only ever becomes a text node.
"use strict";

const part = (id) => document.getElementById(id);
const view = part("view") && JSON.parse(part("view").textContent);

function _(message, values = {}) {
  return (view.messages[message] ?? message).replace(/\{(\w+)\}/g, (gap, name) => values[name]);
}

function element(tag, attributes = {}, ...children) {
  const drawn = ["svg", "path", "line", "text", "circle", "rect"].includes(tag);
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

// The marks are the publisher's, since a browser may not know the book's locale.
function fixed(value, least, most = least, style = "decimal") {
  const key = `${least} ${most} ${style}`;
  if (!numberFormats.has(key)) {
    const options = { minimumFractionDigits: least, maximumFractionDigits: most, signDisplay: "negative", style };
    numberFormats.set(key, new Intl.NumberFormat("en", { ...options, useGrouping: false }));
  }
  const [, sign, whole, decimals] = numberFormats
    .get(key)
    .format(value)
    .match(/(-?)(\d+)\.?(\d*)/);
  const { decimal, group, sizes } = view.display.marks;
  const groups = [];
  for (let [end, size] = [whole.length, sizes[0]]; end > 0; [end, size] = [end - size, sizes[1]]) {
    groups.unshift(whole.slice(Math.max(0, end - size), end));
  }
  return sign + groups.join(group) + (decimals && decimal + decimals);
}

function inCoins(amount) {
  const { coins } = view.display;
  let left = Math.floor(amount * coins[0][1] * 100 + 0.5);
  const counts = coins.map(([name, worth]) => {
    const count = worth > 1 ? Math.floor(left / (100 * worth)) : left / 100;
    left %= 100 * worth;
    return count && `${fixed(count, 0, 2)}\u00a0${name}`;
  });
  return counts.filter(Boolean).join(" ");
}

function money(amount, decimals) {
  const {
    aroundMoney: [before, after],
    coins,
  } = view.display;
  const size = Math.abs(amount);
  if (coins.length) return inCoins(size) ? (amount < 0 ? "-" : "") + inCoins(size) : `0${after}`;
  const bySize = Math.abs(amount - Math.round(amount)) <= 1e-12 * size ? 0 : size < 1 ? 4 : 2;
  return fixed(amount, decimals ?? bySize).replace(/^-?/, (sign) => sign + before) + after;
}

function dayInWords(day) {
  const { locale } = view.display;
  const options = { dateStyle: "long", timeZone: "UTC", calendar: "gregory", numberingSystem: "latn" };
  const isKnown = locale && Intl.DateTimeFormat.supportedLocalesOf(locale).length && !isNaN(new Date(day));
  return isKnown ? new Intl.DateTimeFormat(locale, options).format(new Date(day)) : day;
}

// `style` is a column, or the style of a certificate's blank.
function inWords({ kind, decimals, words }, value) {
  if (value === null || value === undefined) return "–";
  if (Object.hasOwn(words, value)) return words[value];
  if (kind === "date") return dayInWords(value);
  if (typeof value !== "number") return String(value);
  if (kind === "rate") return `${fixed(value, 0, 8, "percent")} %`;
  if (kind === "percent") {
    const isNear = Math.min(Math.abs(value), Math.abs(value - 1)) * 100 < 10 ** -decimals;
    return `${fixed(value, decimals, Math.max(decimals, 6 * isNear), "percent")} %`;
  }
  if (kind === "change") return `${value > 0 ? "+" : ""}${fixed(value, 2, 2, "percent")} %`;
  if (kind === "money") return money(value, decimals);
  if (kind === "integer") return Math.abs(value) < 10000 ? String(value) : fixed(value, 0);
  const places = decimals ?? 6;
  // A small probability must not read as none.
  if (value && places && Math.abs(value) < 10 ** -places)
    return value.toExponential(2).replace(".", view.display.marks.decimal);
  return fixed(value, decimals ?? 0, places);
}
