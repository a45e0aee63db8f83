"""One quote as a page to print and file. It needs no other file, and no script."""

from collections.abc import Mapping
from datetime import date
from importlib.resources import files
from typing import Any

from jinja2 import Environment, StrictUndefined

from ..store.release import Release
from .certificate_form import Blank, Cell, CertificateForm, Row
from .columns import table_heading
from .display import Display
from .quotes import Quote


def template(name: str) -> str:
    return files(__package__).joinpath("templates", name).read_text(encoding="utf-8")


def facts_of(found: Quote) -> dict[str, Any]:
    """What fills a form's blanks. The site's quote.js gives the same."""
    asked, pays = found.basis.request, found.pays
    facts: dict[str, Any] = {f"key.{name}": value for name, value in found.key.items()}
    facts |= {f"asked.{name}": getattr(asked, name) for name in ("benefit", "contribution", "single_premium")}
    for life, born in (("x", asked.born_x), ("y", asked.born_y)):
        facts |= {f"born_{life}": born, f"birth_year_{life}": born.year} if isinstance(born, date) else {}
    on = found.on or (asked.on and str(asked.on))
    facts |= {"on": on, "entry_year": on and int(on[:4]), "age_rule": found.age_rule and asked.age_rule}
    for number, leg in enumerate(found.legs, 1):
        facts |= {f"benefit_{number}": leg.value, f"factor_{number}": leg.value / leg.amount if leg.amount else None}
        facts[f"is_worth_{number}"] = leg.value > 0
    facts |= {f"cost_{name}": value for name, value in found.costs.items()}
    facts |= {**found.prices, **found.in_force, **{f"has.{name}": True for name in found.in_force}}
    return facts | {
        "scale": found.scale,
        "contribution_annuity": found.contribution_annuity,
        "instalments_a_year": found.instalments_a_year,
        "collected_a_year": found.basis.metadata.get("collected_frequency") or found.instalments_a_year,
        "pays_instalments": bool(pays.times_a_year),
        "pays_once": not pays.times_a_year,
        "rounds_to_zero": pays.rounds_to_zero(found.prices),
        "computed": found.computed,
        "issued": date.today(),
    }


def _applies(row: Row, facts: Mapping[str, Any]) -> bool:
    return all(map(facts.get, row.when)) and all(facts.get(fact) != value for fact, value in row.unless.items())


def certificate(release: Release, found: Quote, is_latest: bool) -> bytes:
    display, facts, table = Display.of(release), facts_of(found), release.tables[f"tariff_{found.plan}"]

    def shown(blank: Blank) -> str:
        value: Any = facts.get(blank.fact)
        return display.value(blank.style, value if blank.times == 1 else value * blank.times)

    def filled(cell: Cell) -> str:
        return "".join(part if isinstance(part, str) else shown(part) for part in cell)

    form = CertificateForm(release, table, found.basis.metadata, found.basis.mortality, [found.key["frequency"]])
    sections = [one._replace(rows=[row for row in one.rows if _applies(row, facts)]) for one in form.sections()]
    page = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    html = page.from_string(template("certificate.html")).render(
        _=display.gettext,
        language=display.language,
        superseded=None if is_latest else release.version,
        book=release.manifest.title,
        plan=table_heading(display, table),
        style=template("certificate.css"),
        sections=[section for section in sections if section.rows],
        filled=filled,
    )
    return html.encode()
