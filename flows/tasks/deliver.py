"""The task that sends a book's releases where its `[deliver]` says."""

from pathlib import Path
from typing import TYPE_CHECKING

from tarifwerk.config.errors import BadInput, at
from tarifwerk.transforms.parsing.book import parse_book

from ..export.summary import delivery_in_words
from ..runtime.files import read_book_file
from ..runtime.places import Folder, Place, writable_place
from ..runtime.runner import TaskReport
from ..store.release import read_release
from ..store.staging import locked_book_folder
from .freshness import code_hash

if TYPE_CHECKING:
    from tarifwerk.config.deliver import Deliver

# What the pages are made from, beside the release.
PAGE_SOURCES = (".py", ".toml", ".html", ".css", ".js", ".svg", ".po")


def destination(section: "Deliver", book: Path, folder: Path) -> Place:
    """`folder` is the book's in the store. Nothing is sent or asked yet."""
    with at("deliver.to"):
        place = writable_place(section.to, book.parent)
        if isinstance(place, Folder):
            there, store = place.path.resolve(), folder.parent.resolve()
            if there.is_relative_to(store) or store.is_relative_to(there / folder.name):
                raise BadInput(f"{place.path} overlaps the store. Give a folder of its own.")
            if there.is_file():
                raise BadInput(f"{place.path} is a file. Give a folder.")
    return place


def deliver(book: Path, release: Path) -> TaskReport:
    """Sends what the destination lacks, so it also finishes a delivery that failed or was killed."""
    from ..site.delivery import BookDelivery

    # A run may have read the book again, so the one that gave the release counts.
    stored, name = read_release(release), release.parent.name
    section = stored.book_file and parse_book(read_book_file(stored.intact(stored.book_file))).deliver
    if not section:
        return TaskReport(f"{name} {release.name} has no [deliver].", is_reused=True)
    try:
        with locked_book_folder(release.parents[1], name) as folder:
            place = destination(section, book, folder.path)
            delivery = BookDelivery(folder.path, place, section.site, code_hash(PAGE_SOURCES)).run()
    except (BadInput, OSError) as error:
        kind = BadInput if isinstance(error, BadInput | PermissionError) else OSError
        text = f"{name} {release.name} is published, but not delivered: {error}\nThe next run tries again."
        raise kind(text) from None
    return TaskReport(delivery_in_words(delivery), is_reused=not delivery.is_change, result=delivery)
