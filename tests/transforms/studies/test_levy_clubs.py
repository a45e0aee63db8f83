import random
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


@pytest.mark.parametrize("name", ["pyritz", "pyritz_cash", "pyritz_waiting", "burial", "burial_raised"])
def test_unfunded_promises_are_the_arrears_of_a_club_that_closes(name):
    rules = {"min_levies": 30, "max_paid": 20, "costs": 0.1, "claims_per_year": 9}
    unfunded = club(name, recruits=5, years=7, **rules)["levy_club"]["unfunded"][-1]
    closed = club(name, recruits=[5] * 7 + [0], years=90, **rules)["levy_club"].row(-1, named=True)
    assert closed["members"] == 0
    assert closed["promises"] == approx(unfunded)
    assert unfunded > 500


def test_printed_cash_option():
    before, after = (club(name)["levy_club"].row(19, named=True) for name in ("pyritz", "pyritz_cash"))
    assert before["cash"] == approx(8079.17, abs=0.005)
    assert (after["cash_options"], after["recruits"] - 12, after["cash"]) == approx((8000, 80, before["cash"] - 8000))


def test_who_waits_gets_110_and_the_others_pay_the_10():
    frames = club("pyritz_waiting", deaths=None, entry_fee=None)
    year = frames["levy_club"].row(20, named=True)
    assert (year["members"], year["paying_members"], year["special_levies"]) == (400, 320, 120)
    assert frames["levy_club_brides"].filter(bride=241)["gain"].item() == approx(10)


class SlowClub:
    """Wedding by wedding and member by member, in exact fractions."""

    def __init__(self, rules):
        self.rules, self.levy, self.most = rules, Fraction(rules["levy"]), rules["max_paid"]
        self.members, self.cash, self.owed, self.paid_up, self.gains = [], 0, 0, 0, []
        self.admit(rules["places"])

    def admit(self, willing):
        holders = self.paying() if self.rules["paid_up"] else self.members
        joining = min(willing, self.rules["places"] - len(holders))
        self.members += [{"levies": 0, "other": self.rules["entry_fee"]} for _ in range(joining)]
        self.cash += joining * self.rules["entry_fee"]
        return willing - joining

    def paying(self):
        return [member for member in self.members if member["levies"] < self.most]

    def wedding(self):
        rules, paying, income = self.rules, self.paying(), 0
        extra = rules["paid_up"]["extra"] if rules["paid_up"] and self.members[0]["levies"] == self.most else 0
        for member in paying:
            income += (levy := min(self.levy, self.most - member["levies"]))
            member["levies"] += levy
            member["other"] += Fraction(extra, len(paying))
            self.cash += levy + Fraction(extra, len(paying))
        bride = self.members.pop(0)
        self.owed += (due := rules["benefit"] + extra - max(rules["min_levies"] * self.levy - bride["levies"], 0))
        self.gains.append(float(due - bride["levies"] - bride["other"]))
        for member in (member for member in paying if member["levies"] == self.most and member is not bride):
            self.paid_up += 1
            if rules["paid_up"] and self.paid_up % 2 == 0:
                self.members = [other for other in self.members if other is not member]
                self.owed += rules["benefit"]
        return income

    def year(self, willing):
        willing, income, claims = self.admit(willing), 0, 0
        while claims < self.rules["claims_per_year"] and self.members:
            income, claims, willing = income + self.wedding(), claims + 1, self.admit(willing)
        if self.rules["deaths"] and self.members:
            self.owed += self.members.pop(len(self.members) // 2)["levies"]
        self.admit(willing)
        payments = min(self.cash, self.owed)
        self.cash, self.owed = self.cash - payments, self.owed - payments
        return [len(self.members), len(self.paying()), claims, *map(float, (income, payments, self.cash, self.owed))]


@pytest.mark.parametrize("seed", range(30))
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
        "entry_fee": between(0, 1),
        "paid_up": [None, {"take_cash": 0.5, "extra": 2}][between(0, 1)],
        "deaths": [None, {"per_year": 1}][between(0, 1)],
    }
    frames, slow = club("pyritz", **rules), SlowClub(rules)
    years = frames["levy_club"]
    rows = years.select("members", "paying_members", "claims", "income", "payments", "cash", "arrears").rows()
    for row, willing in zip(rows, rules["recruits"] + rules["recruits"][-1:] * 4, strict=True):
        assert list(row) == approx(slow.year(willing), abs=1e-9)
    assert frames["levy_club_brides"]["gain"].to_list() == approx(slow.gains, abs=1e-9)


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


@pytest.mark.parametrize(("rule", "levy", "benefit"), [("raise_levy", 10 / 9, 10), ("cut_benefit", 1, 9)])
def test_ten_places_with_one_empty(rule, levy, benefit):
    """One of ten dies in the first year, and half of the rest in the second."""
    rules = {"mortality": "select", "age": 0, "recruit_age": None, "places": 10, "levy": 1, "benefit": 10}
    second = club("burial", **rules, costs=0, recruits=0, empty_places=rule)["levy_club"].row(1, named=True)
    assert (second["levy"], second["benefit"]) == approx((levy, benefit))
    assert (second["income"], second["docked"]) == approx((4.5 * levy * (4.5 + 4.5 / 2), 4.5 * (10 - benefit)))


def test_heirs_who_bring_no_new_entrant_lose_five_percent():
    rules = {"mortality": "select", "age": 0, "recruit_age": 1, "places": 100, "benefit": 100, "entry_fee": 2}
    years = club("burial_raised", **rules, recruits=[6, 100], empty_places=None)["levy_club"]
    assert years["docked"][:2].to_list() == approx([(10 - 6) * 5, 0])
    assert years["entry_fees"][0] == approx(2 * (100 + 6))


def test_no_more_is_docked_than_has_fallen_due():
    rules = {"age": 50, "places": 100, "levy": 1, "benefit": 100, "recruits": 0, "years": 3}
    losing = club("burial", **rules, claims_per_year=2, loss_without_recruit=0.05)["levy_club"]
    assert losing["docked"].to_list() == approx([2 * 5] * 3)
    docking = club("burial", **rules, claims_per_year=1, min_levies=50)["levy_club"]
    assert docking["docked"].to_list() == approx([100] * 3)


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
        ("pyritz", {"empty_places": "raise_levy"}, "no effect on a marriage club"),
        ("burial", {"deaths": {"per_year": 1}}, "no effect on a burial club"),
        ("pyritz_cash", {"max_paid": None}, "nobody is ever paid up"),
        ("pyritz", {"entry_fee": -1}, "entry_fee must be from 0"),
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
