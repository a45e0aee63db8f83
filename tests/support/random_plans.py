"""Seeded random books, each with one plan `p` on short made-up tables."""

import polars as pl

STATUSES = ["x", "y", "joint", "last_survivor"]
REVERSIONS = ["y_after_x", "x_after_y"]
FURTHER_STATUSES = {"annuity": REVERSIONS, "on_move": REVERSIONS, "on_death": ["x_before_y", "y_before_x"]}
TIMINGS = ["advance", "arrears", "pro_rata"]
INTEREST = [-0.02, -0.005, 0.0, 0.01, 0.04, 0.12]
PLAIN_INTEREST = [-0.1, 0.0, 0.03]
TABLE_OF_COSTS = {"acquisition": "25‰", "collection": 0.02, "administration": 0.01, "safety": "5%"}
# The statuses of contributions that cannot have failed while a benefit on the key's status is still to fall due.
UNBROKEN = {"x": ["x"], "y": ["y"], "joint": STATUSES, "x_before_y": STATUSES, "y_before_x": STATUSES}


def random_book(generator, method, plain):
    """A `plain` plan has flat interest, whole years, and neither axes, moves nor an unnamed spouse."""
    return Draw(generator, method, plain).book()


class Draw:
    def __init__(self, generator, method, plain):
        self.random, self.method, self.plain = generator, method, plain
        self.sections = {"mortality": {}, "curves": {}, "rates": {}}
        self.plan = {"fractional": method, "reserves": True}
        self.axes = {}

    def pick(self, *options):
        return self.random.choice(options)

    def maybe(self, probability, keys):
        return keys if self.random.random() < probability else {}

    def some(self, keys):
        return {key: value for key, value in keys.items() if self.random.random() < 0.7}

    def extra(self, probability):
        """Whether to use something that a plain plan lacks."""
        return not self.plain and self.random.random() < probability

    def add(self, kind, section):
        name = f"{kind}_{len(self.sections[kind])}"
        self.sections[kind][name] = section
        return name

    def book(self):
        self.lives()
        self.modes()
        if self.extra(0.65):
            self.moves()
        self.plan["benefits"] = self.benefits()
        if self.random.random() < 0.85:
            self.plan["contributions"] = self.contributions()
            if self.random.random() < (0.15 if self.plain else 0.65):
                self.plan["benefits"] += [self.returned() for _ in range(self.pick(1, 2))]
        if self.random.random() < 0.85:
            self.plan["costs"] = self.costs()
        self.plan |= self.maybe(0.7, {"surrender": self.surrender()}) | self.maybe(0.6, {"cash_flows": True})
        self.plan |= self.maybe(0.5, {"rounding": {"step": "1/72", "direction": self.pick("up", "down", "nearest")}})
        # A returned benefit may have replaced the only amount that used an axis.
        self.axes = {name: values for name, values in self.axes.items() if f"${name}" in str(self.plan)}
        if self.axes:
            self.plan["axes"] = self.axes
        if "term" in self.axes:
            self.plan |= self.maybe(0.7, {"only": f"age_x + term <= {self.plan['x']['ages'][0] + 9}"})
        return {"name": "t", "plans": {"p": self.plan}} | {
            kind: named for kind, named in self.sections.items() if named
        }

    def death_rates(self, count):
        uniform = self.random.uniform
        return [self.pick(0.0, uniform(0, 0.01), *[uniform(0, 0.4)] * 4) for _ in range(count - 1)] + [1.0]

    def table(self, youngest, oldest):
        """The name of a new table that holds these entry ages."""
        select = self.random.random() < 0.3
        first, earliest_end = max(youngest - self.pick(0, 0, 2), 0), oldest + (2 if select else 0)
        fewest = 5 if select else 2  # with fewer rows, 0, 1 and 2+ are not taken for headers
        ages = range(first, max(earliest_end + self.pick(0, 2, 5, 7, 8, 9) + 1, first + fewest))
        columns = {name: self.death_rates(len(ages)) for name in (["0", "1", "2+"] if select else ["qx"])}
        if self.random.random() < 0.2:
            self.pick(*columns.values())[self.random.randint(earliest_end, ages[-1]) - first] = 1.0
        keys = {"select": True, "select_by": "attained_age"} if select else {}
        return self.add("mortality", {"frame": pl.DataFrame({"age": ages} | columns), "measure": "qx"} | keys)

    def life(self, months):
        youngest = self.pick(0 if self.plain else 3, 13, 60)
        oldest = youngest + (self.pick(0, 1) if months else self.pick(1, 3, 5))
        life = {"mortality": self.table(youngest, oldest), "ages": [youngest, oldest]}
        if self.extra(0.3):
            age = youngest + self.pick(1, 2, 4)
            life["then"] = {"mortality": self.table(youngest, max(age, oldest)), "age": age}
        return life | ({"months": True} if months else {})

    def lives(self):
        second = "spouse" if self.extra(0.25) else self.pick(None, "y", "y", "y")
        self.names = ["x", "y"] if second == "y" else ["x"]
        self.plan |= {name: self.life(self.extra(0.4)) for name in self.names}
        x = self.plan["x"]
        if second == "spouse":
            difference = self.pick(-3, 0, 2)
            self.plan["spouse"] = {
                "mortality": self.table(*(age + difference for age in x["ages"])),
                "age_difference": difference,
                "married": self.rates("x") if self.random.random() < 0.5 else self.pick(0.8, "35%"),
            }
        if self.extra(0.2):
            self.axes["office"] = [x["mortality"], self.table(*x["ages"])]
            x["mortality"] = "$office"
        elif self.extra(0.3):
            self.axes["sex"] = {
                "M": {"member": x["mortality"], "sum": 20, "cost": "1%"},
                "F": {"member": self.table(*x["ages"]), "sum": 35, "cost": 0.004},
            }
            x["mortality"] = "$sex.member"

    def curve(self):
        kind = self.pick("spot", "forward", "segments")
        rates = self.random.choices(INTEREST, k=self.pick(1, 3, 6))
        if kind == "segments" and self.random.random() < 0.5:
            rates = dict(zip(["0", "2", "5"], self.random.sample(INTEREST, 3), strict=True))
        name = self.add("curves", {kind: rates})
        return self.add("curves", {"of": name, "shift": self.pick("1%", -0.015)}) if self.extra(0.3) else name

    def modes(self):
        """Fewer with months, each of which multiplies the rows by 12."""
        if self.plain:
            self.plan |= {"interest": PLAIN_INTEREST, "frequency": [1, 12], "timing": TIMINGS}
            return
        months = sum("months" in self.plan[name] for name in self.names)
        count = 1 if months else 2
        if self.extra(0.6):
            curves = [self.curve() for _ in range(count)]
            self.plan["curve"] = curves if count > 1 else curves[0]
        else:
            self.plan["interest"] = self.random.sample([-0.6, -0.1, 0.0, 0.03, 0.2], count)
        self.plan["frequency"] = self.random.sample([1, 4, 5, 12], 1 if months == 2 else 2)
        self.plan["timing"] = self.random.sample(TIMINGS, 2 if months == 2 else 3)

    def date(self, late):
        """A late date lies after every early one of the same key."""
        if late and self.extra(0.2):
            self.axes.setdefault("term", self.pick([6, 9], {"from": 6, "to": 8, "step": 2}))
            date = {"year": "$term"}
        elif life := self.pick(None, None, *self.names):
            years = self.pick(6, 7, 10, 45) if late else self.random.randint(2, 5)
            date = {f"age_{life}": self.plan[life]["ages"][0] + years}
        else:
            date = {"year": self.pick(6, 7, 9, 40) if late else self.pick(0, 1, 2, 3, 5)}
        return date | ({"months": self.pick(1, 3, 6, 7, 11)} if self.extra(0.4) else {})

    def early_end(self):
        date = self.date(False)
        return date | {"year": 1} if date.get("year") == 0 else date

    def dates(self, probability):
        dates = {"from": self.date(False)} if self.random.random() < probability else {}
        return dates | ({"until": self.date(True)} if self.random.random() < probability else {})

    def rates(self, life):
        def rate():
            return self.pick(0.0, 1.0, *(round(self.random.uniform(0, 0.4), 3) for _ in range(8)))

        kind = self.pick("rate", "by_year", "frame")
        if kind == "frame":
            first = self.plan[life]["ages"][0] + self.pick(0, 0, 2)
            ages = range(first, first + self.pick(4, 12))
            return self.add("rates", {"frame": pl.DataFrame({"age": ages, "rate": [rate() for _ in ages]})})
        written = ["100%" if share == 1 else share for share in (rate() for _ in range(4))]
        return self.add("rates", {kind: written if kind == "by_year" else written[0]})

    def move(self, keys):
        life = keys.get("life", "x")
        move = keys | {"rate": self.rates(life)} | self.dates(0.3)
        if self.method in ("linear_status", "woolhouse"):
            move |= self.maybe(0.5, {"times_a_year": 1})
        else:
            move |= self.maybe(0.85, {"times_a_year": self.pick(1, 2, 4, 5, 12)})
        if "y" in self.names:
            condition = self.pick(*STATUSES, *["x_after_y" if life == "x" else "y_after_x"] * 4)
            move |= self.maybe(0.3 if life == "x" else 0.7, {"while": condition})
        return move

    def moves(self):
        states, moves = {}, []
        for name, leaves in [("ill", "active"), ("retired", self.pick("active", "ill"))][: self.pick(0, 1, 1, 2)]:
            states[name] = {"mortality": self.table(*self.plan["x"]["ages"])} if self.extra(0.7) else {}
            moves.append({"to": name} | ({} if leaves == "active" else {"leaves": leaves}))
            moves += [{"leaves": name, "to": "active"}] * self.pick(0, 1)
        running = ["active", *states]
        if not states or self.extra(0.5):
            states["lapsed"] = {"ends": True}
            moves.append({"to": "lapsed"} | self.maybe(0.4, {"leaves": self.pick(*running)}))
        if "y" in self.names and self.extra(0.7):
            states["remarried"] = {"ends": True}
            moves.append({"to": "remarried", "life": "y"} | self.maybe(0.4, {"leaves": self.pick(*running)}))
        self.random.shuffle(moves)
        self.plan |= {"states": states, "moves": [self.move(keys) for keys in moves]}

    def state(self):
        running = [name for name, keys in self.plan.get("states", {}).items() if "ends" not in keys]
        return self.maybe(0.5, {"state": self.pick("active", *running)}) if "moves" in self.plan else {}

    def status(self, pay=None):
        return self.pick(*STATUSES, *FURTHER_STATUSES.get(pay, []) * 2) if "y" in self.names else "x"

    def amount(self):
        if "sex" in self.axes and self.extra(0.5):
            return "$sex.sum"
        if len(self.axes) < 2 and self.extra(0.12):
            self.axes["cover"] = [12.5, 250.0]
            return "$cover"
        return self.pick(1, 12.5, 100)

    def amounts(self):
        changes = [{}, {"step": 5}, {"step": -0.005}, {"growth": 0.03}, {"growth": -0.02}, {"growth": 0.5}]
        change = {"step": 5, "growth": self.pick(0.03, -0.02)} if self.extra(0.15) else self.pick(*changes)
        return {"amount": self.pick([100, 20, 300], [1, 50]) if self.extra(0.25) else self.amount()} | change

    def benefit(self):
        pay = self.pick("annuity", "annuity", "on_death", "on_death", "on_survival")
        leg = {"pay": pay, "on": self.status(pay)} | self.state()
        if pay == "on_survival":
            return leg | {"amount": self.amount(), "at": self.date(self.pick(False, True))}
        if pay == "annuity" and leg["on"] in STATUSES:
            leg |= self.maybe(0.5, {"guarantee_years": self.pick(1, 5, 40)})
        if pay == "on_death" and self.extra(0.7):
            leg["paid"] = self.pick("start", "middle", "end")
        return leg | self.amounts() | self.dates(0.55)

    def on_move(self):
        move = self.pick(*self.plan["moves"])
        leg = {"pay": "on_move", "to": move["to"]} | self.maybe(0.4, {"state": move.get("leaves", "active")})
        return leg | self.maybe(0.4, {"on": self.status("on_move")}) | self.amounts() | self.dates(0.4)

    def benefits(self):
        legs = [self.benefit() for _ in range(self.pick(1, 2, 3, 3))]
        if "spouse" in self.plan:
            legs.append({"pay": "annuity", "on": "spouse"} | self.state() | self.amounts() | self.dates(0.5))
        if "moves" in self.plan and self.extra(0.7):
            legs.append(self.on_move())
        if self.random.random() < 0.25:
            legs.append({"pay": "on_death", "on": "x", "amount": "single_premium", "until": {"year": 1}})
        return legs

    def contributions(self):
        paying = {"on": self.status()} | self.state()
        paying |= self.pick({}, {"timing": "arrears"}, {"timing": "pro_rata"}, {"invested": "period_end"})
        paying |= self.maybe(0.5, {"frequency": 4 if self.plain else self.pick(1, 4, 5, 12)})
        if self.random.random() < 0.5:
            paying["until"] = self.date(True)
        if self.random.random() < 0.35:
            paying["from"] = self.date(False)
        factors = self.pick([1, 0.5], [0.5, 1, 1, 2], [1, 0, 1.5], [2, 1, 1, 0])
        paying |= self.pick({}, {}, {"growth": self.pick("6%", -0.1)}, {"by_year": factors})
        collected = self.some({"frequency": self.pick(1, 12), "fee": 2.4, "surcharge": "5%"})
        paying |= self.maybe(0.4, {"collected": collected})
        entries = [{"entry": {key: 0.5}} for key in ("share", "amount", "instalments")]
        return paying | self.pick({}, {"annual": 0.01}, *entries)

    def returned(self):
        """A benefit that returns the contributions."""
        pay = self.pick("on_death", "on_death", "on_survival", *["on_move"] * 2 * ("moves" in self.plan))
        if pay == "on_move":
            leg = {key: value for key, value in self.on_move().items() if key not in ("step", "growth")}
        elif pay == "on_death":
            leg = {"pay": pay, "on": self.status(pay)} | self.state() | self.dates(0.3)
            leg |= {"paid": self.pick("start", "middle")} if self.extra(0.6) else {}
            # All that is paid in comes back in the end, which leaves no price unless interest outruns `accrues`.
            if "until" not in leg and self.random.random() < 0.8:
                leg["until"] = self.date(True) if "from" in leg else self.early_end()
        else:
            leg = {"pay": pay, "on": self.status()} | self.state() | {"at": self.date(self.pick(False, True))}
        paying = self.plan["contributions"]
        unbroken = "y" not in self.names or paying["on"] in ["last_survivor", *UNBROKEN.get(leg.get("on"), [])]
        leg |= {"amount": "contributions"} | self.maybe(0.5, {"accrues": self.pick("2%", -0.3, -0.3)})
        return leg | ({} if unbroken and "state" not in paying else {"with_waived": True})

    def cost(self, of):
        cost = {"of": of, "rate": self.pick("2‰", "1%", 0.03)} if of else {"amount": self.pick(0.3, 2)}
        if of and "sex" in self.axes and self.extra(0.4):
            cost["rate"] = "$sex.cost"
        elif of and len(self.axes) < 2 and self.extra(0.06):
            self.axes["loading"] = ["1%", "2.5%"]
            cost["rate"] = "$loading"
        cost |= self.dates(0.45) if self.random.random() < 0.8 else {"until": self.early_end()}
        if of == "contribution_sum" and "until" not in cost | self.plan.get("contributions", {}):
            cost["until"] = self.date(True)
        return cost | self.maybe(0.4, {"zillmer": True})

    def costs(self):
        if self.random.random() < 0.25:
            return self.some(TABLE_OF_COSTS) or TABLE_OF_COSTS
        kinds = [None, "sum", "contribution", "contribution_sum", "benefits"]
        return [self.cost(of) for of in self.random.choices(kinds, k=self.pick(2, 4, 6))]

    def surrender(self):
        deduction = self.some({"rate": "2%", "min": 0.05, "max": 1.5})
        return self.some(
            {"spread_years": self.pick(1, 3, 5, 40), "share": self.pick(1.0, "90%"), "deduction": deduction}
        )
