"""The site as a folder, for any static host or for none."""

import shutil
from collections.abc import Mapping
from pathlib import Path

from filelock import FileLock

from tarifwerk.config.errors import BadInput

from ..runtime.terminal import say
from . import pages
from .public_release import PublicRelease, latest_of, public_release
from .views import View

RECORD = ".tarifwerk-site"  # the entries of the folder that are ours to replace
STAGE = ".tarifwerk-stage"
LOCK = ".tarifwerk-lock"


def _put(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)


def _twin(source: Path, target: Path) -> None:
    """A hard link costs no space; a copy works anywhere."""
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        target.hardlink_to(source)
    except OSError:
        shutil.copyfile(source, target)


def _copy_files(public: PublicRelease, folder: Path, copied: dict[str, Path]) -> None:
    """Never links to the store, so that nothing done to the site can harm a release."""
    for path, file in public.stored.items():
        source, target = public.location(path), folder / path
        if file.sha256 in copied:
            _twin(copied[file.sha256], target)
            continue
        target.parent.mkdir(parents=True, exist_ok=True)
        copied[file.sha256] = shutil.copyfile(source, target)
    for path, content in public.documents.items():
        _put(folder / path, content)


def _write_slices(view: View, folder: Path, budget: int) -> tuple[list[int], int]:
    """The slices that fit, and their bytes."""
    written, used = list[int](), 0
    for number in view.by_likely_use():
        script = view.script(number)
        if used + len(script) > budget:
            release = view.public.release
            say(
                f"note: {release.book} {release.version}: {100 * len(written) // len(view.slices)} % of "
                f"{view.table.name} can be viewed. Its downloads are whole. --view-megabytes allows more."
            )
            break
        _put(folder / "slices" / view.table.name / f"{number}.js", script)
        written.append(number)
        used += len(script)
    return written, used


def _write_pages(public: PublicRelease, folder: Path, budget: int) -> None:
    """Tariffs come first, then the other tables from the smallest up. Each leaves room for the rest."""
    _put(folder / "index.html", pages.release_page(public))
    views = [View(public, table) for table in public.release.tables.values()]
    views.sort(key=lambda view: (view.table.kind != "tariff", view.rows * len(view.table.values)))
    for view in views:
        # Few readers browse the commutation columns, which are as large as the prices.
        shares = 1 if view is views[-1] else 6 if view.table.kind in pages.BASIS else 2
        written, used = _write_slices(view, folder, budget // shares)
        budget -= used
        _put(folder / "tables" / f"{view.table.name}.html", pages.table_page(view, written))
        _put(folder / "tables" / f"{view.table.name}.txt", public.file_list(view.table.name))


def _build(stage: Path, releases: Mapping[str, list[Path]], with_inputs: bool, view_bytes: int) -> None:
    entries, copied = [], dict[str, Path]()
    for book, paths in releases.items():
        summaries, latest = [], latest_of(paths[0].parents[1], book)
        for path in paths:
            public = public_release(path, with_inputs)
            _copy_files(public, stage / book / path.name, copied)
            _write_pages(public, stage / book / path.name, view_bytes)
            summaries.append(pages.Summary.of(public.release))
        # A site of one older version gives that out as its latest.
        entries.append(
            pages.BookListing(book, summaries, latest if latest in [p.name for p in paths] else paths[-1].name)
        )
        newest = stage / book / entries[-1].latest
        # Static hosts know no redirects. The pages under latest/ take their slices from the version itself.
        for file in newest.rglob("*"):
            if file.is_file() and (inner := file.relative_to(newest)).parts[0] != "slices":
                _twin(file, stage / book / "latest" / inner)
    for name in pages.ASSETS:
        _put(stage / name, pages.asset(name))
    _put(stage / "index.html", pages.front_page(entries))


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
    stage, wanted = folder / STAGE, {*releases, *pages.ASSETS, "index.html"}
    with FileLock(folder / LOCK):
        ours = _our_entries(folder, wanted)
        shutil.rmtree(stage, ignore_errors=True)
        try:
            _build(stage / "new", releases, with_inputs, view_bytes)
            (stage / "old").mkdir()
            _put(folder / RECORD, "\n".join(sorted(ours | wanted)).encode())
            for name in sorted(ours | wanted):
                if name in ours:
                    (folder / name).rename(stage / "old" / name)
                if name in wanted:
                    (stage / "new" / name).rename(folder / name)
            _put(folder / RECORD, "\n".join(sorted(wanted)).encode())
        finally:
            shutil.rmtree(stage, ignore_errors=True)
