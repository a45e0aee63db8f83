"""Seeded random plans on short tables, each with a register and the slow valuation of its rows."""

import calendar
import math
from datetime import date, timedelta
from fractions import Fraction

import polars as pl

from support.lives import rates_from, table_of
from support.random_plans import Draw
from support.slow_fund import BEFORE_ENTRY, NEVER, Member, Past, Valuation
from support.slow_gross import amounts_of
from support.slow_sum import curve, flat

TODAY = date(2020, 3, 16)
INTEREST = [-0.02, 0.0, 0.03, 0.2]


def months_after(day, months):
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def years_between(first, last):
    """Completed months, and the days left over as a share of the month that is running."""
    months = 12 * (last.year - first.year) + last.month - first.month
    months -= months_after(first, months) > last
    start, end = months_after(first, months), months_after(first, months + 1)
    return (months + Fraction((last - start).days, (end - start).days)) / 12


def with_values(given, values):
    if isinstance(given, dict):
        return {key: with_values(value, values) for key, value in given.items()}
    if isinstance(given, list):
        return [with_values(value, values) for value in given]
    return values.get(given, given) if isinstance(given, str) else given


class Fund(Draw):
    """`kind` is "dated", "census" or "experience". The last is dated too, with no moves, spouse or months."""

    def __init__(self, generator, method, timing, kind):
        super().__init__(generator, method, plain=False)
        self.timing, self.kind, self.tables = timing, kind, {}
        self.book()
        for key in ("reserves", "surrender", "cash_flows", "only"):
            self.plan.pop(key, None)
        if kind == "census":
            self.plan["benefits"] = [leg for leg in self.plan["benefits"] if self.is_known_in_census(leg)]
        self.keys = {"date": TODAY} | self.axis_values() | self.valuation_rate()
        self.columns = self.some(dict.fromkeys(["birth", "instalment", "count", "state"]))
        self.size = self.pick(None, "amount", "amount", "amount_now")

    def is_known_in_census(self, leg):
        return leg["amount"] not in ["contributions", *["single_premium"] * ("contributions" in self.plan)]

    def table(self, youngest, oldest):
        name, count = f"table_{len(self.tables)}", self.pick(7, 8)
        paths = range(count if self.random.random() < 0.3 else 1)
        self.tables[name] = table_of({youngest + k: self.death_rates(count - k) for k in paths}, name)
        return name

    def path(self, mortality, entry_age):
        return rates_from(self.tables[mortality], entry_age)

    def life(self, months):
        youngest = self.pick(30, 60)
        life = {"mortality": self.table(youngest, None), "ages": [youngest, youngest + 1]}
        life |= self.maybe(0.2, {"then": {"mortality": self.table(youngest, None), "age": youngest + self.pick(1, 4)}})
        return life | ({"months": True} if months and self.kind != "experience" else {})

    def lives(self):
        super().lives()
        if self.kind == "experience":
            self.plan.pop("spouse", None)

    def moves(self):
        if self.kind != "experience":
            super().moves()

    def modes(self):
        self.plan |= {"curve": self.curve()} if self.extra(0.3) else {"interest": self.pick(*INTEREST)}
        self.plan |= {"frequency": self.pick(1, 1, 2, 2, 4, 5, 12), "timing": self.timing}

    def axis_values(self):
        """Also sets `cell`, the plan with those values put in."""
        axes = {name: axis for name, axis in self.plan.pop("axes", {}).items() if f"${name}" in str(self.plan)}
        chosen = {name: self.pick(*([6, 8] if "from" in axis else axis)) for name, axis in axes.items()}
        values = {f"${name}": value for name, value in chosen.items()}
        if "sex" in chosen:
            values |= {f"$sex.{key}": value for key, value in axes["sex"][chosen["sex"]].items()}
        self.cell = with_values(self.plan, values)
        self.plan |= {"axes": axes} if axes else {}
        return {"set": chosen} if axes else {}

    def valuation_rate(self):
        if self.kind == "experience":
            return self.maybe(1 if "curve" in self.plan else 0.5, {"interest": self.pick(*INTEREST)})
        return self.pick({}, {"interest": self.pick(*INTEREST)}, {"curve": self.curve()})

    def discount(self, keys):
        keys, curves = keys if {"curve", "interest"} & set(keys) else self.plan, self.sections["curves"]
        return curve(curves[keys["curve"]], curves) if "curve" in keys else flat(keys["interest"])

    def book_sections(self, folder):
        """Rates by age have to come from a file."""
        rates = dict(self.sections["rates"])
        for name, section in rates.items():
            if "frame" in section:
                section["frame"].write_csv(folder / f"{name}.csv")
                rates[name] = {"path": f"{name}.csv", "per": 1}
        return {"rates": rates, "curves": self.sections["curves"]}

    def entry(self):
        """On an anniversary, on the edge of a period, or on any day."""
        months = self.pick(12 * self.random.randint(0, 4), 3 * self.random.randint(0, 18), self.random.randint(0, 54))
        return months_after(TODAY, -months) - timedelta(self.pick(0, self.random.randint(0, 30)))

    def death(self, entry):
        days = (TODAY - entry).days
        if self.kind == "census":
            return self.pick(None, None, None, TODAY - timedelta(self.pick(0, 10, 400)))
        if not days or self.random.random() < 0.55:
            return None
        on_an_edge = months_after(entry, self.pick(1, 3, 6, 12) * self.random.randint(1, 4))
        earlier = self.pick(0, *(self.random.randrange(min(days, most)) for most in (25, 150, 360, days)))
        return on_an_edge if on_an_edge <= TODAY and self.extra(0.25) else TODAY - timedelta(earlier)

    def age(self, life, entry):
        """The age that counts, and the row's cell for it."""
        keys, in_months = self.plan[life], self.kind == "census" or "months" in self.plan[life]
        years = keys["ages"][0] + self.random.randint(0, 5 if self.kind == "census" else 1)
        if "birth" not in self.columns and self.kind != "census":
            return years, {f"age_{life}": years}
        months = self.pick(0, self.random.randint(0, 11)) if in_months else self.random.randint(-5, 5)
        birth = months_after(entry, -12 * years - months) - timedelta(self.random.randint(0, 20))
        return years + Fraction(months * in_months, 12), {f"birth_{life}": birth}

    def member(self):
        entry = TODAY if self.kind == "census" else self.entry()
        row, ages, deaths = {} if self.kind == "census" else {"entry": entry}, {}, [BEFORE_ENTRY, BEFORE_ENTRY]
        for k, life in enumerate(self.names):
            ages[f"age_{life}"], cell = self.age(life, entry)
            # The plan's dates cannot be by the age of someone who is missing.
            if k and self.kind != "experience" and "age_y" not in str(self.plan) and self.extra(0.2):
                row |= dict.fromkeys([*cell, "death_y"])
                continue
            death = self.pick(row["death_x"], *[self.death(entry)] * 9) if k else self.death(entry)
            row |= cell | {f"death_{life}": death}
            deaths[k] = NEVER if not death else BEFORE_ENTRY if death <= entry else years_between(entry, death)
        member = Member(ages, years_between(entry, TODAY), tuple(deaths))
        if "state" in self.columns and "moves" in self.plan:
            running = [name for name, keys in self.plan["states"].items() if "ends" not in keys]
            row["state"] = member.state = self.pick("active", *running)
        return member, row | self.money(member)

    def money(self, member):
        row = {"count": self.pick(1, 3)} if "count" in self.columns else {}
        member.size = self.pick(1.0, 0.7, 40.0) if self.size else 1.0
        if "contributions" in self.plan and "instalment" in self.columns:
            row["instalment"] = member.instalment = self.pick(None, 0.0, 3.5, 3.5)
            if "costs" in self.plan and member.instalment and self.kind != "experience":
                row["gross_instalment"] = member.gross_instalment = self.pick(None, 4.25)
        if self.kind == "census" and "single_premium" in str(self.plan["benefits"]):
            row["single_premium"] = member.single_premium = 55.0
        return row

    def has_a_cell(self, member):
        """Whether the tariff has the member's dates in an order that it can price."""
        span, paying = Past(self.cell, member).span, self.cell.get("contributions", {})
        spans = [span(leg) for leg in self.cell["benefits"]]
        return all(0 <= start < end for start, end in spans) and max(span(paying)[0], 0) < span(paying)[1]

    def valued(self, member):
        """None for a member whom the plan cannot price, or the tables cannot have kept alive."""
        is_dated = self.kind != "census"
        if is_dated and not self.has_a_cell(member):
            return None
        try:
            tariff = self.discount(self.plan) if is_dated else None
            slow = Valuation(self.cell, member, self.path, self.sections["rates"], tariff)
        except ZeroDivisionError:
            return None
        lives = [*slow.future.x.values(), *[slow.future.y] * ("y" in self.plan)]
        prices = [*slow.tariff.net.values(), *slow.tariff.gross.values()] if is_dated else []
        is_priced = all(0 <= price < 1e7 for price in prices) and slow.factor_today()
        return slow if is_priced and all(life.survives(-life.past_birthday, member.now) for life in lives) else None

    def register(self, count):
        """At most so many rows, and their slow valuations."""
        rows, valued = [], []
        for _ in range(3 * count):
            member, row = self.member()
            if len(rows) == count or not (slow := self.valued(member)):
                continue
            if self.size:
                first = amounts_of(slow.plan["benefits"][0])[0]
                row[self.size] = first if self.size == "amount" else slow.amount_now()
            if not math.isclose(row.get(self.size, 1), 0):
                rows.append(row)
                valued.append(slow)
        return pl.DataFrame(rows, infer_schema_length=None), valued
