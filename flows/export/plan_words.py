"""A plan's terms in plain words."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

from tarifwerk.config.metadata import LINEAR_METHODS, TableMetadata

from .catalogue import N_
from .columns import VALUE_WORDS, how_often
from .display import Display

Terms = list[tuple[str, str]]
Json = Mapping[str, Any]

KINDS = {
    "annuity": N_("Annuity of {amount} a year"),
    "on_death": N_("Death benefit of {amount}"),
    "on_survival": N_("Survival benefit of {amount}"),
    "on_move": N_("Sum of {amount}"),
}
RETURNED = {
    "single_premium": N_("Return of the single premium"),
    "contributions": N_("Return of the instalments paid so far"),
}
WHILE = {
    "x": N_("while {x} lives"),
    "y": N_("while {y} lives"),
    "joint": N_("while both live"),
    "last_survivor": N_("while at least one lives"),
    "y_after_x": N_("to {y} after the death of {x}"),
    "x_after_y": N_("to {x} after the death of {y}"),
    "spouse": N_("for life to the spouse whom {x} leaves"),
}
ALIVE = WHILE | {
    "x": N_("if {x} lives"),
    "y": N_("if {y} lives"),
    "joint": N_("if both live"),
    "last_survivor": N_("if at least one lives"),
}
CONDITIONS = WHILE | {"y_after_x": N_("while only {y} lives"), "x_after_y": N_("while only {x} lives")}
DEATH = {
    "x": N_("on the death of {x}"),
    "y": N_("on the death of {y}"),
    "joint": N_("on the first death"),
    "last_survivor": N_("on the second death"),
    "x_before_y": N_("if {x} dies before {y}"),
    "y_before_x": N_("if {y} dies before {x}"),
}
PAID = {
    "start": N_("paid at the start of the period"),
    "middle": N_("paid in the middle of the period"),
    "end": N_("paid at the end of the period"),
}
# For a policy year, for any time since entry, and for an age.
DATES = {
    "start": (N_("from the {nth} year"), N_("from {time} after entry"), N_("from age {age}")),
    "until": (N_("until the end of the {nth} year"), N_("until {time} after entry"), N_("until age {age}")),
    "at": (N_("at the end of the {nth} year"), N_("{time} after entry"), N_("at age {age}")),
}
AGE_OF_ONE = {
    "start": N_("once {life} is {age}"),
    "until": N_("until {life} is {age}"),
    "at": N_("when {life} is {age}"),
}
ORDINALS = (
    *(N_("first"), N_("second"), N_("third"), N_("fourth"), N_("fifth")),
    *(N_("sixth"), N_("seventh"), N_("eighth"), N_("ninth"), N_("tenth")),
)
ENDINGS = {1: N_("{number}st"), 2: N_("{number}nd"), 3: N_("{number}rd")}
BASES = {
    "sum": N_("{rate} of the sum"),
    "contribution": N_("{rate} of each gross payment"),
    "contribution_sum": N_("{rate} of the contribution sum"),
    "benefits": N_("{rate} of the benefits"),
}
USUAL_COSTS = {
    "acquisition": N_("acquisition {rate} of the sum at entry"),
    "collection": N_("collection {rate} of each gross payment"),
    "administration": N_("administration {rate} of the sum a year"),
    "safety": N_("safety {rate} of the benefits"),
}
ROUNDINGS = {
    "up": N_("Charged prices are rounded up to a multiple of {step}."),
    "down": N_("Charged prices are rounded down to a multiple of {step}."),
    "nearest": N_("Charged prices are rounded to the nearest multiple of {step}."),
}


class PlanWords:
    def __init__(self, display: Display, metadata: TableMetadata) -> None:
        """`metadata` is that of one variant. The benefits need its `legs`."""
        self.display, self.metadata, self._ = display, metadata, display.gettext
        self.paying = metadata.get("contributions") or {}
        self.legs = [leg for leg in metadata.get("legs", ()) if leg["column"].startswith("benefit_")]

    def scaled(self, amount: float) -> str:
        """An amount that grows with the size of the benefits."""
        return self.display.amount(amount)

    def _ordinal(self, number: int) -> str:
        if 1 <= number <= len(ORDINALS):
            return self._(ORDINALS[number - 1])
        ending = ENDINGS.get(number % 10) if number // 10 % 10 != 1 else None
        return self._(ending or N_("{number}th"), number=number)

    def _years(self, years: int | str) -> str:
        return self._("one year") if years == 1 else self._("{count} years", count=years)

    def date(self, end: str, key: str, years: int | str, months: int) -> str:
        """Years that an axis gives are named by it."""
        by_year, by_time, by_age = DATES[end]
        years = f"[{years[1:]}]" if isinstance(years, str) else years
        more = self._("one month") if months == 1 else self._("{count} months", count=months)
        if key != "year":
            age = self._("{first} and {second}", first=years, second=more) if months else str(years)
            life = self.display.x if key == "age_x" else self.display.y
            return self._(AGE_OF_ONE[end] if self.metadata.get("mortality_y") else by_age, age=age, life=life)
        if months:
            time = self._("{first} and {second}", first=self._years(years), second=more) if years else more
            return self._(by_time, time=time)
        if isinstance(years, str):
            return self._(by_time, time=self._years(years))
        if not years and end == "at":
            return self._("at entry")
        return self._(by_year, nth=self._ordinal(years + (end == "start")))

    def _dates(self, dated: Json) -> list[str]:
        return [
            self.date(end, key, years, dated[end].get("months", 0))
            for end in DATES
            for key, years in dated.get(end, {}).items()
            if key != "months"
        ]

    def _state(self, name: str) -> str:
        return self._(VALUE_WORDS["state"].get(name, "{name}"), name=name)

    def basis_of_price(self, is_instalment: bool) -> str:
        """Whether it is net or gross, and what else is in it."""
        _, own = self._, self.metadata
        extras = {
            (True, True): _("with fee and surcharge"),
            (True, False): _("with fee"),
            (False, True): _("with surcharge"),
        }.get((bool(own.get("fee")), bool(own.get("surcharge"))))
        words = [_("gross") if own["costs"] else _("net"), is_instalment and extras, own["exact_step"] and _("rounded")]
        return ", ".join(word for word in words if word)

    def _course_of_benefit(self, leg: Json) -> Iterator[str]:
        _, percent = self._, self.display.percent
        if step := leg.get("step"):
            change = N_("rising by {step} a year") if step > 0 else N_("falling by {step} a year")
            yield _(change, step=self.scaled(abs(step)))
        if leg.get("growth"):
            yield _("growing by {rate} a year", rate=percent(leg["growth"]))
        if leg.get("accrues"):
            yield _("with interest at {rate}", rate=percent(leg["accrues"]))
        if leg.get("with_waived"):
            yield _("waived instalments included")
        if leg.get("guarantee_years"):
            yield _("guaranteed for {time}", time=self._years(leg["guarantee_years"]))

    def _benefit(self, leg: Json) -> str:
        _, amount, pay = self._, leg["amount"], leg["pay"]
        if isinstance(amount, str):
            what = _("Yearly return of the single premium") if pay == "annuity" else _(RETURNED[amount])
        else:
            amounts = map(self.scaled, amount if isinstance(amount, list) else [amount])
            what = _(KINDS[pay], amount=_(", a year later ").join(amounts))
        words = [what, _({"annuity": WHILE, "on_death": DEATH}.get(pay, ALIVE)[leg["on"]]) if "on" in leg else ""]
        words += [_("in the state {state}", state=self._state(leg["state"]))] if "state" in leg else []
        words += [_("at a move to {state}", state=self._state(leg["to"]))] if "to" in leg else []
        paid = [_(PAID[leg["paid"]])] if "paid" in leg else []
        dates = self._dates(leg)
        if dates and leg.get("on") == "spouse":  # they bound the death, and not her annuity
            dates = [_("for a death in the time {dates}", dates=" ".join(dates))]
        return ", ".join([" ".join(filter(None, words)), *dates, *paid, *self._course_of_benefit(leg)])

    def benefits(self) -> list[str]:
        return list(map(self._benefit, self.legs))

    def _cost(self, cost: Json) -> str:
        _, dates = self._, self._dates(cost)
        size = _(BASES[cost["of"]], rate=self.display.percent(cost["rate"])) if "of" in cost else None
        if cost.get("of", "sum") == "sum":
            is_once = cost.get("until") == {"year": 1} and "start" not in cost
            dates = [_("at entry")] if is_once else [_("a year"), *dates]
        return " ".join([size or self.display.amount(cost["amount"]), *dates, *["(Zillmer)"] * cost["zillmer"]])

    def costs(self) -> dict[str, str]:
        """By the names that they have in the working, after cost_."""
        costs: Mapping[str, float] | Sequence[Json] = self.metadata.get("costs") or ()
        if isinstance(costs, Mapping):
            percent = self.display.percent
            return {name: self._(USUAL_COSTS[name], rate=percent(rate)) for name, rate in costs.items() if rate}
        return {str(number): self._cost(cost) for number, cost in enumerate(costs, 1)}

    def course(self) -> str:
        """When contributions start and end, and how they change."""
        words = self._dates(self.paying)
        if {"age_x", "age_y"} & {*self.paying.get("start", ())}:  # the member may be older at entry
            words[0] = self._("{date} at the earliest", date=words[0])
        if growth := self.paying.get("growth"):
            words.append(self._("growing by {rate} a year", rate=self.display.percent(growth)))
        if factors := self.paying.get("by_year"):
            between = "; " if self.display.marks.decimal == "," else ", "
            listed = between.join(self.display.number(factor, 0, 10) for factor in factors)
            words.append(self._("times the factor of the policy year ({factors}, and so on)", factors=listed))
        return ", ".join(words)

    def _collected(self, terms: Json) -> str:
        _ = self._
        added = [_("a fee of {amount} a year", amount=self.display.amount(terms["fee"]))] * bool(terms["fee"])
        added += [_("a surcharge of {rate}", rate=self.display.percent(terms["surcharge"]))] * bool(terms["surcharge"])
        extras = _("{first} and {second}", first=added[0], second=added[1]) if added[1:] else "".join(added)
        if "frequency" in terms:
            often = how_often(self.display, terms["frequency"])
            return _("Collected {often} with {extras}.", often=often, extras=extras or _("no fee"))
        return _("Collected with {extras}.", extras=extras or _("no fee"))

    def _at_entry(self, key: str, value: float) -> str:
        if key == "share":
            return self._("{rate} of the single premium", rate=self.display.percent(value))
        if key == "instalments":
            return self._("{count} × the instalment", count=self.display.number(value, 0, 10))
        return self.display.amount(value)

    def contributions(self) -> str:
        _, paying = self._, self.paying
        words = [_("Paid {timing}", timing=_(VALUE_WORDS["timing"][paying["timing"]])), _(WHILE[paying.get("on", "x")])]
        words += [_("in the state {state}", state=self._state(paying["state"]))] if "state" in paying else []
        words += [how_often(self.display, paying["frequency"])] if "frequency" in paying else []
        sentences = [f"{', '.join(filter(None, [*words, self.course()]))}."]
        sentences += [self._collected(paying["collected"])] if "collected" in paying else []
        sentences += [
            _("On joining: {payment}.", payment=self._at_entry(*one)) for one in paying.get("entry", {}).items()
        ]
        if "annual" in paying:
            amount = self.display.amount(paying["annual"])
            sentences.append(_("Fixed at {amount} a year; the entry payment is what remains.", amount=amount))
        if paying.get("invested"):
            sentences.append(_("An instalment earns interest from the end of its period."))
        return " ".join(sentences)

    def _surrender(self) -> str:
        _, own, amount, percent = self._, self.metadata, self.display.amount, self.display.percent
        words = [_("{rate} of the reserve", rate=percent(own["surrender_share"]))]
        if own["spread_years"] and own["costs"]:
            words.append(_("with the Zillmer costs spread over {time}", time=self._years(own["spread_years"])))
        if own["deduction_rate"] or own["deduction_min"]:
            rate, whole, most = percent(own["deduction_rate"]), self.scaled(own["amount"]), own["deduction_max"]
            words.append(_("less {rate} of what the reserve lacks to {amount}", rate=rate, amount=whole))
            words += [_("at least {amount}", amount=amount(own["deduction_min"]))] * bool(own["deduction_min"])
            words += [] if most is None else [_("at most {amount}", amount=amount(most))]
        return f"{', '.join(words).removesuffix('.')}."

    def _rounding(self, exact: str) -> str:
        step = Fraction(exact)
        is_decimal = 10**9 % step.denominator == 0
        words = self.display.amount(float(step)) if is_decimal or self.display.coins else exact
        return self._(ROUNDINGS[self.metadata["direction"] or "nearest"], step=words)

    def _move(self, move: Json) -> str:
        _, entered = self._, self.metadata["states"].get(move["to"], {})
        leaves = (
            self._state(move.get("leaves", "active")) if move["life"] == "x" or "leaves" in move else _("any state")
        )
        life, times = getattr(self.display, move["life"]), move.get("times_a_year", 12)
        words = [
            _(
                "{life} goes from {state} to {to} at the rates {rate}",
                **{**move, "life": life, "state": leaves, "to": self._state(move["to"])},
            )
        ]
        words += [_(CONDITIONS[move["condition"]])] if "condition" in move else []
        words += [
            *self._dates(move),
            how_often(self.display, 1 if self.metadata["fractional"] in LINEAR_METHODS else times),
        ]
        after = [_("The table there is {table}.", table=entered["mortality"])] if "mortality" in entered else []
        return " ".join([f"{', '.join(words)}.", *([_("That ends the plan.")] if entered.get("ends") else after)])

    def _spouse(self, spouse: Json) -> str:
        _, share, years = self._, spouse["married"], spouse["age_difference"]
        age = (
            N_("{time} older than {x}")
            if years > 0
            else N_("{time} younger than {x}")
            if years
            else N_("as old as {x}")
        )
        return _(
            "On the table {table}, and {age}. Married: {married}.",
            table=spouse["mortality"],
            age=_(age, time=self._years(abs(years))),
            married=_("by the rates {rate}", rate=share) if isinstance(share, str) else self.display.percent(share),
        )

    def other_terms(self) -> Terms:
        """All but the benefits and the costs."""
        _, own = self._, self.metadata
        terms = [
            (_("Contributions"), self.paying and self.contributions()),
            (_("Surrender value"), "surrender_share" in own and self._surrender()),
            (_("Rounding"), (step := own.get("exact_step")) and self._rounding(step)),
            (_("Moves"), " ".join(map(self._move, own.get("moves", ())))),
            (_("Spouse"), "spouse" in own and self._spouse(own["spouse"])),
        ]
        return [(name, str(text)) for name, text in terms if text]

    def terms(self) -> Terms:
        _ = self._
        return [
            (_("Benefits"), " ".join(f"{text.removesuffix('.')}." for text in self.benefits())),
            (_("Costs"), "; ".join(self.costs().values()) or _("None: the prices are net.")),
            *self.other_terms(),
            *([(_("Only where"), self.metadata["only"])] if "only" in self.metadata else []),
        ]
