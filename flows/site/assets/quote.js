// `tarifwerk quote` for a browser. It follows transforms/ages.py and transforms/tariffs/{scaling,rounding}.py
// step by step, and a test holds it to them.
"use strict";

const NOISE = 1e-12;
const SLIVER = 1e-4;
const MONTHS_ADDED = { last: 0, nearest: 6, next: 12 };

class NoPrice extends Error {}

// In whole years and months, from two dates such as 1960-03-31.
function ageOn(born, day, rule) {
  const [[bornYear, bornMonth, bornDay], [year, month, today]] = [born, day].map((text) => text.split("-").map(Number));
  // In a month too short for the day of birth, the month is complete on its last day.
  const lastDay = new Date(Date.UTC(2000 + (year % 400), month, 0)).getUTCDate();
  const months = (year - bornYear) * 12 + month - bornMonth - (Math.min(bornDay, lastDay) > today);
  return rule === "months"
    ? [Math.floor(months / 12), months % 12]
    : [Math.floor((months + MONTHS_ADDED[rule]) / 12), 0];
}

function roundMoney(value, { step: [numerator, denominator], direction }, size, times = 1) {
  const steps = (value * denominator) / numerator;
  const noise = (Math.abs(steps) + size / (numerator / denominator)) * NOISE;
  const slack = (noise * SLIVER) / (noise + SLIVER);
  const whole =
    direction === "up" ? 0 - Math.floor(slack - steps) : Math.floor(steps + slack + (direction === "down" ? 0 : 0.5));
  return (whole * times * numerator) / denominator;
}

// One row of a tariff with its working. Every value is a straight line in the size of the benefits.
class TariffRow {
  constructor(row, terms) {
    Object.assign(this, { row, terms, paying: terms.contributions, entry: terms.contributions?.entry ?? {} });
    this.paid = terms.hasCosts ? "gross_" : "";
    this.instalmentsAYear = terms.contribution_frequency || row.frequency;
    this.collectedAYear = terms.collected_frequency || this.instalmentsAYear;
    this.firstAmount = terms.amounts.find((amount) => amount && typeof amount === "number");
  }

  fixedPremium(prefix) {
    const isFixed = (name) => name.startsWith(prefix ? "fixed_in_" : "fixed_in_benefit_");
    return Object.keys(this.row)
      .filter(isFixed)
      .reduce((sum, name) => sum + this.row[name], 0);
  }

  scaleFor(offered, price = this.row[`${this.paid}single_premium`]) {
    const fixed = price && (price * this.fixedPremium(this.paid)) / this.row[`${this.paid}single_premium`];
    if (price - fixed <= NOISE * Math.abs(fixed))
      throw new NoPrice(_("At these ages the benefits are worth nothing, so no payment buys a finite benefit."));
    if (offered <= fixed) throw new NoPrice(_("So small a payment does not cover the plan's fixed costs. Offer more."));
    return (offered - fixed) / (price - fixed);
  }

  scale({ benefit, contribution, single_premium: premium }) {
    if (benefit && !this.firstAmount) throw new NoPrice(_("The plan's benefits all start at 0. Start from a payment."));
    if (!contribution) return premium ? this.scaleFor(premium) : benefit ? benefit / this.firstAmount : 1;
    if ("annual" in this.paying)
      throw new NoPrice(_("The plan fixes its contribution. Start from a benefit or a single premium."));
    const { fee, surcharge } = this.terms;
    const annual = fee === null ? contribution : contribution / (1 + surcharge) - fee;
    if (annual <= 0) throw new NoPrice(_("So small a payment does not cover the plan's fee. Offer more."));
    if ("amount" in this.entry) return this.scaleFor(this.entry.amount + annual * this.row.contribution_annuity);
    return this.scaleFor(annual, this.row[`${this.paid}annual_contribution`]);
  }

  value(column, scale) {
    return this.row[column] * scale + (this.row[`fixed_in_${column}`] ?? 0) * (1 - scale);
  }

  exact(prefix, wanted) {
    const [premium, fixed] = [this.row[`${prefix}single_premium`], this.fixedPremium(prefix)];
    const scale = fixed ? wanted + (fixed * (1 - wanted)) / premium : wanted;
    if (!this.paying) return { single_premium: premium * scale };
    let [entry, annual, instalment] = ["entry_payment", "annual_contribution", "instalment"].map(
      (name) => this.row[prefix + name],
    );
    const more = premium * (scale - 1);
    if ("annual" in this.paying) {
      entry += more;
    } else if ("amount" in this.entry) {
      annual += more / this.row.contribution_annuity;
      instalment += more / this.row.contribution_annuity / this.instalmentsAYear;
    } else {
      [entry, annual, instalment] = [entry * scale, annual * scale, instalment * scale];
    }
    if (Math.min(entry, annual) < -NOISE * premium)
      throw new NoPrice(_("So small a benefit is worth less than the payment that the plan fixes. Ask for more."));
    [entry, annual, instalment] = [entry, annual, instalment].map((value) => Math.max(value, 0));
    return { single_premium: premium * scale, entry_payment: entry, annual_contribution: annual, instalment };
  }

  prices(scale) {
    const { terms } = this;
    const found = {};
    for (const prefix of ["", this.paid]) {
      for (const [name, value] of Object.entries(this.exact(prefix, scale))) found[prefix + name] = value;
    }
    const exact = this.exact(this.paid, scale);
    let atEntry = this.entry.instalments ?? 0;
    if (terms.fee !== null) {
      exact.instalment = found.collected_instalment =
        ((exact.annual_contribution + terms.fee) * (1 + terms.surcharge)) / this.collectedAYear;
      atEntry = 0;
    }
    if (!terms.step) return found;
    const rounded = (value, times) => roundMoney(value, terms, terms.amount * scale, times);
    found.charged_single_premium = rounded(exact.single_premium);
    if (!this.paying) return found;
    found.charged_entry_payment =
      atEntry && Number.isInteger(atEntry) ? rounded(exact.instalment, atEntry) : rounded(exact.entry_payment);
    found.charged_annual_contribution = rounded(exact.instalment, this.collectedAYear);
    found.charged_instalment = rounded(exact.instalment);
    return found;
  }
}

// What fills a certificate's blanks, as flows/export/certificate.py gives it. `asked` holds at most one amount.
function quoteFacts(row, terms, asked) {
  const cell = new TariffRow(row, terms);
  const scale = cell.scale(asked);
  const facts = { ...cell.prices(scale), scale, contribution_annuity: row.contribution_annuity };
  for (const name of view.key) facts[`key.${name}`] = row[name];
  for (const [name, amount] of Object.entries(asked)) facts[`asked.${name}`] = amount;
  for (const name of Object.keys(row))
    if (name.startsWith("cost_") && !view.key.includes(name)) facts[name] = cell.value(name, scale);
  terms.amounts.forEach((given, place) => {
    const amount = given === "single_premium" ? facts.single_premium : given === "contributions" ? 0 : given * scale;
    const value = (facts[`benefit_${place + 1}`] = cell.value(`benefit_${place + 1}`, scale));
    facts[`factor_${place + 1}`] = amount ? value / amount : null;
    facts[`is_worth_${place + 1}`] = value > 0;
  });
  facts.pays_once = !cell.paying || Boolean(asked.single_premium);
  Object.assign(facts, {
    pays_instalments: !facts.pays_once,
    instalments_a_year: cell.instalmentsAYear,
    collected_a_year: cell.collectedAYear,
  });
  const price = facts.pays_once ? "single_premium" : "instalment";
  facts.rounds_to_zero = facts[`charged_${price}`] === 0 && facts[price] > 1e-9 * facts.single_premium;
  return facts;
}
