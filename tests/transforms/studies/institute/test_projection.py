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
    societies, new_rate = pick([1, 6, 6]), {"from_society": 3, "interest": 0.02, "years_purchase": 50}
    entrants = [{"age": age, "members": pick([1, 3, 40, [30, 2, 9][:societies]])} for age in (*AGES, 73)]
    for group in entrants:
        if pick([True, False, False]):
            group |= {"deposit": pick([10, 80]), "yearly_payment": pick([0, 15])}
            group |= pick([{}, {"top_up": {"year": pick([1, 4]), "amount": 50}}])
    return {
        "entry_fee": pick([0, 0.5]),
        "deferment": pick([0, 0, 1, 3]),
        "new_rates": pick([[], [new_rate]]) if societies > 1 else [],
        "bonus": pick([None, {"keep": 0.05, "share": 0.3}]),
        "withheld": pick([{}, {"deposits": 0.05, "overflow": 0.1}]),
        "mortality": "suessmilch",
        "interest": pick([-0.01, 0.0, 0.04, 0.06]),
        "societies": societies,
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
        self.cap, self.reserve, self.net = rules.cap or 1e200, 0, 1 - rules.withheld.deposits

    def admit(self):
        number, usual = len(self.societies), self.rules.years_purchase
        self.rate, purchase = (0.02, 50) if self.rules.new_rates and number >= 2 else (self.rules.interest, usual)
        classes = [
            SimpleNamespace(capital=0, groups=[], credit=usual * float(rules.first_annuity), years=0)
            for rules in self.rules.classes
        ]
        for age_class in classes:
            age_class.rate, age_class.purchase, age_class.first = self.rate, purchase, age_class.credit / purchase
        for index, entrants in enumerate(self.rules.entrants):
            paid = entrants.deposit or 100
            group = SimpleNamespace(index=index, age=entrants.age, state="waits", top_up=entrants.top_up)
            group.alive = entrants.members[min(number, len(entrants.members) - 1)]
            self.withheld += group.alive * paid * self.rules.withheld.deposits
            self.reserve += group.alive * self.rules.entry_fee
            group.balance, group.owed, group.adds = paid * self.net, paid, entrants.yearly_payment
            classes[(entrants.age - AGES[0]) // 4].groups.append(group)
        self.societies.append(classes)
        for age_class in classes:
            self.complete(age_class)

    def complete(self, age_class):
        for group in age_class.groups:
            if group.state == "waits" and group.balance > 100 * self.net - 1e-10:
                age_class.capital += group.alive * (age_class.credit + group.balance - 100 * self.net)
                self.reserve += group.alive * (100 * self.net - age_class.credit)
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
        age_class.years += 1
        has_started = age_class.years > rules.deferment
        annuity = min(a_head / age_class.purchase, self.cap) * has_started
        waiting = sum(group.alive * group.balance for group in age_class.groups if group.state == "waits")
        self.interest += age_class.rate * (age_class.capital + waiting)
        self.reserve -= waiting / age_class.purchase * has_started + drawing * annuity
        staying = [group for group in age_class.groups if group.state != "left"]
        for group in staying:
            if group.state == "draws":
                annuities += group.alive * annuity
                group.owed -= age_class.first * has_started if rules.refund == "less_first_annuities" else annuity
                group.balance = a_head
            else:
                group.balance += group.balance / age_class.purchase * has_started
            refund = 0 if rules.refund == "none" else max(group.owed, 0)
            refunds += deaths[group.index] * refund
            self.reserve -= deaths[group.index] * max(refund - group.balance, 0)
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
                top_up = group.top_up.amount if group.top_up and group.top_up.year == age_class.years else 0
                payment = max(min(group.adds + top_up, 100 - group.balance / self.net), 0)
                self.withheld += group.alive * payment * (1 - self.net)
                group.balance, group.owed = group.balance + payment * self.net, group.owed + payment
        self.complete(age_class)
        return annuities, refunds, purchases

    def room(self, age_class):
        return count(age_class, "waits", "draws") * self.cap * age_class.purchase - age_class.capital

    def close_the_reserve(self):
        self.reserve += self.interest - self.rules.costs * max(self.interest, 0)
        if bonus := self.rules.bonus:
            classes = [c for classes in self.societies for c in classes]
            shared = bonus.share * max(self.reserve - bonus.keep * sum(c.capital for c in classes), 0)
            takers = [c for c in classes if self.room(c) > 1e-7 and c.capital]
            capital = sum(c.capital for c in takers)
            for taker in takers:
                self.reserve -= shared * taker.capital / capital
                taker.capital += shared * taker.capital / capital

    def overflow_once(self):
        takers = [[c for c in classes if self.room(c) > 1e-7] for classes in self.societies]
        transfers = []
        for number, classes in enumerate(self.societies):
            for index, giver in enumerate(classes):
                if (surplus := -self.room(giver)) > 1e-7:
                    transfers.append((giver, -surplus))
                    withheld = surplus * self.rules.withheld.overflow
                    surplus, self.withheld, self.unclaimed = (
                        surplus - withheld,
                        self.withheld + withheld,
                        self.unclaimed - withheld,
                    )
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
        books.withheld = 0
        if year.number <= rules.societies:
            books.admit()
        books.interest = books.rate * (books.reserve + books.unclaimed)
        flows = np.zeros(3)
        for number, classes in enumerate(books.societies):
            for index, age_class in enumerate(classes):
                assert year.capital[index, number, 2] == approx(age_class.capital, abs=1e-6)
                expected = {g.index: g.alive and g.alive * (1 - lx[g.age + 1] / lx[g.age]) for g in age_class.groups}
                flows += books.live_a_year(age_class, drawn[-1][:, number, 2] if whole_members else expected)
        books.close_the_reserve()
        while books.overflow_once():
            pass
        assert [year.ledger[name][2] for name in ("annuities", "refunds", "purchases")] == approx(flows)
        if any(count(c, "waits", "draws", "left") for classes in books.societies for c in classes):
            found = [year.ledger[name][2] for name in ("unclaimed", "reserve", "withheld")]
            assert found == approx([books.unclaimed, books.reserve, books.withheld], abs=1e-6)


@pytest.mark.parametrize("seed", range(20, 30))
def test_any_rules_conserve_money(seed):
    frames = build("institutes", random_rules(seed) | {"simulation": {"runs": 30, "seed": seed}})
    assert frames["institute_runs"]["largest_imbalance"].max() < 1e-12
    last = frames["institute_ledger"].row(-1, named=True)
    assert last["class_capital"] == last["partial_deposits"] == last["unclaimed"] == 0
    assert last["reserve"] * last["charity"] == 0
