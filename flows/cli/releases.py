"""`tarifwerk releases`: the versions in a store."""

from argparse import ArgumentParser, Namespace

from tarifwerk.config.errors import BadInput

from ..export.summary import changes_in_brief, totals
from ..runtime.terminal import columns
from ..store.release import books, choose_book, open_release, versions
from .options import add_book_option


def configure(parser: ArgumentParser) -> None:
    add_book_option(parser)


def _line(store: str, book: str, version: str) -> tuple[str, ...]:
    try:
        release = open_release(store, book, version)
    except BadInput as error:
        return book, version, "", str(error), ""
    return book, version, release.manifest.created, totals(release), changes_in_brief(release.manifest.changes)


def run(args: Namespace) -> int:
    chosen = [choose_book(args.store, args.book)] if args.book else books(args.store)
    lines = [_line(args.store, book, version) for book in chosen for version in versions(args.store, book)]
    print(
        columns(("book", "version", "created", "contents", "changes"), lines)
        if lines
        else f"{args.store} holds no release."
    )
    return 0
