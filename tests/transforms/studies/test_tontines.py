import math
import random

import polars as pl
import pytest
from pydantic import ValidationError
from pytest import approx

from support.study_examples import build, example, jobs_of, survivors
from tarifwerk.config.errors import BadInput


def tontine(name="seventy", **changes):
    frames = build("tontines", example("tontines", name, **changes))
    return frames["tontine"], frames["tontine_terms"]


def payouts_in_years_1_10_20(frame):
    return frame.filter(pl.col("year").is_in([1, 10, 20]))["payout"].to_list()


@pytest.mark.parametrize(("age", "term"), [(18, 75.5), (70, 25.5)])
def test_printed_terms(age, term):
    assert tontine(age=age)[1]["term"].item() == term


def test_printed_total_for_fifty_years():
    assert round(tontine("fifty_years")[1]["total"].item(), 1) == 465.5


def test_printed_simple_tontine():
    years, terms = tontine()
    assert years.columns == ["year", "age", "survivors", "multiple", "payout"]
    assert math.floor(terms["total"].item() * 1e4) == 632_7434  # 632.74348: the print cuts it off
    assert [round(payout, 4) for payout in payouts_in_years_1_10_20(years)] == [6.8803, 19.1533, 118.1121]


def test_printed_compound_tontine_is_a_sum_of_rounded_parts():
    years, terms = tontine("seventy_compound")
    annuity = terms["life_annuity"].item()
    payouts = payouts_in_years_1_10_20(years)
    as_printed = [round(annuity, 5) + round(2 * (payout - annuity), 4) / 2 for payout in payouts]
    assert as_printed == approx([11.78682, 17.92332, 67.40272], abs=1e-9)
    assert payouts == approx([11.78683371458061, 17.92333308853845, 67.40273334370863], rel=1e-12)


@pytest.mark.parametrize(("entry", "age", "printed"), [(0, 50, 3.333), (5, 65, 3.574), (5, 80, 15.648), (55, 73, 3.0)])
def test_printed_multiples(entry, age, printed):
    multiple = tontine(mortality="suessmilch", age=entry)[0].filter(age=age)["multiple"].item()
    assert math.floor(1000 * multiple) / 1000 == printed


def test_the_last_survivor_gets_the_total_and_no_more():
    years, terms = tontine()
    assert years["payout"].max() == terms["total"].item() == years.filter(year=25)["payout"].item()


def slow_tontine(lx, members, interest, share, term):
    """Keeps the fund's account year by year, for stakes of 100."""
    certain = term if interest == 0 else -math.expm1(-term * math.log1p(interest)) / interest
    fund = 100 * members * (1 - share)
    total = fund / certain
    annuity = 100 * share / sum(lx[n] / lx[0] / (1 + interest) ** n for n in range(1, len(lx)))
    payouts = []
    for year in range(1, len(lx) - 1):
        fund *= 1 + interest
        shared = total if year <= term else fund if year < term + 1 else 0
        fund -= shared
        if share or year < term + 1:
            payouts.append(shared / max(1, members * lx[year] / lx[0]) + annuity)
    return payouts


@pytest.mark.parametrize("seed", range(15))
def test_payouts_match_the_account_of_the_fund(seed):
    pick = random.Random(seed).choice
    mortality, age = pick([("baumann", pick(range(96))), ("baumann", 90), ("select", pick([0, 1, 2]))])
    members, interest = pick([1, 7, 5000]), pick([-0.02, 0.0, 1e-12, 0.04, 0.1])
    share, term = pick([0, 0.3, 1]), pick([None, None, 0.5, 12.25, 40, 120])
    years, terms = tontine(
        mortality=mortality, age=age, members=members, interest=interest, annuity_share=share, term=term
    )
    expected = slow_tontine(survivors(mortality, age), members, interest, share, terms["term"].item())
    assert years["payout"].to_list() == approx(expected, rel=1e-8)


def test_a_grid_holds_each_single_tontine():
    grid, terms = tontine("grid")
    assert terms.height == 17 * 3 * 3
    cell = grid.filter(interest=0.04, entry_age=70, members=100).drop("interest", "entry_age", "members")
    assert cell.equals(tontine()[0])


def test_a_list_of_one_value_keeps_the_columns_of_a_grid():
    assert tontine(age=[70])[0].columns[:4] == ["interest", "entry_age", "members", "year"]


def test_a_large_grid_is_cut_into_files_by_rate():
    rates = {"from": 0, "to": 0.06, "step": 0.001}
    jobs = jobs_of("tontines", example("tontines", "grid", age={"from": 0, "to": 90}, interest=rates))
    assert len(jobs) > 1
    assert sum(job.partitions[1].rows for job in jobs) == 61 * 91 * 3
    assert len({str(job.cache_key) for job in jobs}) == len(jobs)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mortality": "bauman"}, 'Did you mean "baumann"'),
        ({"age": 97}, "Take an age from 0 to 96"),
        ({"age": 96}, "nobody aged 96 lives to the first payout"),
        ({"interest": -0.99}, "rate nearer to 0"),
        ({"age": [1, 2], "members": list(range(1, 6000))}, "more than 10,000 classes"),
        ({"age": {"from": 20, "to": 70, "step": 7}}, "Write to = 69"),
        ({"age": {"from": 20, "until": 70}}, "range of whole ages"),
        ({"age": {"from": 70, "to": 20}}, "runs upward"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises((BadInput, ValidationError), match=message):
        jobs_of("tontines", example("tontines", "seventy", **changes))
