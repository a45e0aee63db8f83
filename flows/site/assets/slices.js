// Loads a table's rows, one slice at a time. Slices are scripts, which a page opened from a folder may load.
"use strict";

const KEPT_SLICES = 6;
const MODE_KEYS = ["interest", "curve", "frequency", "timing"];
const loading = new Map();

tarifwerk.receive = (...contents) => document.currentScript.receive(contents);

function loaded(version, table, name, read) {
  const src = `${view.book}${version}/slices/${table}/${name}.js`;
  if (!loading.has(src)) {
    const script = element("script", { src });
    const contents = new Promise((resolve, reject) => {
      script.receive = resolve;
      // Some hosts answer any address with their front page.
      script.onload = script.onerror = () => (script.remove(), reject(new Error(src)));
    });
    contents.catch(() => loading.delete(src));
    loading.set(src, contents.then(read));
    if (loading.size > KEPT_SLICES) loading.delete(loading.keys().next().value);
    document.head.append(script);
  }
  return loading.get(src);
}

// The slice that holds the rows with the `chosen` keys. `index` lists the table's slices.
async function sliceOf(version, table, { selectors, slices }, chosen) {
  const found = slices.find(([, ...values]) => values.every((value, place) => value === chosen[selectors[place]]));
  if (!found) return { rows: [], isCut: false };
  const [number, ...values] = found;
  const shared = Object.fromEntries(values.map((value, place) => [selectors[place], value]));
  return loaded(version, table, number, ([names, lists, isCut]) => {
    const rows = lists[0].map((first, place) => {
      const row = { ...shared };
      names.forEach((name, column) => (row[name] = lists[column][place]));
      return row;
    });
    return { rows, isCut };
  });
}

function keyText(row, names = view.key) {
  return JSON.stringify(names.map((name) => row[name]));
}

// Narrows the table key by key: `pick` chooses among the values that are left. Null if it is no longer wanted once loaded.
async function pickedRows(version, index, pick, isWanted = () => true) {
  const chosen = {};
  const narrowed = (entries, name, valueOf) => {
    chosen[name] = pick(name, entries.map(valueOf));
    return entries.filter((entry) => valueOf(entry) === chosen[name]);
  };
  const sliceKeys = index.selectors.slice(0, (index.slices[0]?.length ?? 1) - 1);
  let { slices } = index;
  sliceKeys.forEach((name, place) => (slices = narrowed(slices, name, (entry) => entry[place + 1])));
  let { rows, isCut } = await sliceOf(version, view.table, index, chosen);
  if (!isWanted()) return null;
  for (const name of index.selectors.slice(sliceKeys.length)) rows = narrowed(rows, name, (row) => row[name]);
  return { chosen, rows, isCut };
}

// Another version's rows for the `chosen` keys. Where it has one other rate or mode, that is taken, and named in `modes`.
async function rowsIn(version, chosen) {
  const index = await loaded(version, view.table, "index", ([contents]) => contents);
  const modes = {};
  const { rows } = await pickedRows(version, index, (name, values) => {
    const isOther = MODE_KEYS.includes(name) && !values.includes(chosen[name]) && new Set(values).size === 1;
    return isOther ? (modes[name] = values[0]) : chosen[name];
  });
  const cellKeys = ({ key, selectors }) => String(key.filter((name) => !selectors.includes(name)));
  return { rows: cellKeys(index) === cellKeys(view) ? rows : [], modes, index };
}

// How often a year a column is paid. `index` is that of the row's version.
function timesAYear({ periods }, row, column) {
  if (!column.endsWith("instalment") || !row) return 1;
  const [, priced, collected] = periods.find(([key]) =>
    Object.entries(key).every(([name, value]) => row[name] === value),
  );
  return (/^(charged|collected)_/.test(column) ? collected : priced) ?? row.frequency;
}

// The rows with the other version's figure of `column`, and the change since. No axis can have such names.
// What a member pays is held against what she paid, and instalments for other periods by a year's sum.
function compared(rows, { rows: others, index }, column) {
  const price = column.replace(/^(charged|collected|gross)_/, "");
  const paid = ({ labels }) =>
    ["charged_", "collected_", "gross_", ""].map((basis) => basis + price).find((name) => labels[name]);
  const oldColumn = (column === paid(view) && paid(index)) || column;
  const ratio = timesAYear(view, rows[0], column) / timesAYear(index, others[0], oldColumn);
  const cellKeys = [...view.down, ...view.across];
  const figures = new Map(others.map((row) => [keyText(row, cellKeys), row[oldColumn]]));
  const withChange = (row) => {
    const [old, now] = [figures.get(keyText(row, cellKeys)), row[column] * ratio];
    return { ...row, "@old": old, "@change": old === now ? 0 : old ? now / old - 1 : undefined };
  };
  return { rows: rows.map(withChange), oldLabel: index.labels[oldColumn], isByYear: others.length > 0 && ratio !== 1 };
}
