// One viewer for every table: selectors, a look-up, charts and the grid. It loads one slice at a time.
"use strict";

const CHANGE = { name: "@change", kind: "change", words: {}, excel: "+0.00%;-0.00%;0.00%" };
const AGAINST = "compare-with"; // the address's name for the other version; no axis can have it

function startViewer() {
  const columns = new Map(view.columns.map((column) => [column.name, column]));
  const named = (names) => names.map((name) => columns.get(name));
  const values = named(view.values);
  const numeric = values.filter(({ type }) => type === "number" || type === "integer");
  const lookupKeys = view.down.length === 1 ? [...view.down, ...view.across] : [];
  const COLUMN = columns.has("show") ? "show-column" : "show"; // the address's name for the chosen value column
  const fields = new Map();
  const calculator =
    view.calculator &&
    new Calculator((ages) => {
      for (const [name, value] of Object.entries(ages)) wishes.set(name, value);
      if (shown && view.selectors.every((name) => (ages[name] ?? shown.chosen[name]) === shown.chosen[name])) lookUp();
      else show();
    });
  const otherVersions = Object.entries(tarifwerk.versions?.tariffs ?? {})
    .filter(([version, tariffs]) => version !== view.version && tariffs.includes(view.table))
    .map(([version]) => version);
  let wishes = new URLSearchParams(location.hash.includes("=") ? location.hash.slice(1) : view.opening);
  let shown = null;
  let turn = 0;
  let unmet = [];

  function field(name, label, make) {
    if (!fields.has(name)) {
      const control = make();
      control.id = `field-${fields.size}`;
      control.addEventListener(control.tagName === "INPUT" ? "input" : "change", () => {
        wishes.set(name, control.value);
        calculator?.forgetBirth(name);
        if (lookupKeys.includes(name)) lookUp();
        else show();
      });
      const kind = lookupKeys.includes(name) ? "field lookup" : "field";
      part(columns.has(name) ? "controls" : "showing").append(
        element("div", { class: kind }, element("label", { for: control.id }, label), control),
      );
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
    if (wish && !isWish(chosen))
      unmet.push(_("{label} {value} is not on offer here, so another is shown.", { label, value: wish }));
    select.value = String(chosen);
    select.disabled = options.length < 2;
    return chosen;
  }

  // Another version may have a key that this one lacks.
  function keyInWords(name, value) {
    return columns.has(name) ? `${columns.get(name).label}: ${inWords(columns.get(name), value)}` : `${name}: ${value}`;
  }

  function chooseKey(name, available) {
    const column = columns.get(name);
    return choose(
      name,
      column.label,
      distinct(available).map((value) => [value, inWords(column, value)]),
    );
  }

  // The rows on the screen. While they load, and if that fails, no figure may stand under a selection that is not its own.
  async function selection() {
    const myTurn = turn;
    const picked = await pickedRows(view.version, view, chooseKey, () => myTurn === turn);
    if (!picked || myTurn !== turn) return null;
    const { chosen, rows, isCut } = picked;
    const column = chooseColumn();
    const versions = [["", "–"], ...otherVersions.map((version) => [version, version]).reverse()];
    const version = otherVersions.length || wishes.get(AGAINST) ? choose(AGAINST, _("Compare with"), versions) : "";
    if (!version) return { chosen, rows, isCut, column };
    const other = await rowsIn(version, chosen);
    const { oldLabel, ...comparison } = compared(rows, other, column.name);
    const modes = Object.entries(other.modes).map(([name, value]) => keyInWords(name, value));
    const differences = [oldLabel !== column.label && oldLabel, ...modes].filter(Boolean).join(", ");
    return {
      chosen,
      isCut,
      column,
      version,
      ...comparison,
      against: differences ? `${version} (${differences})` : version,
    };
  }

  function gridOf({ rows, column, against, isByYear }) {
    const layout = { down: named(view.down), across: named(view.across) };
    if (!against) return new Grid(rows, { ...layout, values, column: column ?? values[0], heat: view.heat && column });
    const other = { version: against };
    const meaning = isByYear
      ? _("Change in a year's sum against {version}", other)
      : _("Change against {version}", other);
    const change = { ...CHANGE, label: isByYear ? _("Change in a year's sum") : _("Change"), meaning };
    const both = [
      { ...column, name: "@old", label: against },
      { ...column, label: view.version },
    ];
    return Object.assign(new Grid(rows, { ...layout, values: [...both, change], column: change, heat: change }), {
      both,
    });
  }

  async function show() {
    const myTurn = ++turn;
    unmet = [];
    shown = null;
    calculator?.clear();
    part("viewer").setAttribute("aria-busy", "true");
    const found = await selection().catch(() => null);
    if (myTurn !== turn) return;
    if (!found) {
      part("status").textContent = _("The figures could not be loaded. Reload the page.");
      return;
    }
    const { chosen, column, against } = found;
    const grid = gridOf(found);
    shown = { ...found, grid, charts: [] };
    const keys = view.selectors.map((name) => keyInWords(name, chosen[name]));
    const figure = [(view.across.length || against) && column?.label, against && grid.heat.meaning].filter(Boolean);
    part("caption").textContent = [...figure, ...keys].join(" · ");
    part("caption").hidden = !part("caption").textContent;
    part("scale").replaceChildren(...grid.scale());
    part("grid").replaceChildren(grid.table());
    part("viewer").setAttribute("aria-busy", "false");
    drawCharts();
    offerDownloads(shown, titles());
    lookUp();
  }

  function titles() {
    return [document.title, [view.version, part("caption").textContent].filter(Boolean).join(" · ")];
  }

  // Null stands for the columns that the table's own chart names.
  function chooseColumn() {
    const own = view.plots[0]?.y ?? [];
    if (view.plots.length > 1 || !numeric.length || !(view.plots.length || view.across.length)) return null;
    const first = own[0] ?? view.price;
    const options = numeric.map(({ name, label }) => [name, label]).sort((a, b) => (b[0] === first) - (a[0] === first));
    if (own.length > 1)
      options.unshift([
        "",
        named(own)
          .map(({ label }) => label)
          .join(", "),
      ]);
    return columns.get(choose(COLUMN, _("Show"), options)) ?? null;
  }

  function drawCharts() {
    const { grid, column, rows } = shown;
    const room = part("plots").clientWidth;
    const width = Math.floor(room > 760 ? room / view.plots.length : room);
    const charts = view.plots.map(({ x, y, log }) => {
      const drawn = grid.both ?? (column ? [column] : named(y));
      const heads = view.across.length ? grid.heads : drawn.map((c) => ({ key: "[]", column: c, text: c.label }));
      const allLines = heads.map(({ key, column: own, text }) => ({
        column: own,
        name: [...named(view.across).map(({ label }) => label), text].join(" "),
        points: grid.lines.map(({ first, cells }) => [first[x], cells.get(key)?.[own.name]]),
      }));
      const isFraction = drawn.every(({ kind }) => kind === "percent");
      const title = view.price
        ? column.label
        : drawn.length === 1
          ? drawn[0].meaning
          : drawn.map(({ label }) => label).join(", ");
      return (
        rows.length > 1 &&
        lineChart({ title, caption: titles(), allLines, xColumn: columns.get(x), isFraction, log, width })
      );
    });
    shown.charts = charts.filter(Boolean);
    for (const { mark } of shown.charts) mark(shown.marked);
    part("plots").replaceChildren(...shown.charts.map(({ figure }) => figure));
  }

  function lookupValue(name) {
    const available = distinct(shown.rows.map((row) => row[name]));
    if (columns.get(name).type !== "integer" || (view.across.includes(name) && !view.heat)) {
      return chooseKey(name, available);
    }
    const input = field(name, columns.get(name).label, () =>
      element("input", { type: "number", inputmode: "numeric" }),
    );
    [input.min, input.max] = [available[0], available.at(-1)];
    const wish = wishes.get(name) ?? String(shown.rows[0]?.[name] ?? "");
    if (input.value !== wish) input.value = wish;
    return wish === "" ? undefined : Number(wish);
  }

  function showFigures(row, words) {
    const figures = values.map((value) => {
      const exact = element("dd", { title: row?.[value.name] ?? "" }, inWords(value, row?.[value.name]));
      return element(
        "div",
        { class: value === shown.column ? "chosen" : "" },
        element("dt", { title: value.meaning }, value.label),
        exact,
      );
    });
    const subject = element("div", { class: "subject" }, element("dt", {}, _("Look-up")), element("dd", {}, words));
    part("answer").replaceChildren(...(words && shown.rows.length ? [subject, ...figures] : []));
  }

  function lookUp(head) {
    if (!shown) return;
    const { rows, grid, chosen, column, version, isCut } = shown;
    const sought = lookupKeys.map((name) => [name, lookupValue(name)]);
    const row = sought.length ? rows.find((row) => sought.every(([name, value]) => row[name] === value)) : undefined;
    const words = sought.map(([name, value]) => keyInWords(name, value)).join(" · ");
    const notes = [
      ...unmet.splice(0),
      !rows.length && _("This selection has no rows."),
      rows.length && words && !row && !calculator && _("The table has no figure for this ({key}).", { key: words }),
      version &&
        rows.every((one) => one["@old"] === undefined) &&
        _("{version} has no such figures here.", { version }),
      (isCut || grid.isCut) && _("Only the first rows are shown. The files below hold them all."),
    ];
    part("status").textContent = notes.filter(Boolean).join(" ");
    if (calculator) calculator.show({ ...chosen, ...Object.fromEntries(sought) }, row, rows);
    else showFigures(row, words);
    const prices = row && grid.both?.map((one) => `${one.label}: ${inWords(one, row[one.name])}`);
    part("compared").textContent = prices ? [words, ...prices].join(" · ") : "";
    shown.marked = row?.[view.down[0]];
    for (const { mark } of shown.charts) mark(shown.marked);
    highlight(row, head);
    const showing = [
      [COLUMN, fields.has(COLUMN) ? (column?.name ?? "") : undefined],
      [AGAINST, version],
    ];
    const address = new URLSearchParams(
      [...Object.entries(chosen), ...showing, ...sought].filter(([, value]) => value !== undefined),
    );
    history.replaceState(null, "", `#${address}`);
  }

  function highlight(row, wantedHead) {
    const { grid, column } = shown;
    let [line, head] = row ? grid.placeOf(row) : [-1, -1];
    if (!view.across.length)
      head =
        wantedHead ??
        Math.max(
          0,
          grid.heads.findIndex((one) => one.column.name === column?.name),
        );
    shown.place = [Math.max(0, line), Math.max(0, head)];
    markCell(part("grid"), line, head);
  }

  function goTo(line, head) {
    const row = shown.grid.rowAt(line, head);
    if (!row || !lookupKeys.length) return false;
    for (const name of lookupKeys) {
      wishes.set(name, row[name]);
      calculator?.forgetBirth(name);
    }
    lookUp(head);
    return true;
  }

  part("keys").hidden = !lookupKeys.length;
  part("controls").addEventListener("submit", (event) => event.preventDefault());
  part("grid").addEventListener("click", ({ target }) => {
    if (shown && target.tagName === "TD") goTo(target.parentNode.sectionRowIndex, target.cellIndex - view.down.length);
  });
  part("grid").addEventListener("keydown", (event) => {
    const step = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] }[event.key];
    if (step && shown && !event.altKey && goTo(shown.place[0] + step[0], shown.place[1] + step[1]))
      event.preventDefault();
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
    for (const name of view.key) calculator?.forgetBirth(name);
    show();
  });
  show();
}

if (view) startViewer();
