"""The options that several commands share."""

from argparse import ArgumentParser, Namespace

from ..store.release import Release, open_release


def add_book_option(parser: ArgumentParser) -> None:
    parser.add_argument("--book", metavar="NAME", help="needed only when the store holds several")


def add_release_options(parser: ArgumentParser) -> None:
    add_book_option(parser)
    parser.add_argument("--version", help="such as v2 (default: the latest)")


def chosen_release(args: Namespace) -> Release:
    return open_release(args.store, args.book, args.version)
