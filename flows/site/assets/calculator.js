// A tariff's calculator and its certificate. The viewer gives it the row, and it gives the viewer the ages.
"use strict";

function today() {
  const now = new Date();
  return new Date(now - now.getTimezoneOffset() * 60000).toISOString().slice(0, 10);
}

// Written as the page writes numbers. What could be read in two ways is refused.
function amountOf(given) {
  const { decimal, group } = view.display.marks;
  const text = given.trim().replace(/[\s'’]/g, group);
  const [whole, decimals = "0", ...rest] = text.split(decimal);
  const [first, ...groups] = whole.split(group);
  const isGrouped =
    !groups.length ||
    (/^[1-9]\d{0,2}$/.test(first) &&
      groups.at(-1).length === 3 &&
      groups.every(({ length }) => length === 3 || length === view.display.marks.sizes[1]));
  const amount = Number(`${first}${groups.join("")}.${decimals}`);
  const examples = { whole: fixed(12000, 0), decimals: fixed(12000.5, 2) };
  if (
    rest.length ||
    !isGrouped ||
    !/^\d+$/.test(first + groups.join("") + decimals) ||
    !(amount > 0 && amount <= 1e15)
  ) {
    throw new NoPrice(_("This is not an amount. Write one above 0, such as {whole} or {decimals}.", examples));
  }
  if (/^[1-9]\d{0,2}$/.test(whole) && decimals.length === 3) {
    throw new NoPrice(
      _("{text} can be read in two ways. Write {whole}, or {text}0 if it has decimals.", {
        text,
        whole: whole + decimals,
      }),
    );
  }
  return amount;
}

// The sections of a form that have something to say, as the certificate's template lays them out.
function filledForm(form, facts) {
  const shown = ({ fact, style, times }) => inWords(style, times === 1 ? facts[fact] : facts[fact] * times);
  const filled = (cell) => cell.map((piece) => (typeof piece === "string" ? piece : shown(piece))).join("");
  const applies = ({ when, unless }) =>
    when.every((fact) => facts[fact]) && Object.entries(unless).every(([fact, value]) => facts[fact] !== value);
  const sections = new Map();
  for (const { name, heading, columns, rows: numbers } of form) {
    const rows = numbers.map((number) => view.calculator.rows[number]).filter(applies);
    const line = ({ cells: [first, ...others], is_sum: isSum }) =>
      element(
        "tr",
        { class: isSum ? "sum" : "" },
        element("th", { scope: "row" }, filled(first)),
        ...others.map((cell) => element("td", {}, filled(cell))),
      );
    const top = element("tr", {}, element("td"), ...columns.map((text) => element("th", { scope: "col" }, text)));
    const table = () =>
      element(
        "table",
        {},
        ...(columns.length ? [element("thead", {}, top)] : []),
        element("tbody", {}, ...rows.map(line)),
      );
    const content = heading
      ? [element("h2", {}, heading), table()]
      : rows.map(({ cells }) => element("p", {}, filled(cells[0])));
    if (rows.length) sections.set(name, element("section", { class: `part ${name}` }, ...content));
  }
  return sections;
}

// From an old version to the same page in the latest, which must not price another amount unawares. The tab's own
// storage keeps dates of birth out of the address.
function carryOver(fields) {
  const name = `${view.book}${view.table}`;
  part("superseded").addEventListener("click", () => {
    sessionStorage.setItem(name, JSON.stringify(Object.fromEntries(fields.map(({ id, value }) => [id, value]))));
  });
  try {
    const values = JSON.parse(sessionStorage.getItem(name)) ?? {};
    sessionStorage.removeItem(name);
    const isOffered = (field) => !field.options || [...field.options].some(({ value }) => value === values[field.id]);
    if (fields.every(isOffered)) for (const field of fields) field.value = values[field.id] ?? "";
  } catch {
    // A browser may refuse a page its storage.
  }
}

class Calculator {
  // `setAges` takes values of key columns, and has the viewer show them.
  constructor(setAges) {
    this.lives = ["x", "y"].filter((life) => part(`born_${life}`));
    this.turn = 0;
    part("on").value = today();
    part("calculator").addEventListener("submit", (event) => event.preventDefault());
    const fields = [...part("calculator").elements];
    const state = () => JSON.stringify(fields.map(({ value, validity }) => [value, validity.valid]));
    const update = () => {
      if (this.seen === (this.seen = state())) return;
      let ages = {};
      try {
        ages = this.byBirth().ages;
      } catch {
        // `show` says why.
      }
      setAges(ages);
    };
    // While a date is impossible its field stays empty, and tells of no input.
    for (const event of ["input", "keyup", "focusout"]) part("calculator").addEventListener(event, update);
    this.noteState = () => (this.seen = state());
    carryOver(fields);
    this.noteState();
    const turnTo = (isPaper) => {
      [part("content").hidden, part("paper").hidden] = [isPaper, !isPaper];
      (isPaper ? part("paper").querySelector("h1") : part("certify")).focus();
      if (isPaper) scrollTo(0, 0);
    };
    part("certify").addEventListener("click", () => turnTo(true));
    part("back").addEventListener("click", () => turnTo(false));
    part("print-paper").addEventListener("click", () => print());
  }

  // An age that the reader sets takes the place of the date of birth.
  forgetBirth(column) {
    const [, life] = column.match(/^(?:age|months)_([xy])$/) ?? [];
    if (this.lives.includes(life)) part(`born_${life}`).value = "";
    this.noteState();
  }

  byBirth() {
    const [on, rule, ages, facts] = [part("on").value, part("age_rule").value, {}, {}];
    for (const life of this.lives) {
      const { value: born, validity } = part(`born_${life}`);
      if (!validity.valid || (born && !(on && part("on").validity.valid)))
        throw new NoPrice(_("A date is not complete, or is no day of the calendar."));
      if (!born) continue;
      if (born > on) throw new NoPrice(_("A date of birth lies after the day of entry."));
      const [years, months] = ageOn(born, on, rule);
      if (view.key.includes(`months_${life}`)) ages[`months_${life}`] = months;
      else if (months) throw new NoPrice(_("The tariff has whole ages here. Choose another age rule."));
      ages[`age_${life}`] = years;
      Object.assign(facts, {
        [`born_${life}`]: born,
        [`birth_year_${life}`]: parseInt(born),
        on,
        entry_year: parseInt(on),
        age_rule: rule,
      });
    }
    return { ages, facts };
  }

  whyNoRow(key, rows) {
    const { ages, reasons } = view.calculator;
    for (const [name, [first, last]] of Object.entries(ages)) {
      const { label } = view.columns.find((column) => column.name === name);
      if (!Number.isInteger(key[name])) return _("{label}: give whole years, or a date of birth.", { label });
      if (key[name] < first || key[name] > last)
        return _("{label} is {age}, and the tariff goes from {first} to {last}.", {
          label,
          age: key[name],
          first,
          last,
        });
    }
    const reason = reasons.join(_(", or ")) || _("these terms are offered at other ages");
    const [first, last] = extent(rows.filter((row) => row.age_y === key.age_y).map((row) => row.age_x));
    const others = first <= last ? _("It has prices for the ages {first} to {last}.", { first, last }) : "";
    return [_("The tariff leaves this out: {reason}.", { reason }), others].join(" ");
  }

  async price(key, row, rows) {
    const { ages, facts } = this.byBirth();
    const asked = { ...key, ...ages };
    if (!row || keyText(row) !== keyText(asked)) throw new NoPrice(this.whyNoRow(asked, rows));
    const { terms, form } = view.calculator.variants.find((one) =>
      Object.entries(one.key).every(([name, value]) => row[name] === value),
    );
    const [given, text] = [part("given").value, part("amount").value];
    const first = new TariffRow(row, terms).firstAmount;
    part("amount").placeholder = given === "benefit" && first ? fixed(first, 0, 2) : "";
    if (given !== "benefit" && !text.trim()) throw new NoPrice(_("Give the amount."));
    const amounts = text.trim() ? { [given]: amountOf(text) } : {};
    const slice = await sliceOf(view.version, view.calculator.working, view, key);
    const working = slice.rows.find((other) => view.key.every((name) => other[name] === row[name]));
    if (!working) throw new Error("the working has no such row");
    return { form, terms, facts: { ...quoteFacts({ ...row, ...working }, terms, amounts), ...facts, issued: today() } };
  }

  clear() {
    part("priced").hidden = true;
    for (const id of ["answer", "working", "certificate"]) part(id).replaceChildren();
    return ++this.turn;
  }

  // `row` is the tariff's at `key`, if it has one, and `rows` are those of the selection.
  async show(key, row, rows) {
    const turn = this.clear();
    try {
      const { form, terms, facts } = await this.price(key, row, rows);
      if (turn !== this.turn) return;
      const sections = filledForm(form, facts);
      const copies = (...names) =>
        names.filter((name) => sections.has(name)).map((name) => sections.get(name).cloneNode(true));
      const ages = view.columns
        .filter(({ name }) => /^(age|months)_[xy]$/.test(name))
        .map(({ name, label }) => `${label}: ${row[name]}`);
      const benefits = [...sections.get("working").querySelectorAll("tbody th")].slice(0, terms.amounts.length);
      const list = element("ul", {}, ...benefits.map(({ textContent }) => element("li", {}, textContent)));
      part("answer").append(element("p", { class: "quiet" }, ages.join(" · ")), ...copies("pays", "notes"), list);
      part("working").append(...copies("working", "prices"));
      part("certificate").append(...sections.values());
      part("priced").hidden = false;
    } catch (error) {
      const reason = error instanceof NoPrice ? error.message : _("The figures could not be loaded. Reload the page.");
      if (turn === this.turn)
        part("answer").replaceChildren(
          element("p", { class: "no-price" }, element("b", {}, _("No price.")), ` ${reason}`),
        );
    }
  }
}
