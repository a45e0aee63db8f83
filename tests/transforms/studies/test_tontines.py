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


@pytest.mark.parametrize(
    ("name", "changes", "first_payout"),
    [("capped", {"cap": None}, 4.120775), ("capped", {}, 4.154864), ("refunded", {}, 3.681840)],
)
def test_a_cap_or_a_refund_is_priced_into_the_first_payout(name, changes, first_payout):
    years, terms = tontine(name, **changes)
    assert terms["total"].item() / 579 == approx(first_payout, abs=5e-7)
    assert (years["payout"].max() == 150) == (name == "capped" and not changes)


@pytest.mark.parametrize(("members", "term"), [(100, 88), (50, 84)])
def test_printed_terms_to_the_last_expected_survivor(members, term):
    assert tontine("capped", age=0, members=members, cap=None)[1]["term"].item() == term


def test_mixed_ages_share_alike_and_the_safer_age_gains():
    frames = build("tontines", example("tontines", "mixed", every=None))
    assert frames["tontine"].filter(year=18)["multiple"].item() == approx(1.513882, abs=5e-7)
    newborn, aged_five = frames["tontine_entrants"]["value_per_100"]
    assert newborn < 80 < 120 < aged_five


def paid_by_the_fund(total, lx, entrants, rules, term):
    """Each year's share and refund, and the value of all that is set aside, keeping the account year by year."""
    growth, part = 1 + rules["interest"], 100 * (1 - rules["annuity_share"])
    saved, drawn, cost, shares, refunds, living = 0, 0, 0, [], [], sum(entrants.values())
    for year in range(1, 130):
        before, living = living, sum(members * lx[age][year] / lx[age][0] for age, members in entrants.items())
        broken = min(max(term - year + 1, 0), 1)
        saved = saved * growth + total * growth * (1 - growth**-broken) / (growth - 1)
        paid, saved = (saved, 0) if year % rules["every"] == 0 or year >= term else (0, saved)
        refunds.append(max(part - drawn, 0) * (rules["refund"] != "none"))
        shares.append(min(paid / max(living, 1), rules["cap"] or math.inf))
        drawn += shares[-1]
        cost += (shares[-1] * max(living, 1) + refunds[-1] * (before - living)) / growth**year
    return shares, refunds, cost


@pytest.mark.parametrize("seed", range(15))
def test_any_rules_spend_the_stakes(seed):
    pick = random.Random(seed).choice
    mortality, ages = pick([("baumann", [pick(range(40)), 50, 60]), ("select", [0, 1])])
    entrants = {age: pick([2, 7, 500]) for age in ages[: pick([1, 2, 3])]}
    rules = {
        "mortality": mortality,
        "interest": pick([0.01, 0.04, 0.1]),
        "annuity_share": pick([0, 0.3]),
        "term": pick([None, "one_survivor", 12.25, 120]),
        "cap": pick([None, 150, 400]),
        "refund": pick(["none", "less_payouts"]),
        "every": pick([1, 5]) if mortality == "baumann" else 1,
    }
    groups = [{"age": age, "members": members} for age, members in entrants.items()]
    frames = build("tontines", example("tontines", "mixed", entrants=groups, **rules))
    terms, lx = frames["tontine_terms"].row(0, named=True), {a: survivors(mortality, a) + [0] * 130 for a in entrants}
    shares, refunds, cost = paid_by_the_fund(terms["total"], lx, entrants, rules, terms["term"])
    assert cost == approx(100 * (1 - rules["annuity_share"]) * sum(entrants.values()), rel=1e-10)
    if not rules["annuity_share"]:
        assert frames["tontine"]["payout"].to_list() == approx(shares[: frames["tontine"].height])
    for age, value in frames["tontine_entrants"].select("entry_age", "value_per_100").rows():
        p = [alive / lx[age][0] for alive in lx[age]]
        got = [p[n + 1] * shares[n] + (p[n] - p[n + 1]) * refunds[n] for n in range(129)]
        in_all = sum(amount / (1 + rules["interest"]) ** n for n, amount in enumerate(got, 1))
        assert value == approx(in_all + 100 * rules["annuity_share"], rel=1e-10)


def test_each_cell_of_a_grid_is_priced_by_itself():
    rules = {"cap": 60, "refund": "less_payouts"}
    cell = tontine("grid", **rules)[0].filter(interest=0.04, entry_age=70, members=100)
    assert cell["payout"].to_list() == approx(tontine(**rules)[0]["payout"].to_list(), rel=1e-13)


def test_a_cap_that_cannot_spend_the_stakes_is_refused():
    with pytest.raises(BadInput, match=r"at age 70 and the rate 0.04, payouts of at most 10 cannot spend"):
        tontine(cap=10)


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
        ({"members": 1, "term": "one_survivor"}, "less than one is expected"),
        ({"term": "last"}, '"one_survivor"'),
        ({"members": None}, "give age and members, or else entrants"),
        ({"entrants": [{"age": 5, "members": 1}]}, "give age and members, or else entrants"),
        ({"age": None, "members": None, "entrants": [{"age": 5, "members": 1}] * 2}, "duplicate age"),
        ({"refund": "less_payouts", "interest": [0, 0.04]}, "Take rates above 0"),
        ({"cap": 150, "annuity_share": 1}, "Lower annuity_share"),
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
