"""Reserves on any day, projections and experience, for plans and members sampled at random."""

import random
import re
from collections import Counter
from itertools import product

import pytest
from pytest import approx

from support.fund_examples import study
from support.random_funds import Fund
from support.random_plans import TIMINGS
from tarifwerk.flows import BadInput

METHODS = ["udd", "linear_status", "constant_force", "woolhouse"]
MEMBERS = 5
# Seeds that between them draw the rare cases, such as a death in a running period or within a guarantee.
SEEDS = [6, 2, 2, 2, 7, 4, 3, 0, 0, 6, 4, 6]
DATED = [*((*mode, seed) for mode, seed in zip(product(METHODS, TIMINGS), SEEDS, strict=True)), ("udd", "arrears", 9)]
DATED += [("udd", "pro_rata", 25)]  # a fixed payment that only the member's larger amount can bear
CENSUS = [
    ("udd", "advance", 4),
    ("linear_status", "arrears", 7),
    ("constant_force", "pro_rata", 4),
    ("woolhouse", "advance", 1),
    ("woolhouse", "pro_rata", 4),
    ("woolhouse", "arrears", 6),
]
EXPERIENCE = [
    ("udd", "pro_rata", 6),
    ("linear_status", "advance", 7),
    ("constant_force", "arrears", 4),
    ("woolhouse", "advance", 4),
    ("linear_status", "pro_rata", 6),
]
VALUATIONS = [*(("dated", *draw) for draw in DATED), *(("census", *draw) for draw in CENSUS)]


def drawn(kind, method, timing, seed, folder):
    """Draws again when a plan is rightly refused, or can price next to no one."""
    generator = random.Random(f"{kind}_{method}_{timing}_{seed}")
    for _ in range(20):
        fund = Fund(generator, method, timing, kind)
        rows, valued = fund.register(MEMBERS)
        if len(valued) < MEMBERS:
            continue
        keys = fund.keys | {"tables": fund.tables, "sections": fund.book_sections(folder)}
        if kind != "experience":
            keys |= {"min_members": 1} | ({"payment": "instalment"} if "contributions" in fund.plan else {})
        try:
            frames = study("experience" if kind == "experience" else "valuations", folder, fund.plan, rows, **keys)
        except BadInput as error:
            if not re.search("no finite price|no entry age can be priced|so no one reaches", str(error)):
                raise
        else:
            return fund, rows, valued, frames
    pytest.fail("every plan was refused")


def counts(rows):
    return rows["count"].to_list() if "count" in rows.columns else [1] * rows.height


def assert_close(found, expected, context=None):
    """A small difference of large values is accurate relative to the large ones."""
    size = max(1.0, *map(abs, expected.values()))
    assert {name: found.get(name, 0.0) for name in expected} == approx(expected, rel=0, abs=1e-9 * size), context


def assert_members(fund, rows, valued, frames):
    found = {row["file_row"]: row for row in frames["valuation_members"].iter_rows(named=True)}
    for k, (slow, count) in enumerate(zip(valued, counts(rows), strict=True)):
        values = slow.values(fund.discount(fund.keys))
        names = values if "costs" in fund.plan else ["benefits", "contributions"]
        assert_close(found.get(k + 2, {}), {name: count * values[name] for name in names}, rows.row(k, named=True))


def assert_cash_flows(fund, rows, valued, frames):
    years = frames["valuation_closed"].filter(payment="all").iter_rows(named=True)
    found = {(column, row["year"]): row[column] for row in years for column in ("outgo", "income")}
    expected = Counter(dict.fromkeys(found, 0.0))
    for slow, count in zip(valued, counts(rows), strict=True):
        expected.update({key: count * flow for key, flow in slow.cash_flows().items()})
    assert_close(found, expected)


def assert_heads(fund, rows, valued, frames):
    if any("state" in leg or "guarantee_years" in leg for leg in fund.plan["benefits"]):
        return
    for row in frames["valuation_closed"].filter(payment="all").iter_rows(named=True):
        expected = Counter()
        for slow, count in zip(valued, counts(rows), strict=True):
            expected.update({column: count * share for column, share in slow.heads(row["year"]).items()})
        assert_close(row, expected, row["year"])


def assert_duration(fund, rows, valued, frames):
    total, d = frames["valuation"].filter(payment="all").row(0, named=True), fund.discount(fund.keys)
    timed = sum(count * slow.timed_benefits(d) for slow, count in zip(valued, counts(rows), strict=True))
    assert (total["duration"] or 0) * total["benefits"] == approx(timed, rel=1e-9, abs=1e-9 * total["benefits"])


def assert_experience(fund, rows, valued, frames):
    expected = Counter()
    for slow, count in zip(valued, counts(rows), strict=True):
        values = slow.since_entry(fund.discount(fund.keys))
        expected.update(benefits=count * values["benefits"], single_premium=count * slow.net["single"])
        if "contributions" in fund.plan:
            expected.update(instalment=count * values["contributions"])
    assert_close(dict(frames["experience"].select("account", "present_value").rows()), expected)


@pytest.mark.parametrize(("kind", "method", "timing", "seed"), VALUATIONS)
def test_a_valuation_is_the_sum_of_its_payments(tmp_path, kind, method, timing, seed):
    draw = drawn(kind, method, timing, seed, tmp_path)
    assert_members(*draw)
    assert_cash_flows(*draw)
    assert_heads(*draw)
    assert_duration(*draw)


@pytest.mark.parametrize(("method", "timing", "seed"), EXPERIENCE)
def test_experience_is_the_sum_of_its_payments(tmp_path, method, timing, seed):
    assert_experience(*drawn("experience", method, timing, seed, tmp_path))
