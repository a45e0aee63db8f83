"""The task that downloads the files which a book names by `url`."""

from contextlib import suppress
from pathlib import Path

from tarifwerk.config.errors import BadInput, at

from ..runtime.downloads import Download
from ..runtime.runner import TaskReport
from ..runtime.terminal import size_in_words
from ..store.release import LATEST, Release
from .book_files import BookFiles


def _copy_in(release: Release | None, address: str) -> Download | None:
    if release and address in release.manifest.downloads:
        with suppress(BadInput, OSError):
            return Download(release.intact(release.inputs[address]).read_bytes(), release.manifest.downloads[address])
    return None


def fetch(book: BookFiles, store: Path, force: bool = False) -> TaskReport:
    """The latest release holds each file as it was, so only one that has changed is sent again."""
    downloads, lines = book.inputs.downloads, []
    if book.addresses.keys() - downloads.keys():
        # A release that comes before we have the lock may hold a later file than ours.
        book.inputs.watch(store / book.name / LATEST)
    latest = book.latest_release(store) if book.addresses and not force else None
    for address, section in book.addresses.items():
        with at(book.file.name), at(section):
            found = book.inputs.download(address, lambda address: _copy_in(latest, address))
        how = size_in_words(len(found.content)) if found.was_sent else f"unchanged since {found.record['fetched']}"
        lines.append(f"{address}: {how}")
    return TaskReport("\n".join(lines), is_reused=not any(found.was_sent for found in downloads.values()))
