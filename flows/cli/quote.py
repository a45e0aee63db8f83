"""`tarifwerk quote`: one price, with its working."""

import json
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Mapping
from dataclasses import fields
from datetime import date
from typing import Any

from tarifwerk.config.rates import percent, refuse_thousands_point
from tarifwerk.transforms.ages import AGE_RULES
from tarifwerk.transforms.tariffs.scaling import CONTRIBUTION_COLUMNS

from ..export.quote_keys import QuoteRequest, settings
from ..export.quotes import Cell, Quote, published_tariff, quote
from ..runtime.terminal import columns, say
from .options import add_release_options, chosen_release


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a date. Write year-month-day, such as 1960-03-31.") from None


def _amount(text: str) -> float:
    try:
        amount = float(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not an amount. Write it like 12000 or 12000.50.") from None
    try:
        refuse_thousands_point(text)
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None
    return amount


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("plan", metavar="PLAN")
    for life in "xy":
        parser.add_argument(f"--age-{life}", metavar="AGE", help="such as 63, 63y4m or 23.75")
        parser.add_argument(f"--months-{life}", type=int, metavar="MONTHS", help="beyond a whole age")
        parser.add_argument(f"--born-{life}", type=_date, metavar="DATE", help="in place of the age, as 1960-03-31")
    parser.add_argument("--on", type=_date, metavar="DATE", help="the day of entry (default: today)")
    parser.add_argument(
        "--age-rule", choices=AGE_RULES, default="nearest", help="how a birth date gives an age (default: nearest)"
    )
    parser.add_argument("--interest", metavar="RATE", help="0.04 or 4%%; needed where the plan has several")
    parser.add_argument("--curve", metavar="NAME", help="likewise")
    parser.add_argument("--frequency", type=int, metavar="M", help="likewise")
    parser.add_argument("--timing", help="likewise")
    parser.add_argument("--set", action="append", default=[], metavar="AXIS=VALUE", help="likewise, for each axis")
    parser.add_argument("--compute", action="store_true", help="price an age, rate or value that the tariff lacks")
    parser.add_argument("--benefit", type=_amount, metavar="AMOUNT", help="price this much of the first benefit")
    parser.add_argument("--contribution", type=_amount, metavar="AMOUNT", help="find what this much a year buys")
    parser.add_argument("--single-premium", type=_amount, metavar="AMOUNT", help="find what this one payment buys")
    parser.add_argument("--format", choices=("table", "json"), default="table")
    add_release_options(parser)


def run(args: Namespace) -> int:
    options = {field.name: getattr(args, field.name) for field in fields(QuoteRequest)}
    options["set"] = settings(args.set)
    release = chosen_release(args)

    def compute(key: Mapping[str, Any]) -> Cell:
        # Looking a price up needs neither polars nor the book's schema, which take a while to import.
        from ..tasks.computed_quotes import cell_from_release

        return cell_from_release(release, args.plan, key)

    found = quote(published_tariff(release, args.plan, compute), QuoteRequest(**options))
    for warning in found.warnings:
        say(f"warning: {warning}")
    print(json.dumps(found.as_json(), indent=2) if args.format == "json" else _report(found))
    return 0


def _money(value: float) -> str:
    return f"{value:,.4f}"


def _heading(found: Quote) -> str:
    key, tables = found.key, {"x": found.mortality_x, "y": found.mortality_y}
    ages = {
        life: f"{key[f'age_{life}']}" + (f" years {months:.4g} months" if (months := key.get(f"months_{life}")) else "")
        for life, table in tables.items()
        if table
    }
    lives = ", ".join(f"{life} aged {age} ({tables[life]})" for life, age in ages.items())
    rate = f"curve {key['curve']}" if "curve" in key else f"interest {percent(key['interest'])}"
    lines = [
        f"{found.plan}, {'computed from the basis of' if found.computed else 'from'} {found.book} {found.version}",
        ", ".join(f"{name} = {value}" for name, value in found.axes.items()),
        f"{lives}{f'; {found.age_rule} on {found.on}' if found.age_rule else ''}",
        f"{rate}, frequency {key['frequency']}, {key['timing']}, method {found.fractional}",
    ]
    return "\n".join(filter(None, lines))


def _working(found: Quote) -> str:
    rows = [(leg.benefit, f"{leg.amount:,.2f}", _money(leg.value)) for leg in found.legs]
    rows.append(("= net single premium", "", _money(found.prices["single_premium"])))
    if found.costs:
        rows += [(name.replace("_", " "), "", _money(value)) for name, value in found.costs.items() if value]
        rows.append(("= gross single premium", "", _money(found.prices["gross_single_premium"])))
    if found.contribution_annuity is not None:
        label = f"contributions of 1 a year, in {found.instalments_a_year} instalment(s)"
        rows.append((label, "", f"{found.contribution_annuity:.6f}"))
    return columns(("the plan says", "amount here", "present value"), rows, right=(1, 2))


def _prices(prices: Mapping[str, float]) -> str:
    prefixes = [prefix for prefix in ("", "gross_", "charged_") if f"{prefix}single_premium" in prices]
    rows = [
        (name.replace("_", " "), *(_money(prices[prefix + name]) for prefix in prefixes))
        for name in ("single_premium", *CONTRIBUTION_COLUMNS)
        if name in prices and (prices[name] or name != "entry_payment")
    ]
    return columns(("price", *(prefix.rstrip("_") or "net" for prefix in prefixes)), rows, right=(1, 2, 3))


def _report(found: Quote) -> str:
    blocks = [
        _heading(found),
        f"Benefit: {found.benefit:,.2f}" if found.benefit else "",
        _working(found),
        f"Contributions: {found.contributions}" if found.contributions else "",
        _prices(found.prices),
    ]
    return "\n\n".join(filter(None, blocks))
