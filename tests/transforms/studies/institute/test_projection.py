"""The array projection against plain bookkeeping, one group and one transfer at a time."""

import random
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from support.study_examples import build, lives, survivors
from tarifwerk.config.studies.institutes import Institute
from tarifwerk.transforms.studies.institute.basis import InstituteBasis
from tarifwerk.transforms.studies.institute.projection import InstituteProjection

AGES = (72, 76, 80, 84, 88)


def random_rules(seed):
    pick = random.Random(seed).choice
    entrants = [{"age": age, "members": pick([1, 3, 40])} for age in (*AGES, 73)]
    for group in entrants:
        if pick([True, False, False]):
            group |= {"deposit": pick([10, 80]), "yearly_payment": pick([0, 15])}
    return {
        "mortality": "suessmilch",
        "interest": pick([-0.01, 0.0, 0.04, 0.06]),
        "societies": pick([1, 6, 6]),
        "years_purchase": pick([20, 25]),
        "cap": pick([None, 8, 20, 60]),
        "refund": pick(["less_annuities", "less_first_annuities", "none"]),
        "costs": pick([0, 0.1]),
        "classes": [{"below_age": age + 4, "first_annuity": pick([3, 4, 6])} for age in AGES],
        "entrants": sorted(entrants, key=lambda group: group["age"]),
        "overflow": {"next_class_share": pick([0.2, 0.5]), "societies": pick([0, 2, 20])},
        "reform": pick([None, None, {"age": 86, "interest": 0.03}]),
    }


def count(age_class, *states):
    return sum(group.alive for group in age_class.groups if group.state in states)


class Books:
    def __init__(self, rules):
        self.rules, self.societies, self.unclaimed = rules, [], 0
        self.cap = rules.cap or 1e200

    def admit(self):
        classes = [
            SimpleNamespace(capital=0, groups=[], first=float(rules.first_annuity)) for rules in self.rules.classes
        ]
        for index, entrants in enumerate(self.rules.entrants):
            paid = entrants.deposit or 100
            group = SimpleNamespace(index=index, age=entrants.age, alive=entrants.members, state="waits")
            group.balance, group.owed, group.adds = paid, paid, entrants.yearly_payment
            classes[(entrants.age - AGES[0]) // 4].groups.append(group)
        self.societies.append(classes)
        for age_class in classes:
            self.complete(age_class)

    def complete(self, age_class):
        for group in age_class.groups:
            if group.state == "waits" and group.balance > 100 - 1e-10:
                credit = self.rules.years_purchase * age_class.first
                age_class.capital += group.alive * (credit + group.balance - 100)
                group.state = "draws"

    def live_a_year(self, age_class, deaths):
        """Returns the annuities, refunds and purchases."""
        rules, annuities, refunds, purchases = self.rules, 0, 0, 0
        for group in age_class.groups:
            if rules.reform and group.age >= rules.reform.age and group.state != "left" and group.alive:
                if group.state == "draws":
                    price = age_class.capital * group.alive / count(age_class, "draws")
                    age_class.capital -= price
                purchases += price if group.state == "draws" else group.alive * group.balance
                group.state = "left"
        drawing = count(age_class, "draws")
        a_head, estate = (age_class.capital / drawing, 0) if drawing else (0, age_class.capital)
        annuity = min(a_head / rules.years_purchase, self.cap)
        staying = [group for group in age_class.groups if group.state != "left"]
        for group in staying:
            if group.state == "draws":
                annuities += group.alive * annuity
                group.owed -= age_class.first if rules.refund == "less_first_annuities" else annuity
                group.balance = a_head
            else:
                group.balance += group.balance / rules.years_purchase
            refund = 0 if rules.refund == "none" else max(group.owed, 0)
            refunds += deaths[group.index] * refund
            estate += deaths[group.index] * max(group.balance - refund, 0)
        for group in age_class.groups:
            group.alive, group.age = max(group.alive - deaths[group.index], 0), group.age + 1
        held = sum(group.alive * group.balance for group in staying)
        age_class.capital = 0 if held else estate
        for group in staying:
            group.balance += estate * group.balance / held if held else 0
            if group.state == "draws":
                age_class.capital += group.alive * group.balance
            else:
                payment = max(min(group.adds, 100 - group.balance), 0)
                group.balance, group.owed = group.balance + payment, group.owed + payment
        self.complete(age_class)
        return annuities, refunds, purchases

    def room(self, age_class):
        return count(age_class, "waits", "draws") * self.cap * self.rules.years_purchase - age_class.capital

    def overflow_once(self):
        takers = [[c for c in classes if self.room(c) > 1e-7] for classes in self.societies]
        transfers = []
        for number, classes in enumerate(self.societies):
            for index, giver in enumerate(classes):
                if (surplus := -self.room(giver)) > 1e-7:
                    transfers.append((giver, -surplus))
                    transfers += [(c, surplus * share) for c, share in self.shares(number, index, takers)]
        for age_class, amount in transfers:
            age_class.capital += amount
        self.unclaimed -= sum(amount for _, amount in transfers)
        return bool(transfers)

    def shares(self, number, index, takers):
        here, rules = takers[number], self.rules.overflow
        younger = [c for c in self.societies[number][:index] if self.room(c) > 1e-7]
        if len(here) > 2 and younger:
            to_other = (1 - rules.next_class_share) / (len(here) - 1)
            return [(c, rules.next_class_share if c is younger[-1] else to_other) for c in here]
        if here:
            return [(c, 1 / len(here)) for c in here]
        later = [n for n in range(number + 1, len(takers)) if takers[n]][: rules.societies]
        weights = {n: sum(c.capital for c in self.societies[n]) or 1e-150 for n in later}
        return [(takers[n][-1], weights[n] / sum(weights.values())) for n in later]


@pytest.mark.parametrize("whole_members", [False, True])
@pytest.mark.parametrize("seed", range(20))
def test_projection_matches_plain_bookkeeping(seed, whole_members):
    rules = Institute.model_validate(random_rules(seed))
    generator, drawn = np.random.default_rng(seed), []

    def deaths(members, qx):
        drawn.append(generator.binomial(members.astype(int), qx) if whole_members else members * qx)
        return drawn[-1]

    books, lx = Books(rules), survivors("suessmilch", 0)
    for year in InstituteProjection(InstituteBasis(rules, lives()["suessmilch"]), 3, deaths):
        if year.number <= rules.societies:
            books.admit()
        flows = np.zeros(3)
        for number, classes in enumerate(books.societies):
            for index, age_class in enumerate(classes):
                assert year.capital[index, number, 2] == approx(age_class.capital, abs=1e-6)
                expected = {g.index: g.alive and g.alive * (1 - lx[g.age + 1] / lx[g.age]) for g in age_class.groups}
                flows += books.live_a_year(age_class, drawn[-1][:, number, 2] if whole_members else expected)
        while books.overflow_once():
            pass
        assert [year.ledger[name][2] for name in ("annuities", "refunds", "purchases")] == approx(flows)
        if any(count(c, "waits", "draws", "left") for classes in books.societies for c in classes):
            assert year.ledger["unclaimed"][2] == approx(books.unclaimed, abs=1e-6)


@pytest.mark.parametrize("seed", range(20, 30))
def test_any_rules_conserve_money(seed):
    frames = build("institutes", random_rules(seed) | {"simulation": {"runs": 30, "seed": seed}})
    assert frames["institute_runs"]["largest_imbalance"].max() < 1e-12
    last = frames["institute_ledger"].row(-1, named=True)
    assert last["class_capital"] == last["partial_deposits"] == last["unclaimed"] == 0
    assert last["reserve"] * last["charity"] == 0
