"""The site as files, for any static host or for none."""

import shutil
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from filelock import FileLock

from tarifwerk.config.errors import BadInput

from ..runtime.places import Content, link_or_copy, write_content
from ..runtime.terminal import say
from ..store.release import BOOK_LIST, VERSION_LIST
from . import pages
from .public_release import PublicRelease, latest_of, name_list, public_release
from .views import PRICES, View

RECORD = ".tarifwerk-site"  # the entries of the folder that are ours to replace
STAGE = ".tarifwerk-stage"
LOCK = ".tarifwerk-lock"
FRONT = (*pages.ASSETS, "index.html")


def release_files(public: PublicRelease) -> dict[str, Content]:
    """Each has been tested against its hash."""
    return {path: public.location(path) for path in public.stored} | public.documents


def _slices(views: list[View], budget: int) -> dict[int, list[bytes]]:
    """Those that fit, with a script for each of the views."""
    scripts, first = dict[int, list[bytes]](), views[0]
    for number in first.by_likely_use():
        own = [view.script(number) for view in views]
        if (budget := budget - sum(map(len, own))) < 0:
            release = first.public.release
            say(
                f"note: {release.book} {release.version}: {100 * len(scripts) // len(first.slices)} % of "
                f"{first.table.name} can be viewed. Its downloads are whole. `site --view-megabytes` allows more."
            )
            break
        scripts[number] = own
    return scripts


def _views_by_need(public: PublicRelease) -> list[list[View]]:
    """Tariffs come first, then the other tables from the smallest up. A tariff's calculator needs its working."""
    views = {name: View(public, table) for name, table in public.release.tables.items()}
    groups = [[views.pop(f"{kind}_{plan}") for kind in PRICES] for plan in public.release.plans]
    groups += [[view] for view in views.values()]
    return sorted(groups, key=lambda own: (own[0].table.kind != "tariff", own[0].rows * len(own[0].table.values)))


def release_pages(public: PublicRelease, budget: int) -> Iterator[tuple[str, bytes]]:
    """Each table leaves room for the rest."""
    yield "index.html", pages.release_page(public)
    groups = _views_by_need(public)
    budget -= sum(len(first.index_script()) for first, *_ in groups if first.table.kind == "tariff")
    for views in groups:
        # Few readers browse the commutation columns, which are as large as the prices.
        shares = 1 if views is groups[-1] else 6 if views[0].table.kind in pages.BASIS else 2
        scripts = _slices(views, budget // shares)
        budget -= sum(len(script) for own in scripts.values() for script in own)
        for place, view in enumerate(views):
            name = view.table.name
            yield from ((f"slices/{name}/{number}.js", own[place]) for number, own in scripts.items())
            if view.table.kind == "tariff":
                yield f"slices/{name}/index.js", view.index_script([*scripts])
            yield f"tables/{name}.html", pages.table_page(view, [*scripts])
            yield f"tables/{name}.txt", public.file_list(name)


def is_under_latest(path: str) -> bool:
    """Static hosts know no redirects, so latest/ is a copy. Its pages take their slices from the version itself."""
    return not path.startswith("slices/")


def front_files(entries: Iterable[pages.BookListing]) -> dict[str, bytes]:
    return {name: pages.asset(name) for name in pages.ASSETS} | {"index.html": pages.front_page(entries)}


def _write_release(public: PublicRelease, folder: Path, view_bytes: int, copied: dict[str, Path]) -> None:
    """Never links to the store, so that nothing done to the site can harm a release."""
    for path, content in release_files(public).items():
        twin = copied.setdefault(public.stored[path].sha256, folder / path) if path in public.stored else None
        if twin and twin != folder / path:
            link_or_copy(twin, folder / path)
        else:
            write_content(folder / path, content)
    for path, page in release_pages(public, view_bytes):
        write_content(folder / path, page)


def _build(stage: Path, releases: Mapping[str, list[Path]], with_inputs: bool, view_bytes: int) -> None:
    entries, copied = [], dict[str, Path]()
    for book, paths in releases.items():
        summaries, latest, names = [], latest_of(paths[0].parents[1], book), [path.name for path in paths]
        for path in paths:
            public = public_release(path, with_inputs)
            _write_release(public, stage / book / path.name, view_bytes, copied)
            summaries.append(pages.Summary.of(public.release))
        # A site of one older version gives that out as its latest.
        entries.append(pages.BookListing(book, summaries, latest if latest in names else names[-1]))
        newest = stage / book / entries[-1].latest
        for file in newest.rglob("*"):
            if file.is_file() and is_under_latest(inner := file.relative_to(newest).as_posix()):
                link_or_copy(file, stage / book / "latest" / inner)
        write_content(stage / book / VERSION_LIST, name_list(names))
        write_content(stage / book / pages.VERSIONS_SCRIPT, entries[-1].script())
    for name, content in (front_files(entries) | {BOOK_LIST: name_list(releases)}).items():
        write_content(stage / name, content)


def _our_entries(folder: Path, wanted: set[str]) -> set[str]:
    record = folder / RECORD
    present = {entry.name for entry in folder.iterdir()}
    ours = present & set(record.read_text(encoding="utf-8").splitlines() if record.is_file() else ())
    if foreign := sorted(name for name in wanted - ours if (folder / name).exists()):
        raise BadInput(f"{folder / foreign[0]}: `tarifwerk site` did not write this. Move it, or give a new folder.")
    return ours


def write_site(folder: Path, releases: Mapping[str, list[Path]], with_inputs: bool, view_bytes: int) -> None:
    """`releases` are each book's, oldest first. An earlier site stays until the new one is whole."""
    folder.mkdir(parents=True, exist_ok=True)
    stage, wanted = folder / STAGE, {*releases, *FRONT, BOOK_LIST}
    with FileLock(folder / LOCK):
        ours = _our_entries(folder, wanted)
        shutil.rmtree(stage, ignore_errors=True)
        try:
            _build(stage / "new", releases, with_inputs, view_bytes)
            (stage / "old").mkdir()
            write_content(folder / RECORD, name_list(sorted(ours | wanted)))
            for name in sorted(ours | wanted):
                if name in ours:
                    (folder / name).rename(stage / "old" / name)
                if name in wanted:
                    (stage / "new" / name).rename(folder / name)
            write_content(folder / RECORD, name_list(sorted(wanted)))
        finally:
            shutil.rmtree(stage, ignore_errors=True)
