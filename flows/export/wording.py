"""A release's basis in plain words. Pages, workbooks and certificates say the same."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import Any

from tarifwerk.config.dictionary import BESIDE_TARIFF, Table
from tarifwerk.config.metadata import MortalityRecord, TableMetadata, each_variant
from tarifwerk.transforms.ages import AGE_RULES

from ..store.release import Release
from .catalogue import N_
from .columns import HEADINGS, heading, label, style, table_heading
from .display import Display
from .plan_words import PlanWords, Terms
from .stored_sentences import stored_sentence

Variant = tuple[dict[str, Any], TableMetadata]  # the values of some axes, and what holds there

METHODS = {
    "udd": N_("Uniform distribution of deaths over the year, for each life (udd)."),
    "linear_status": N_("The probability that a payment falls due is linear between whole years (linear_status)."),
    "constant_force": N_("Each life's force of mortality is constant within the year (constant_force)."),
    "woolhouse": N_("Payments within the year follow Woolhouse's rule, (m − 1) / 2m (woolhouse)."),
}
CONVENTIONS = N_(
    "Lives are independent. Ages at entry are taken as exact. "
    "A death benefit is paid at the end of the period of death, unless its plan says otherwise."
)
STUDY_TERMS = {
    "date": N_("Date"),
    "age_rule": N_("Ages at entry"),
    "min_members": N_("Smallest group shown"),
    "runs": N_("Simulated runs"),
    "seed": N_("Seed"),
}
MOST_WORDINGS = 12


def choices(values: Sequence[Any]) -> str:
    """Sorted values, for a message."""
    return ", ".join(map(str, values)) if len(values) <= 12 else f"{len(values)} values, {values[0]} to {values[-1]}"


def section_of(table: Table) -> tuple[str, str]:
    """The same for all tables that one section of the book gives."""
    family = "tariff" if table.kind in BESIDE_TARIFF else table.kind.partition("_")[0]
    return family, table.name.removeprefix(table.kind)


def plan_variants(release: Release, plan: str) -> list[Variant]:
    """Each with the legs of its working."""
    tariff, working = (each_variant(release.tables[f"{kind}_{plan}"].metadata) for kind in ("tariff", "working"))
    return [(key, own | {"legs": other["legs"]}) for (key, own), (_, other) in zip(tariff, working, strict=True)]


def _for_each(display: Display, variants: Sequence[Variant], terms_of: Callable[[TableMetadata], Terms]) -> Terms:
    """A term that the axes change is given for each of its wordings, with the values that have it."""
    keys = defaultdict[str, dict[str, list[dict[str, Any]]]](dict)
    for key, metadata in variants:
        for name, text in terms_of(metadata):
            keys[name].setdefault(text, []).append(key)
    terms = []
    for name, by_text in keys.items():
        for text, (first, *others) in list(by_text.items())[:MOST_WORDINGS]:
            shared = [f"{axis} = {value}" for axis, value in first.items() if all(o[axis] == value for o in others)]
            terms.append((f"{name} ({', '.join(shared)})" if shared and len(by_text) > 1 else name, text))
        if (more := len(by_text) - MOST_WORDINGS) > 0:
            terms.append((name, display.gettext("And so on, for {count} more values of the axes.", count=more)))
    return terms


def mortality_of(display: Display, metadata: TableMetadata) -> Iterator[tuple[str, str]]:
    """The names of the mortality tables behind a table, each with the heading for whom it serves."""
    _ = display.gettext
    for key, name in {**metadata, **metadata.get("rules", {})}.items():
        if key.startswith("mortality") and isinstance(name, str):
            yield _(HEADINGS.get(key, N_("Mortality"))), name
    if spouse := metadata.get("spouse"):
        yield _("Mortality of the spouse"), spouse["mortality"]
    for state, terms in metadata.get("states", {}).items():
        if "mortality" in terms:
            yield _("Mortality in the state {state}", state=state), terms["mortality"]


def _source_terms(display: Display, release: Release, variants: Sequence[Variant]) -> Terms:
    def sources(metadata: TableMetadata) -> Terms:
        known = release.manifest.mortality
        named = ((term, name) for term, name in mortality_of(display, metadata) if name in known)
        return [(term, f"{name}: {stored_sentence(display, known[name]['source'])}") for term, name in named]

    return _for_each(display, variants, sources)


def _rates(display: Display, rates: Sequence[float]) -> str:
    steps = {Decimal(repr(higher)) - Decimal(repr(lower)) for lower, higher in pairwise(rates)}
    if len(rates) > 5 and len(steps) == 1:
        first, last, step = map(display.percent, (rates[0], rates[-1], float(steps.pop())))
        return display.gettext("{first} to {last} in steps of {step}", first=first, last=last, step=step)
    return ", ".join(map(display.percent, rates))


def _axis_terms(display: Display, release: Release, table: Table) -> Terms:
    _, rates = display.gettext, release.axis(table.name, "interest")
    terms = [(_("Interest"), _("{rates} a year, effective", rates=_rates(display, rates)))] if rates else []
    others = ("curve", "frequency", "timing", *table.metadata.get("axes", ()))
    for column in (column for column in table.columns if column.name in others):
        own = style(display, table, column)
        if values := [display.value(own, value) for value in release.axis(table.name, column.name)]:
            listed = "; ".join(values if len(values) <= MOST_WORDINGS else [*values[:3], "…", values[-1]])
            terms.append((heading(display, table, column), listed))
    return terms


def _in_words(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key.replace('_', ' ')} {_in_words(v)}" for key, v in value.items() if v is not None)
    if isinstance(value, list):
        return ("; " if any(isinstance(entry, Mapping) for entry in value) else ", ").join(map(_in_words, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _rule_terms(display: Display, metadata: TableMetadata) -> Terms:
    """A study's keys, as the book gives them."""
    _ = display.gettext
    own: dict[str, Callable[[Any], str]] = {"date": display.day, "age_rule": lambda rule: _(AGE_RULES[rule])}
    return [
        (
            _(STUDY_TERMS.get(key) or label(key)),
            display.percent(value) if key == "interest" and type(value) is float else own.get(key, _in_words)(value),
        )
        for key, value in metadata.get("rules", metadata).items()
        if value not in (None, []) and not key.startswith(("mortality", "fractional", "plan"))
    ]


def sources_of(release: Release, table: Table) -> list[str]:
    """The tables and sections that a table is built from, at first hand or not."""
    found = [*table.built_from, *([f"tariff_{table.metadata['plan']}"] if "plan" in table.metadata else [])]
    # Older releases do not record it, but a fund is valued by a plan.
    if not found and table.kind.startswith("valuation") and len(release.plans) == 1:
        found.append(f"tariff_{release.plans[0]}")
    for name in found:
        found += [one for one in release.tables[name].built_from if one not in found] if name in release.tables else []
    return list(dict.fromkeys(found))


def plans_behind(release: Release, table: Table) -> list[Table]:
    """Their tariffs."""
    known = (release.tables.get(name) for name in sources_of(release, table))
    return [other for other in known if other and other.kind == "tariff" and other.name != table.name]


def _terms_behind(display: Display, release: Release, table: Table) -> Terms:
    """The plans and mortality tables that a table rests on."""
    _, tariffs = display.gettext, plans_behind(release, table)
    terms = [(_("Plan"), f"{table_heading(display, one)}: {summary(display, release, one)}") for one in tariffs]
    variants = [variant for one in (table, *tariffs) for variant in each_variant(one.metadata)]
    if sources := _source_terms(display, release, variants):
        return terms + sources
    tables = (name.removeprefix("mortality.") for name in sources_of(release, table) if name.startswith("mortality."))
    return terms + [term for name in tables for term in _source_terms(display, release, [({}, {"mortality": name})])]


def table_terms(display: Display, release: Release, table: Table) -> Terms:
    """What a table's figures rest on."""
    _, metadata, terms = display.gettext, table.metadata, []
    if table.kind == "derived":
        return [(_("Query"), metadata["sql"])]
    if table.kind == "tariff":
        variants = plan_variants(release, metadata["plan"])
        terms += _for_each(display, variants, lambda own: PlanWords(display, own).terms())
    terms += _terms_behind(display, release, table) + _axis_terms(display, release, table)
    method = metadata.get("fractional")
    terms += [(_("Method"), _(METHODS[method]))] if method else _rule_terms(display, metadata)
    return terms + [
        (_("Left out"), _("{count} cells: {reason}", count=display.number(count), reason=stored_sentence(display, why)))
        for why, count in release.left_out(table.name).items()
    ]


def mortality_terms(display: Display, record: MortalityRecord) -> Terms:
    _ = display.gettext
    terms = [
        (_("Source"), [record["source"]]),
        (_("Read as"), [record["read_as"]]),
        (_("Ages"), [_("{first} to {last}", first=record["first_age"], last=record["last_age"])]),
        (_("Adjustments"), record["adjustments"] or [_("None.")]),
        (_("Improvement"), [record["improvement"]["source"]] if "improvement" in record else []),
        (_("Closing"), [record["closing"]]),
    ]
    return [(name, " ".join(stored_sentence(display, text) for text in texts)) for name, texts in terms if texts]


def curve_and_rate_terms(display: Display, release: Release) -> list[tuple[str, Terms]]:
    """Each under its heading."""
    _ = display.gettext
    return [
        (f"{kind}: {name}", [(_("Source"), stored_sentence(display, one["source"])), (_("Read as"), one["read_as"])])
        for kind, records in ((_("Curve"), release.manifest.curves), (_("Rates"), release.manifest.rates))
        for name, one in records.items()
    ]


def general_terms(display: Display, release: Release) -> Terms:
    """The grid's rates and methods, and what holds for every price."""
    _, grid = display.gettext, release.tables.get("single_life")
    terms = (
        [*_axis_terms(display, release, grid), (_("Method"), _(METHODS[grid.metadata["fractional"]]))] if grid else []
    )
    if any("fractional" in table.metadata for table in release.tables.values()):
        terms.append((_("Conventions"), _(CONVENTIONS)))
    if named := [f"{life}: {name}" for life, name in (("x", display.x), ("y", display.y)) if name != life]:
        terms.append((_("Lives"), "; ".join(named)))
    if coins := display.coins:
        terms.append((_("Coins"), " = ".join(f"{coins[0][1] // worth} {name}" for name, worth in coins)))
    return terms


def summary(display: Display, release: Release, table: Table) -> str:
    """One or two sentences on what a table holds."""
    if table.kind == "tariff":
        variants = plan_variants(release, table.metadata["plan"])
        (name, benefits), *others = _for_each(display, variants, lambda own: PlanWords(display, own).terms()[:1])
        return f"{name}: {benefits} {display.gettext('The axes give other terms as well.')}" if others else benefits
    return " ".join(map(display.translated, readers_sentences(table.description)))


def readers_sentences(description: str) -> list[str]:
    """A sentence that quotes a key of the book is for those who write books."""
    return [sentence for sentence in re.split(r"(?<=\.) ", description) if "`" not in sentence]
