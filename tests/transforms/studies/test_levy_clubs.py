import random
from collections import deque
from fractions import Fraction

import pytest
from pydantic import ValidationError
from pytest import approx

from support.study_examples import build, example, jobs_of, survivors
from tarifwerk.config.errors import BadInput


def club(name, **changes):
    return build("levy_clubs", example("levy_clubs", name, **changes))


def test_printed_gains_of_the_pyritz_brides():
    brides = club("pyritz")["levy_club_brides"]
    assert brides.filter(bride=20)["cumulative_gain"].item() == approx(1833 + 8 / 24)
    assert brides.filter(bride=240)["cumulative_gain"].item() == approx(11870 + 20 / 24)


def test_the_last_founder_marries_in_the_twenty_seventh_year():
    last_founder = club("pyritz")["levy_club_brides"].filter(year_joined=0).row(-1, named=True)
    assert (last_founder["bride"], last_founder["year_married"]) == (320, 27)


def test_eighty_founders_stop_paying_after_twenty_years():
    years = club("pyritz")["levy_club"][18:21]
    assert (years["members"] - years["paying_members"]).to_list() == [0, 80, 80]
    assert years["income"].to_list() == approx([1600, 1600, 1200])


def test_the_last_brides_lose_what_the_first_gained():
    years = club("pyritz_deserted")["levy_club"]
    assert years["members"][-1] == 0
    assert years["arrears"][-1] == approx(11870 + 20 / 24)


@pytest.mark.parametrize("name", ["pyritz", "burial"])
def test_unfunded_promises_are_the_arrears_of_a_club_that_closes(name):
    rules = {"min_levies": 30, "max_paid": 20, "costs": 0.1, "claims_per_year": 9}
    unfunded = club(name, recruits=5, years=7, **rules)["levy_club"]["unfunded"][-1]
    closed = club(name, recruits=[5] * 7 + [0], years=90, **rules)["levy_club"].row(-1, named=True)
    assert closed["members"] == 0
    assert closed["promises"] == approx(unfunded)
    assert unfunded > 1000


def slow_marriage_club(rules):
    """Wedding by wedding and member by member, in exact fractions."""
    levy, most = Fraction(rules["levy"]), rules["max_paid"]
    members, cash, owed, rows = deque([0] * rules["places"]), 0, 0, []
    for year in range(rules["years"]):
        willing = rules["recruits"][min(year, len(rules["recruits"]) - 1)]
        income = claims = 0
        while True:
            while willing and len(members) < rules["places"]:
                members.append(0)
                willing -= 1
            if claims == rules["claims_per_year"] or not members:
                break
            levied = deque(min(paid + levy, most) for paid in members)
            income, members, claims = income + sum(levied) - sum(members), levied, claims + 1
            owed += rules["benefit"] - max(rules["min_levies"] * levy - members.popleft(), 0)
        payments = min(cash + income, owed)
        cash, owed = cash + income - payments, owed - payments
        paying = sum(paid < most for paid in members)
        rows.append([len(members), paying, claims, *map(float, (income, payments, cash, owed))])
    return rows


@pytest.mark.parametrize("seed", range(20))
def test_a_marriage_club_matches_a_count_by_member(seed):
    between = random.Random(seed).randint
    rules = {
        "event": "wedding",
        "places": between(1, 25),
        "levy": f"{between(1, 9)}/7",
        "benefit": between(7, 15),
        "claims_per_year": between(1, 8),
        "min_levies": between(0, 3),
        "max_paid": between(4, 12),
        "recruits": [between(0, 9) for _ in range(8)],
        "years": 12,
    }
    years = build("levy_clubs", rules)["levy_club"]
    rows = years.select("members", "paying_members", "claims", "income", "payments", "cash", "arrears").rows()
    for row, expected in zip(rows, slow_marriage_club(rules), strict=True):
        assert list(row) == approx(expected, abs=1e-9)


def test_a_burial_club_worked_by_hand():
    """Founders die at 10 % and 50 %, and recruits at 20 % in their first year."""
    rules = {"mortality": "select", "age": 0, "recruit_age": 1, "places": 100, "levy": 1, "benefit": 100}
    years = club("burial", **rules, min_levies=8, max_paid=40, costs=0, recruits=None, years=2)["levy_club"]
    assert years["claims"].to_list() == approx([10, 45 + 2])
    assert years["recruits"].to_list() == approx([10, 47])
    assert years["docked"].to_list() == approx([10 * (8 - 5), 0])
    assert years["income"].to_list() == approx([90 * 10 + 10 * 5, 45 * 30 + 45 * 23.5 + 8 * 40 + 2 * 23.5])
    assert years["arrears"][0] == approx(1000 - 30 - 950)
    assert years["queue"][0] == approx(0.2)


def test_deaths_in_a_full_burial_club_follow_the_renewal_equation():
    years = club("burial", recruits=None)["levy_club"]
    founders, recruits = (survivors("suessmilch", age) + [0] * 60 for age in (40, 30))
    deaths = []
    for year in range(60):
        deaths.append(
            400 * (founders[year] - founders[year + 1]) / founders[0]
            + sum(joined * (recruits[n] - recruits[n + 1]) for n, joined in enumerate(deaths[::-1])) / recruits[0]
        )
    assert years["claims"].to_list() == approx(deaths)
    assert years["members"].to_list() == approx([400] * 60)


def test_a_limit_on_claims_makes_a_queue():
    limited = club("burial", claims_per_year=5, benefit=10)["levy_club"]
    deaths = club("burial", benefit=10)["levy_club"]["claims"]
    assert limited["queue"].to_list() == approx((deaths - 5).cum_sum().to_list())


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("pyritz", {"claims_per_year": None}, "needs claims_per_year"),
        ("pyritz", {"age": 20}, "age has no effect"),
        ("pyritz", {"levy": 0}, "levy must be above 0"),
        ("pyritz", {"max_paid": 5}, "more than max_paid"),
        ("pyritz", {"benefit": 5}, "more than the benefit"),
        ("pyritz", {"claims_per_year": 100_000}, "4,000,000 weddings"),
        ("burial", {"age": None}, "needs mortality and the founders' age"),
        ("burial", {"recruit_age": 96}, "nobody aged 96"),
    ],
)
def test_refusals(name, changes, message):
    with pytest.raises((BadInput, ValidationError), match=message):
        jobs_of("levy_clubs", example("levy_clubs", name, **changes))
