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
from .views import View

RECORD = ".tarifwerk-site"  # the entries of the folder that are ours to replace
STAGE = ".tarifwerk-stage"
LOCK = ".tarifwerk-lock"
FRONT = (*pages.ASSETS, "index.html")


def release_files(public: PublicRelease) -> dict[str, Content]:
    """Each has been tested against its hash."""
    return {path: public.location(path) for path in public.stored} | public.documents


def _slices(view: View, budget: int) -> dict[int, bytes]:
    """Those that fit."""
    scripts = dict[int, bytes]()
    for number in view.by_likely_use():
        script = view.script(number)
        if (budget := budget - len(script)) < 0:
            release = view.public.release
            say(
                f"note: {release.book} {release.version}: {100 * len(scripts) // len(view.slices)} % of "
                f"{view.table.name} can be viewed. Its downloads are whole. `site --view-megabytes` allows more."
            )
            break
        scripts[number] = script
    return scripts


def release_pages(public: PublicRelease, budget: int) -> Iterator[tuple[str, bytes]]:
    """Tariffs come first, then the other tables from the smallest up. Each leaves room for the rest."""
    yield "index.html", pages.release_page(public)
    views = [View(public, table) for table in public.release.tables.values()]
    views.sort(key=lambda view: (view.table.kind != "tariff", view.rows * len(view.table.values)))
    for view in views:
        # Few readers browse the commutation columns, which are as large as the prices.
        shares = 1 if view is views[-1] else 6 if view.table.kind in pages.BASIS else 2
        scripts, name = _slices(view, budget // shares), view.table.name
        budget -= sum(map(len, scripts.values()))
        yield from ((f"slices/{name}/{number}.js", script) for number, script in scripts.items())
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
