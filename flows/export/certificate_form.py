"""A certificate's words, with blanks for the facts of one quote.

`quote --output` fills the blanks here and the site's calculator in the browser, so both say the same.
"""

import json
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

from tarifwerk.config.dictionary import Table
from tarifwerk.config.metadata import MortalityRecord, TableMetadata
from tarifwerk.transforms.ages import AGE_RULES
from tarifwerk.transforms.tariffs.scaling import paid_column

from ..store.release import Release
from . import columns, wording
from .display import Display, Style
from .plan_words import PlanWords
from .quotes import IN_FORCE
from .stored_sentences import stored_sentence

MARK = "\0"  # sets a blank off within a sentence; no name that a book gives can hold it
AGES = ("age_x", "months_x", "age_y", "months_y")
EXACT, SHORT = Style("money", 4), Style("money")
FACTOR, PLAIN, DAY = Style("number", 6), Style("integer"), Style("date")


@dataclass(frozen=True)
class Blank:
    fact: str
    style: Style
    times: float = 1.0

    def __str__(self) -> str:
        return f"{MARK}{json.dumps(asdict(self))}{MARK}"


Cell = Sequence[str | Blank]


def sentence(text: str) -> Cell:
    """From a message that has been given blanks as its values. It must hold no other text of a user's."""
    pieces = [json.loads(piece) if place % 2 else piece for place, piece in enumerate(text.split(MARK))]
    return [one if isinstance(one, str) else Blank(one["fact"], Style(**one["style"]), one["times"]) for one in pieces]


@dataclass(frozen=True)
class Row:
    cells: Sequence[Cell]
    when: Sequence[str] = ()  # facts that must all be given, and not be 0
    unless: Mapping[str, Any] = field(default_factory=dict)  # facts, each with a value that it must not have
    is_sum: bool = False


class Section(NamedTuple):
    name: str
    heading: str
    columns: Sequence[str]  # their headings, but for the first
    rows: Sequence[Row]


def _term(name: str, *value: str | Blank, when: Sequence[str] = ()) -> Row:
    return Row([[name], value], when)


class _WordsWithBlanks(PlanWords):
    def scaled(self, amount: float) -> str:
        return str(Blank("scale", SHORT, amount))

    def date(self, end: str, key: str, years: int | str, months: int) -> str:
        if not isinstance(years, str):
            return super().date(end, key, years, months)
        words = {str(label): self.date(end, key, own, months) for label, own in self.metadata["years"][years]}
        return str(Blank(f"key.{years[1:].partition('.')[0]}", Style("text", words=words)))


class CertificateForm:
    def __init__(
        self,
        release: Release,
        table: Table,
        metadata: TableMetadata,
        mortality: Mapping[str, MortalityRecord],
        frequencies: Sequence[int],
    ) -> None:
        """`metadata` is that of one variant, with its legs."""
        self.release, self.metadata, self.mortality = release, metadata, mortality
        self.table = replace(table, metadata=metadata | {"variants": [({}, {})]})
        self.display, self.frequencies = Display.of(release), frequencies
        self._, self.words = self.display.gettext, _WordsWithBlanks(self.display, metadata)
        self.columns = {column.name: column for column in table.columns}

    def _heading(self, name: str) -> str:
        return columns.heading(self.display, self.table, self.columns[name])

    def _price(self, name: str, unrounded: Style = EXACT) -> Blank:
        is_charged = name.startswith("charged_")
        return Blank(name, columns.style(self.display, self.table, self.columns[name]) if is_charged else unrounded)

    def _paid(self, price: str) -> Blank:
        return self._price(paid_column(self.columns, price), SHORT)

    def _how_often(self, fact: str) -> Blank:
        known = (self.metadata.get("collected_frequency"), self.metadata["contribution_frequency"], *self.frequencies)
        words = {str(count): columns.how_often(self.display, count) for count in known if count}
        return Blank(fact, Style("text", words=words))

    def _answer(self) -> Iterator[Row]:
        _, basis = self._, self.words.basis_of_price
        once = _("The member pays {amount} once ({basis}).", amount=self._paid("single_premium"), basis=basis(False))
        yield Row([sentence(once)], ["pays_once"])
        if self.words.paying:
            amount, entry = self._paid("instalment"), self._paid("entry_payment")
            terms = f"{self._how_often('collected_a_year')} {self.words.course()}".strip()
            text = _("The member pays {amount} {terms} ({basis}).", amount=amount, terms=terms, basis=basis(True))
            yield Row([sentence(text)], ["pays_instalments"])
            text = _("On joining, {amount} is due as well.", amount=entry)
            yield Row([sentence(text)], ["pays_instalments", entry.fact])

    def _notes(self) -> Iterator[Row]:
        _ = self._
        yield Row([[_("Rounding charges 0. Ask for a larger benefit.")]], ["rounds_to_zero"])
        if self.metadata.get("follows_instalments"):
            text = _("Costs or returns follow the instalments, so this single premium is only their present value.")
            yield Row([[text]], ["pays_once"])
        yield Row([[_("This quote is not in the tariff. It was computed from the release's basis.")]], ["computed"])
        for life, name in (("x", self.metadata["mortality_x"]), ("y", self.metadata["mortality_y"])):
            record, who = self.mortality[name] if name else MortalityRecord(), getattr(self.display, life)
            for fact, year, text in (
                ("entry_year", record.get("valuation_year"), _("entry in {year}", year=record.get("valuation_year"))),
                (f"birth_year_{life}", record.get("birth_year"), _("birth in {year}", year=record.get("birth_year"))),
            ):
                note = _(
                    "The mortality of {life} is that for {generation}, and not for {year}.",
                    life=who,
                    generation=text,
                    year=Blank(fact, PLAIN),
                )
                yield from [Row([sentence(note)], [fact], {fact: year})] if year else []

    def _inputs(self) -> Iterator[Row]:
        _ = self._
        rules = Style("text", words={rule: _(text) for rule, text in AGE_RULES.items()})
        yield _term(_("Date of birth of {x}"), Blank("born_x", DAY), when=["born_x"])
        yield _term(_("Date of birth of {y}"), Blank("born_y", DAY), when=["born_y"])
        yield _term(_("Day of entry"), Blank("on", DAY), when=["on"])
        yield _term(_("Age rule"), Blank("age_rule", rules), when=["age_rule"])
        for name in AGES:
            if name.startswith("months"):
                yield _term(_(columns.HEADINGS[name]), Blank(f"key.{name}", PLAIN), when=[f"key.{name}"])
            elif name in self.columns:
                yield _term(self._heading(name), Blank(f"key.{name}", PLAIN))
        has_annuity = any(leg["pay"] == "annuity" for leg in self.words.legs)
        for name in (name for name in self.table.key if name not in AGES and (has_annuity or name != "timing")):
            style = columns.style(self.display, self.table, self.columns[name])
            yield _term(self._heading(name), Blank(f"key.{name}", style))
        for name, text in (
            ("benefit", _("Benefit asked for")),
            ("contribution", _("Yearly contribution offered")),
            ("single_premium", _("Single premium offered")),
        ):
            yield _term(text, Blank(f"asked.{name}", SHORT), when=[f"asked.{name}"])

    def _working(self) -> Iterator[Row]:
        _ = self._
        for number, text in enumerate(self.words.benefits(), 1):
            figures = [Blank(f"factor_{number}", FACTOR)], [Blank(f"benefit_{number}", EXACT)]
            yield Row([sentence(text), *figures], [f"is_worth_{number}"])
            void = _("{benefit}: worth nothing at this age", benefit=text)
            yield Row([sentence(void), *figures], unless={f"is_worth_{number}": True})
        yield Row([[self._heading("single_premium")], [], [self._price("single_premium")]], is_sum=True)
        if self.metadata["costs"]:
            loadings = _("returning gross payments in place of net ones")
            for name, text in (self.words.costs() | {"returned_loadings": loadings}).items():
                when = [f"cost_{name}"] * (name == "returned_loadings")
                yield Row([sentence(f"{_('Costs')}: {text}"), [], [Blank(f"cost_{name}", EXACT)]], when)
            yield Row([[self._heading("gross_single_premium")], [], [self._price("gross_single_premium")]], is_sum=True)
        if self.words.paying:
            annuity = Blank("contribution_annuity", FACTOR)
            yield Row([[_("Contributions of 1 a year")], [annuity], []], ["pays_instalments"])

    def _prices(self) -> Section:
        _, known = self._, self.columns
        bases = {"": _("Net"), "gross_": _("Gross"), "collected_": _("Collected"), "charged_": _("Charged")}
        bases = {one: word for one, word in bases.items() if {f"{one}single_premium", f"{one}instalment"} & {*known}}

        def row(name: Cell, price: str, shown: Container[str] = bases, when: Sequence[str] = ()) -> Row:
            cells = ([self._price(one + price)] if one + price in known and one in shown else [] for one in bases)
            return Row([name, *cells], when)

        rows = [row([_("Single premium")], "single_premium")]
        if self.words.paying:
            rows.append(row([_("Entry payment")], "entry_payment", when=[paid_column(known, "entry_payment")]))
            rows.append(row([_("Annual contribution")], "annual_contribution"))
            # Instalments may be collected more or less often than they are priced.
            periods = {"instalments_a_year": ("", "gross_"), "collected_a_year": ("collected_", "charged_")}
            for fact, shown in periods.items() if "fee" in self.metadata else [("instalments_a_year", bases)]:
                rows.append(row([f"{_('Instalment')}, ", self._how_often(fact)], "instalment", shown))
        return Section("prices", _("Prices"), [*bases.values()], rows)

    def _in_force(self) -> Iterator[Row]:
        _ = self._
        alive = Style("text", words={key: _(word) for key, word in columns.VALUE_WORDS["alive"].items()})
        yield _term(_("Years since entry"), Blank("year", PLAIN), when=["has.year"])
        yield _term(_("Alive"), Blank("alive", alive), when=["alive"])
        yield _term(_("State"), Blank("state", Style("text", words={"active": _("active")})), when=["state"])
        for name in IN_FORCE:
            yield _term(_(columns.HEADINGS.get(name, columns.label(name))), Blank(name, EXACT), when=[f"has.{name}"])

    def _sources(self) -> Iterator[Row]:
        _, display, manifest = self._, self.display, self.release.manifest
        for term, name in wording.mortality_of(display, self.metadata):
            record = self.mortality[name]
            texts = [f"{name}: {stored_sentence(display, record['source'])}."]
            texts += [stored_sentence(display, text) for text in (*record["adjustments"], record["closing"])]
            texts += [f"{_('Improvement')}: {record['improvement']['source']}."] if "improvement" in record else []
            yield _term(term, " ".join(texts))
        if "curve" in self.columns:
            sources = {
                name: f"{name}: {stored_sentence(display, one['source'])}" for name, one in manifest.curves.items()
            }
            yield _term(_("Curve"), Blank("key.curve", Style("text", words=sources)))
        used = [
            *(move["rate"] for move in self.metadata.get("moves", ())),
            self.metadata.get("spouse", {}).get("married"),
        ]
        for name, record_of_rates in manifest.rates.items():
            if name in used:
                yield _term(_("Rates"), f"{name}: {stored_sentence(display, record_of_rates['source'])}")

    def _basis(self) -> Iterator[Row]:
        _, release = self._, self.release
        yield from (_term(name, *sentence(text)) for name, text in self.words.other_terms())
        yield from self._sources()
        yield _term(_("Method"), f"{_(wording.METHODS[self.metadata['fractional']])} {_(wording.CONVENTIONS)}")
        day = self.display.day(release.manifest.created)
        text = _("{book} {version}, published {day}", book=release.book, version=release.version, day=day)
        yield _term(_("Release"), text)
        yield _term("SHA-256", release.sha256)
        yield _term(_("Issued"), Blank("issued", DAY))

    def sections(self) -> list[Section]:
        _ = self._
        return [
            Section("pays", "", [], list(self._answer())),
            Section("notes", "", [], list(self._notes())),
            Section("inputs", _("Inputs"), [], list(self._inputs())),
            Section("working", _("Working"), [_("Factor"), _("Present value")], list(self._working())),
            self._prices(),
            Section("in-force", _("The policy in force, before that day's payments"), [], list(self._in_force())),
            Section("basis", _("Basis"), [], list(self._basis())),
        ]
