// One viewer for every table: selectors, a look-up, charts and the grid. It loads one slice at a time.
"use strict";

const tarifwerk = { receive() {} };

function startViewer(view) {
  const part = (id) => document.getElementById(id);
  const columns = new Map(view.columns.map((column) => [column.name, column]));
  const named = (names) => names.map((name) => columns.get(name));
  const values = named(view.values);
  const numeric = values.filter(({ type }) => type === "number" || type === "integer");
  const sliceKeys = view.selectors.slice(0, view.slices[0].length - 1);
  const lookupKeys = view.down.length === 1 ? [...view.down, ...view.across] : [];
  const COLUMN = columns.has("show") ? "show-column" : "show"; // the address's name for the chosen value column
  const fields = new Map();
  let wishes = new URLSearchParams(location.hash.slice(1));
  let slice = { number: null };
  let shown = null;
  let turn = 0;
  let unmet = [];

  function field(name, label, make) {
    if (!fields.has(name)) {
      const control = make();
      control.id = `field-${fields.size}`;
      control.addEventListener(control.tagName === "INPUT" ? "input" : "change", () => {
        wishes.set(name, control.value);
        if (lookupKeys.includes(name)) lookUp();
        else show();
      });
      const kind = lookupKeys.includes(name) ? "field lookup" : "field";
      part("controls").append(element("div", { class: kind }, element("label", { for: control.id }, label), control));
      fields.set(name, control);
    }
    return fields.get(name);
  }

  // Offers `options`, a list of [value, text], and returns the value that the reader wants, or else the first.
  function choose(name, label, options) {
    const select = field(name, label, () => element("select"));
    const wish = wishes.get(name);
    const isWish = (value) => String(value) === wish || (wish && value === Number(wish));
    const [chosen] = options.find(([value]) => isWish(value)) ?? options[0] ?? [];
    if (select.dataset.options !== JSON.stringify(options)) {
      select.dataset.options = JSON.stringify(options);
      select.replaceChildren(...options.map(([value, text]) => new Option(text, value)));
    }
    if (wish && !isWish(chosen)) unmet.push(`${label} ${wish} is not on offer here, so another is shown.`);
    select.value = String(chosen);
    select.disabled = options.length < 2;
    return chosen;
  }

  function chooseKey(name, available) {
    const column = columns.get(name);
    return choose(name, column.label, distinct(available).map((value) => [value, inWords(column, value)]));
  }

  function load(number, fixed) {
    return new Promise((resolve, reject) => {
      const script = element("script", { src: `${view.home}slices/${view.table}/${number}.js` });
      tarifwerk.receive = (received, names, lists, isCut) => {
        if (received !== number) return; // an earlier wish, since overtaken
        const rows = lists[0].map((_, place) => {
          const row = { ...fixed };
          names.forEach((name, column) => (row[name] = lists[column][place]));
          return row;
        });
        resolve({ number, rows, isCut });
      };
      script.onerror = reject;
      script.onload = () => script.remove();
      document.head.append(script);
    });
  }

  async function show() {
    const myTurn = ++turn;
    const chosen = {};
    unmet = [];
    let slices = view.slices;
    sliceKeys.forEach((name, place) => {
      chosen[name] = chooseKey(name, slices.map((entry) => entry[place + 1]));
      slices = slices.filter((entry) => entry[place + 1] === chosen[name]);
    });
    // While it loads, and if it fails, no figure may stand under a selection that is not its own.
    part("viewer").setAttribute("aria-busy", "true");
    shown = null;
    try {
      const loaded = slice.number === slices[0][0] ? slice : await load(slices[0][0], { ...chosen });
      if (myTurn !== turn) return;
      slice = loaded;
    } catch {
      if (myTurn === turn) part("status").textContent = "The figures could not be loaded. Reload the page.";
      return;
    }
    let rows = slice.rows;
    for (const name of view.selectors.slice(sliceKeys.length)) {
      chosen[name] = chooseKey(name, rows.map((row) => row[name]));
      rows = rows.filter((row) => row[name] === chosen[name]);
    }
    const column = chooseColumn();
    const heat = view.heat && Boolean(column);
    const grid = new Grid(rows, { down: named(view.down), across: named(view.across), values, column: column ?? values[0], heat });
    shown = { chosen, rows, column, grid, charts: [] };
    const selection = view.selectors.map((name) => `${columns.get(name).label}: ${inWords(columns.get(name), chosen[name])}`);
    part("caption").textContent = [...(view.across.length && column ? [column.label] : []), ...selection].join(" · ");
    part("scale").replaceChildren(...grid.scale());
    part("grid").replaceChildren(grid.table());
    part("viewer").setAttribute("aria-busy", "false");
    drawCharts();
    offerDownloads();
    lookUp();
  }

  // Null stands for the columns that the table's own chart names.
  function chooseColumn() {
    const own = view.plots[0]?.y ?? [];
    if (view.plots.length > 1 || !numeric.length || !(view.plots.length || view.across.length)) return null;
    const first = own[0] ?? "charged_single_premium";
    const options = numeric.map(({ name, label }) => [name, label]).sort((a, b) => (b[0] === first) - (a[0] === first));
    if (own.length > 1) options.unshift(["", named(own).map(({ label }) => label).join(", ")]);
    return columns.get(choose(COLUMN, "Show", options)) ?? null;
  }

  function drawCharts() {
    const { grid, column, rows } = shown;
    const room = part("plots").clientWidth;
    const width = Math.floor(room > 760 ? room / view.plots.length : room);
    const charts = view.plots.map(({ x, y, log }) => {
      const drawn = column ? [column] : named(y);
      const heads = view.across.length ? grid.heads : drawn.map((c) => ({ key: "[]", column: c, text: c.label }));
      const allLines = heads.map(({ key, column: { name }, text }) => ({
        name: [...named(view.across).map(({ label }) => label), text].join(" "),
        points: grid.lines.map(({ first, cells }) => [first[x], cells.get(key)?.[name]]),
      }));
      const isFraction = drawn.every(({ unit }) => unit === "fraction");
      const title = drawn.length === 1 ? drawn[0].meaning : drawn.map(({ label }) => label).join(", ");
      return rows.length > 1 && lineChart({ title, allLines, xColumn: columns.get(x), isFraction, log, width });
    });
    shown.charts = charts.filter(Boolean);
    part("plots").replaceChildren(...shown.charts.map(({ figure }) => figure));
  }

  function lookupValue(name) {
    const available = distinct(shown.rows.map((row) => row[name]));
    if (columns.get(name).type !== "integer" || (view.across.includes(name) && !view.heat)) {
      return chooseKey(name, available);
    }
    const input = field(name, columns.get(name).label, () => element("input", { type: "number", inputmode: "numeric" }));
    [input.min, input.max] = [available[0], available.at(-1)];
    const wish = wishes.get(name) ?? String(shown.rows[0]?.[name] ?? "");
    if (input.value !== wish) input.value = wish;
    return wish === "" ? undefined : Number(wish);
  }

  function lookUp(head) {
    if (!shown) return;
    const { rows, grid, chosen, column } = shown;
    const sought = lookupKeys.map((name) => [name, lookupValue(name)]);
    const row = sought.length ? rows.find((row) => sought.every(([name, value]) => row[name] === value)) : undefined;
    const words = sought.map(([name, value]) => `${columns.get(name).label} ${inWords(columns.get(name), value)}`);
    const notes = [
      ...unmet.splice(0),
      !rows.length && "This selection has no rows.",
      rows.length && sought.length && !row && `The table has no figure for ${words.join(" and ")}.`,
      (slice.isCut || grid.isCut) && "Only the first rows are shown. The files below hold them all.",
    ];
    part("status").textContent = notes.filter(Boolean).join(" ");
    const figures = values.map((value) => {
      const exact = element("dd", { title: row?.[value.name] ?? "" }, inWords(value, row?.[value.name]));
      return element("div", { class: value === column ? "chosen" : "" }, element("dt", { title: value.meaning }, value.label), exact);
    });
    const subject = element("div", { class: "subject" }, element("dt", {}, "Look-up"), element("dd", {}, words.join(", ")));
    part("answer").replaceChildren(...(sought.length && rows.length ? [subject, ...figures] : []));
    for (const { mark } of shown.charts) mark(row?.[view.down[0]]);
    highlight(row, head);
    const state = [...Object.entries(chosen), ...(fields.has(COLUMN) ? [[COLUMN, column?.name ?? ""]] : []), ...sought];
    const address = new URLSearchParams(state.filter(([, value]) => value !== undefined));
    history.replaceState(null, "", `#${address}`);
  }

  function highlight(row, wantedHead) {
    const { grid, column } = shown;
    const frame = part("grid");
    for (const cell of frame.querySelectorAll(".here")) cell.classList.remove("here");
    let [line, head] = row ? grid.placeOf(row) : [-1, -1];
    if (!view.across.length) head = wantedHead ?? Math.max(0, values.indexOf(column));
    shown.place = [Math.max(0, line), Math.max(0, head)];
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

  function goTo(line, head) {
    const row = shown.grid.rowAt(line, head);
    if (!row || !lookupKeys.length) return false;
    for (const name of lookupKeys) wishes.set(name, row[name]);
    lookUp(head);
    return true;
  }

  function offerDownloads() {
    const { chosen, rows } = shown;
    for (const link of document.querySelectorAll("[data-download]")) {
      const { download: form, dialect } = link.dataset;
      const filter = Object.entries(chosen).filter(([, value]) => value !== null && value !== undefined);
      if (view.isLive) {
        const query = new URLSearchParams([...filter, ...(dialect ? [["csv_dialect", dialect]] : [])]);
        link.href = `${view.home}tables/${view.table}.${form}?${query}`;
        continue;
      }
      // A static host cannot filter, so the file is made here. It must not pass for more than it holds.
      link.hidden = slice.isCut;
      link.href = "#";
      link.download = `${view.home.split("/").slice(-3, -1).join("-")}-${view.table}.csv`;
      link.onclick = () => {
        URL.revokeObjectURL(link.href);
        link.href = URL.createObjectURL(new Blob([csvText([...columns.keys()], rows, dialect)], { type: "text/csv" }));
      };
    }
  }

  part("keys").hidden = !lookupKeys.length;
  part("controls").addEventListener("submit", (event) => event.preventDefault());
  part("grid").addEventListener("click", ({ target }) => {
    if (shown && target.tagName === "TD") goTo(target.parentNode.sectionRowIndex, target.cellIndex - view.down.length);
  });
  part("grid").addEventListener("keydown", (event) => {
    const step = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] }[event.key];
    if (step && shown && !event.altKey && goTo(shown.place[0] + step[0], shown.place[1] + step[1])) event.preventDefault();
  });
  part("print").addEventListener("click", () => print());
  addEventListener("beforeprint", () => {
    const caption = [document.querySelector("h1").textContent, part("caption").textContent].filter(Boolean).join(" · ");
    part("sheets").replaceChildren(...(shown?.grid.printedTables(caption) ?? []));
  });
  addEventListener("afterprint", () => part("sheets").replaceChildren());
  addEventListener("resize", () => shown && drawCharts());
  addEventListener("hashchange", () => {
    if (!location.hash.includes("=")) return; // a link to a heading
    wishes = new URLSearchParams(location.hash.slice(1));
    show();
  });
  show();
}

if (document.getElementById("view")) startViewer(JSON.parse(document.getElementById("view").textContent));
