"""The site's HTML. Every link is relative, and names its version, so a page never mixes two releases."""

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from importlib.resources import files
from typing import Any, Self

from jinja2 import Environment, FunctionLoader, StrictUndefined

from tarifwerk.config.dictionary import BESIDE_TARIFF, Table
from tarifwerk.transforms.ages import AGE_RULES

from ..export import certificate, columns, wording
from ..export.display import ENGLISH, Display
from ..runtime.terminal import size_in_words
from ..store.release import Release
from .calculator import calculator_description
from .changes import listed_changes
from .findings import finding_of
from .public_release import PublicRelease
from .views import View

VIEWER_SCRIPTS = ("cells.js", "chart.js", "grid.js", "slices.js", "saving.js", "viewer.js")
TARIFF_SCRIPTS = ("quote.js", "calculator.js")
ASSETS = ("site.css", "certificate.css", "icon.svg", "site.js", *VIEWER_SCRIPTS, *TARIFF_SCRIPTS)
VERSIONS_SCRIPT = "versions.js"
MESSAGE = re.compile(r"""\b_\(\s*(["'])(.+?)\1""")  # in a script or a template
GRIDS = ("single_life", "two_lives")
BASIS = ("life_table", "survival_paths", "interest_factors", "commutation", "joint_commutation")
Named = Sequence[tuple[str, str]]  # tables' names, with their headings


@dataclass(frozen=True)
class Summary:
    """A release on the front page."""

    version: str
    title: str = ""
    created: str = ""
    contents: str = "This release cannot be read."
    highlights: Named = ()  # each tariff, and each study's first table
    others: Named = ()
    tariffs: Sequence[str] = ()
    locale: str | None = None

    @classmethod
    def of(cls, release: Release) -> Self:
        display, manifest, studies = Display.of(release), release.manifest, dict[tuple[str, str], Table]()
        groups = _groups(ENGLISH, release.tables.values())
        for table in groups.get("Studies", ()):
            studies.setdefault(wording.section_of(table), table)
        tariffs = [table.name for table in groups.get("Tariffs", ())]
        others = {name: columns.table_heading(display, table) for name, table in release.tables.items()}
        first = [(name, others.pop(name)) for name in (*tariffs, *(table.name for table in studies.values()))]
        contents = _totals(display, release)
        return cls(
            release.version,
            manifest.title,
            manifest.created,
            contents,
            first,
            [*others.items()],
            tariffs,
            display.locale,
        )


@dataclass(frozen=True)
class BookListing:
    """A book on the front page."""

    book: str
    releases: list[Summary]  # oldest first
    latest: str

    @property
    def newest(self) -> Summary:
        return next((one for one in self.releases if one.version == self.latest), self.releases[-1])

    def script(self) -> bytes:
        """Tells a version's pages of the others, so that they need not be written again when one is added."""
        tables = [name for name, _ in (*self.newest.highlights, *self.newest.others)]
        known = {
            "latest": self.latest,
            "tables": tables,
            "tariffs": {one.version: one.tariffs for one in self.releases},
        }
        return f"tarifwerk.versions = {json.dumps(known)};\n".encode()


@cache
def asset(name: str) -> bytes:
    if name == "certificate.css":
        return certificate.template(name).encode()
    return files(__package__).joinpath("assets", name).read_bytes()


@cache
def script_messages() -> list[str]:
    scripts = (asset(name).decode() for name in (*VIEWER_SCRIPTS, *TARIFF_SCRIPTS))
    return sorted({message for script in scripts for _, message in MESSAGE.findall(script)})


def _size(display: Display, size: int) -> str:
    return size_in_words(size).replace(".", display.marks.decimal)


def _totals(display: Display, release: Release) -> str:
    rows, size = sum(map(release.rows, release.tables)), sum(file.bytes for file in release.table_files)
    counts = {"tables": len(release.tables), "rows": display.number(rows), "size": _size(display, size)}
    return display.gettext("{tables} tables, {rows} rows, {size}", **counts)


def _related(release: Release, table: Table) -> list[Table]:
    sections = [wording.section_of(one) for one in (table, *wording.plans_behind(release, table))]
    return [other for other in release.tables.values() if wording.section_of(other) in sections and other is not table]


@cache
def _templates() -> Environment:
    loader = FunctionLoader(lambda name: files(__package__).joinpath("templates", name).read_text(encoding="utf-8"))
    templates = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    templates.globals |= {"wording": wording, "columns": columns, "size": _size}
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return templates


def _render(template: str, root: str, display: Display, **values: Any) -> bytes:
    words = {"display": display, "_": display.gettext, "heading": partial(columns.table_heading, display)}
    return _templates().get_template(template).render(root=root, **words, **values).encode()


def front_page(entries: Iterable[BookListing]) -> bytes:
    """It speaks the language that all its books share, or else English."""
    listed = [entry for entry in entries if entry.releases]
    locales = {entry.newest.locale for entry in listed}
    return _render("front.html", "", Display(locales.pop()) if len(locales) == 1 else ENGLISH, entries=listed)


def _groups(display: Display, tables: Iterable[Table]) -> dict[str, list[Table]]:
    _ = display.gettext
    headings: dict[str | None, str] = {
        "tariff": _("Tariffs"),
        **dict.fromkeys(GRIDS, _("Annuities and assurances")),
        None: _("Studies"),
        "derived": _("The book's own tables"),
        **dict.fromkeys(BESIDE_TARIFF, _("Reserves and working")),
        **dict.fromkeys(BASIS, _("Mortality, interest and commutation")),
    }
    groups: dict[str, list[Table]] = {heading: [] for heading in headings.values()}
    for table in tables:
        groups[headings.get(table.kind, headings[None])].append(table)
    return {heading: members for heading, members in groups.items() if members}


def _release_values(release: Release, root: str) -> dict[str, Any]:
    book = f"{root}{release.book}/"
    return {"release": release, "book": book, "home": f"{book}{release.version}/", "latest": f"{book}latest/"}


def release_page(public: PublicRelease) -> bytes:
    release, root, display = public.release, "../../", Display.of(public.release)
    return _render(
        "release.html",
        root,
        display,
        **_release_values(release, root),
        groups=_groups(display, release.tables.values()),
        totals=_totals(display, release),
        listed_changes=listed_changes(release),
        workbooks=[file for file in public.stored.values() if file.path.startswith("xlsx/")],
    )


def table_page(view: View, slices: list[int] | None = None) -> bytes:
    """`slices` are those that a static site holds; without them the page is the server's."""
    table, release, root = view.table, view.public.release, "../../../"
    display, values, finding = Display.of(release), _release_values(release, root), finding_of(view.public, table)
    is_tariff, is_english = table.kind == "tariff", display.language == "en"
    description = view.description(slices) | {
        "book": values["book"],
        "version": release.version,
        "isLive": slices is None,
        "display": display.as_json(),
        "messages": {} if is_english else {text: display.translated(text) for text in script_messages()},
        "opening": finding.key if finding and finding.table == table.name else {},
        "calculator": calculator_description(release, table) if is_tariff else None,
    }
    has_months = any(name in table.key for name in ("months_x", "months_y"))
    return _render(
        "table.html",
        root,
        display,
        **values,
        table=table,
        finding=finding,
        scripts=TARIFF_SCRIPTS * is_tariff + VIEWER_SCRIPTS,
        age_rules={rule: AGE_RULES[rule] for rule in ("nearest", "last", "next", *["months"] * has_months)},
        view=description,
        all_slices=len(view.slices),
        related=_related(release, table),
    )


def error_page(root: str, status: int, message: str) -> bytes:
    return _render("error.html", root, ENGLISH, status=status, message=message)
