"""The site's HTML. Every link is relative, and names its version, so a page never mixes two releases."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any, Self

from jinja2 import Environment, FunctionLoader, StrictUndefined

from tarifwerk.config.dictionary import BESIDE_TARIFF, Table

from ..export import wording
from ..export.summary import totals
from ..runtime.terminal import size_in_words
from ..store.release import Release
from .public_release import PublicRelease
from .views import View

ASSETS = ("site.css", "icon.svg", "site.js", "cells.js", "chart.js", "grid.js", "viewer.js")
GRIDS = ("single_life", "two_lives")
BASIS = ("life_table", "survival_paths", "interest_factors", "commutation", "joint_commutation")


@dataclass(frozen=True)
class Summary:
    """A release on the front page."""

    version: str
    title: str = ""
    created: str = ""
    contents: str = "This release cannot be read."
    highlights: tuple[tuple[str, str], ...] = ()  # the name and heading of each tariff and each study's first table

    @classmethod
    def of(cls, release: Release) -> Self:
        groups, studies = _groups(release.tables.values()), dict[tuple[str, str], Table]()
        for table in groups.get("Studies", ()):
            studies.setdefault(_section(table), table)
        shown = tuple((table.name, _title(table)) for table in [*groups.get("Tariffs", ()), *studies.values()])
        return cls(release.version, release.manifest.title, release.manifest.created, totals(release), shown)


@dataclass(frozen=True)
class BookListing:
    """A book on the front page."""

    book: str
    releases: list[Summary]  # oldest first
    latest: str


@cache
def asset(name: str) -> bytes:
    return files(__package__).joinpath("assets", name).read_bytes()


def _title(table: Table) -> str:
    """A section without a title of its own is named in the book's style, such as widows_pension."""
    kind, _, own = table.title.partition(": ")
    if not own or table.kind == "derived":
        return table.title
    own = wording.label(own) if table.name.endswith(own) else own
    return own if table.kind == "tariff" else f"{kind}: {own}"


def _section(table: Table) -> tuple[str, str]:
    """The same for all tables that one section of the book gives."""
    family = "tariff" if table.kind in BESIDE_TARIFF else table.kind.partition("_")[0]
    return family, table.name.removeprefix(table.kind)


def _related(release: Release, table: Table) -> list[Table]:
    sections = (_section(table), ("tariff", f"_{table.metadata.get('plan')}"))
    return [other for other in release.tables.values() if _section(other) in sections and other.name != table.name]


def _figure(value: Any) -> str:
    return "–" if value is None else f"{value:,.10g}" if isinstance(value, float) else str(value)


@cache
def _templates() -> Environment:
    loader = FunctionLoader(lambda name: files(__package__).joinpath("templates", name).read_text(encoding="utf-8"))
    templates = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    templates.filters |= {"size": size_in_words, "count": "{:,}".format, "heading": _title, "figure": _figure}
    templates.globals |= {"wording": wording}
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return templates


def _render(template: str, root: str, **values: Any) -> bytes:
    return _templates().get_template(template).render(root=root, **values).encode()


def front_page(entries: Iterable[BookListing]) -> bytes:
    return _render("front.html", "", entries=[entry for entry in entries if entry.releases])


def _groups(tables: Iterable[Table]) -> dict[str, list[Table]]:
    headings: dict[str | None, str] = {
        "tariff": "Tariffs",
        **dict.fromkeys(GRIDS, "Annuities and assurances"),
        None: "Studies",
        "derived": "The book's own tables",
        **dict.fromkeys(BESIDE_TARIFF, "Reserves and working"),
        **dict.fromkeys(BASIS, "Mortality, interest and commutation"),
    }
    groups: dict[str, list[Table]] = {heading: [] for heading in headings.values()}
    for table in tables:
        groups[headings.get(table.kind, "Studies")].append(table)
    return {heading: members for heading, members in groups.items() if members}


def _release_values(public: PublicRelease, root: str) -> dict[str, Any]:
    release = public.release
    return {
        "release": release,
        "home": f"{root}{release.book}/{release.version}/",
        "latest": f"{root}{release.book}/latest/",
    }


def release_page(public: PublicRelease) -> bytes:
    release, root = public.release, "../../"
    return _render(
        "release.html",
        root,
        **_release_values(public, root),
        groups=_groups(release.tables.values()),
        totals=totals(release),
        workbooks=[file for file in public.stored.values() if file.path.startswith("xlsx/")],
    )


def table_page(view: View, slices: list[int] | None = None) -> bytes:
    """`slices` are those that a static site holds; without them the page is the server's."""
    table, root = view.table, "../../../"
    values = _release_values(view.public, root)
    return _render(
        "table.html",
        root,
        **values,
        table=table,
        is_live=slices is None,
        view=view.description(slices) | {"home": values["home"], "isLive": slices is None},
        all_slices=len(view.slices),
        related=_related(view.public.release, table),
    )


def error_page(root: str, status: int, message: str) -> bytes:
    return _render("error.html", root, status=status, message=message)
