"""`tarifwerk quote`: one price, with its working."""

import json
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Mapping
from dataclasses import fields
from functools import cache
from pathlib import Path

from tarifwerk.config.errors import BadInput
from tarifwerk.config.rates import percent, refuse_thousands_point
from tarifwerk.transforms.ages import AGE_RULES
from tarifwerk.transforms.tariffs.scaling import CONTRIBUTION_COLUMNS

from ..export.columns import how_often
from ..export.display import ENGLISH
from ..export.plan_words import PlanWords
from ..export.quote_keys import QuoteRequest, settings
from ..export.quotes import IN_FORCE, CellSource, Quote, published_tariff, quote
from ..runtime.terminal import columns, say
from ..store.stores import store_at
from .options import add_release_options, chosen_release
from .output_files import refuse_unfit_output, replacing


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
        parser.add_argument(f"--born-{life}", metavar="DATE", help="in place of the age, as 1960-03-31 or 31.3.1960")
    parser.add_argument("--on", metavar="DATE", help="the day of entry (default: today)")
    parser.add_argument("--date-order", choices=("dmy", "mdy"), help="for dates such as 3/4/1960")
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
    parser.add_argument("--year", type=int, metavar="N", help="add the reserve and surrender value N years after entry")
    parser.add_argument("--alive", metavar="WHO", help="who is alive then: both, x, y or none (default: all)")
    parser.add_argument("--state", help="x's state then (default: active)")
    parser.add_argument("--format", choices=("table", "json"), default="table")
    parser.add_argument("--output", metavar="FILE.html", type=Path, help="also write a certificate")
    add_release_options(parser)


def run(args: Namespace) -> int:
    if args.output:
        refuse_unfit_output(args.output)
        if args.output.suffix.lower() not in (".html", ".htm"):
            raise BadInput(f"{args.output}: a certificate is a web page. End the name with .html, and print it to PDF.")
    options = {field.name: getattr(args, field.name) for field in fields(QuoteRequest)}
    options["set"] = settings(args.set)
    release = chosen_release(args)

    @cache
    def source() -> CellSource:
        # Looking a price up needs neither polars nor the book's schema, which take a while to import.
        from ..tasks.computed_quotes import plan_of_release

        return plan_of_release(release, args.plan)

    found = quote(published_tariff(release, args.plan, source), QuoteRequest(**options))
    for warning in found.warnings:
        say(f"warning: {warning}")
    if args.output:
        from ..export.certificate import certificate

        is_latest = not args.version or store_at(args.store).open(args.book, None).version == release.version
        with replacing(args.output) as pending:
            pending.write_bytes(certificate(release, found, is_latest))
        say(f"Wrote the certificate {args.output}.")
    print(json.dumps(found.as_json(), indent=2) if args.format == "json" else _report(found))
    return 0


def _money(value: float) -> str:
    return f"{value:z,.4f}"


def _answer(found: Quote) -> str:
    pays = found.pays
    basis = PlanWords(ENGLISH, found.basis.metadata).basis_of_price(bool(pays.times_a_year))
    is_rounded = pays.column.startswith("charged_")
    amount, at_entry = (
        f"{value:,.2f}" if (round(value, 2) == value if is_rounded else value >= 1) else _money(value)
        for value in (pays.amount, pays.at_entry)
    )
    when = f"{how_often(ENGLISH, pays.times_a_year)} {pays.terms}".strip() if pays.times_a_year else "once"
    # What is due in a later year depends on the lives, the state and the contributions' course.
    who = "As agreed at entry, the member" if found.in_force else "The member"
    also = f", and {at_entry} on joining" if pays.at_entry else ""
    return f"{who} pays {amount} {when}{also} ({basis})."


def _in_force(found: Quote) -> str:
    place = found.in_force
    names = {"contribution_reserve": "net reserve", "paid_up_amount": "paid-up amount of the first benefit"}
    who = [f"{place['alive']} alive"] * bool(found.mortality_y or place["alive"] != "x")
    heading = ", ".join([f"in year {place['year']}", *who, *filter(None, [place.get("state")])])
    rows = [(names.get(name, name.replace("_", " ")), _money(place[name])) for name in IN_FORCE if name in place]
    lacking = "" if "surrender_value" in place else "\nThe plan has no `surrender`, so no surrender or paid-up value."
    return columns((heading, "before that day's payments"), rows, right=(1,)) + lacking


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
        ", ".join(f"{life} born {day}" for life in "xy" if (day := getattr(found.basis.request, f"born_{life}"))),
        f"{rate}, frequency {key['frequency']}, {key['timing']}, method {found.fractional}",
    ]
    return "\n".join(filter(None, lines))


def _working(found: Quote) -> str:
    rows = [(leg.benefit, "" if leg.amount is None else f"{leg.amount:,.2f}", _money(leg.value)) for leg in found.legs]
    rows.append(("= net single premium", "", _money(found.prices["single_premium"])))
    if found.costs:
        words = {"returned_loadings": "returning gross payments in place of net ones", **found.costs_in_words}
        rows += [(words[name], "", _money(value)) for name, value in found.costs.items() if name in words]
        rows.append(("= gross single premium", "", _money(found.prices["gross_single_premium"])))
    if found.contribution_annuity is not None:
        label = f"contributions of 1 a year, in {found.instalments_a_year} instalment(s)"
        rows.append((label, "", f"{found.contribution_annuity:.6f}"))
    return columns(("the plan says", "amount here", "present value"), rows, right=(1, 2))


def _prices(prices: Mapping[str, float]) -> str:
    prefixes = [prefix for prefix in ("", "gross_", "charged_") if f"{prefix}single_premium" in prices]
    names = [name for name in ("single_premium", *CONTRIBUTION_COLUMNS) if name in prices]
    cells = {
        name: {prefix: _money(prices[prefix + name]) for prefix in prefixes}
        for name in names
        if prices[name] or name != "entry_payment"
    }
    if "collected_instalment" in prices:
        # It is this one that is rounded.
        paid, charged = "gross_" if "gross_" in prefixes else "", cells["instalment"].pop("charged_", "")
        cells["collected_instalment"] = {paid: _money(prices["collected_instalment"]), "charged_": charged}
    rows = [(name.replace("_", " "), *(own.get(prefix, "") for prefix in prefixes)) for name, own in cells.items()]
    return columns(("price", *(prefix.rstrip("_") or "net" for prefix in prefixes)), rows, right=(1, 2, 3))


def _report(found: Quote) -> str:
    blocks = [
        _answer(found),
        _in_force(found) if found.in_force else "",
        _heading(found),
        f"Benefit: {found.benefit:,.2f}" if found.benefit else "",
        _working(found),
        f"Contributions: {found.contributions}" if found.contributions else "",
        _prices(found.prices),
    ]
    return "\n\n".join(filter(None, blocks))
