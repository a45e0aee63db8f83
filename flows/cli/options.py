"""The options that several commands share."""

from argparse import ArgumentParser, Namespace

from ..store.release import Release
from ..store.stores import store_at


def add_book_option(parser: ArgumentParser) -> None:
    parser.add_argument("--book", metavar="NAME", help="needed only when the store holds several")


def add_release_options(parser: ArgumentParser) -> None:
    add_book_option(parser)
    parser.add_argument("--version", help="such as v2 (default: the latest)")


def chosen_release(args: Namespace) -> Release:
    return store_at(args.store).open(args.book, args.version)
