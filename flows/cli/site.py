"""`tarifwerk site`: the download site as static files."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from tarifwerk.config.errors import BadInput
from tarifwerk.config.limits import VIEW_MEGABYTES

from ..runtime.terminal import say
from ..store.release import choose_books, open_release, versions


def add_site_options(parser: ArgumentParser) -> None:
    parser.add_argument("--book", metavar="NAME", help="only this book (default: all)")
    parser.add_argument(
        "--with-inputs",
        action="store_true",
        help="also give out inputs/: the book and its source files, which may be licensed or personal",
    )


def warn_of_inputs(args: Namespace) -> None:
    if args.with_inputs:
        say("warning: --with-inputs gives out every source file, licensed tables and member registers included.")


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="where to write it; an earlier site is replaced")
    add_site_options(parser)
    parser.add_argument("--version", help="only this version, such as v2 or latest (default: all)")
    parser.add_argument(
        "--view-megabytes",
        metavar="N",
        type=float,
        default=VIEW_MEGABYTES,
        help="the most that a release's pages add to its files, to show the tables (default: %(default)s)",
    )


def run(args: Namespace) -> int:
    from ..site.static import write_site

    store, folder = Path(args.store), args.folder
    chosen = choose_books(store, args.book)
    if not 0 <= args.view_megabytes < 1e9:
        raise BadInput("--view-megabytes takes a number from 0 up.")
    if folder.resolve().is_relative_to(store.resolve()):
        raise BadInput(f"{folder}: this lies within the store. Give a folder of its own.")
    if folder.is_file():
        raise BadInput(f"{folder}: this is a file. Give a folder.")
    releases = {
        book: [open_release(store, book, v).path for v in ([args.version] if args.version else versions(store, book))]
        for book in chosen
    }
    warn_of_inputs(args)
    write_site(folder, releases, args.with_inputs, int(args.view_megabytes * 1e6))
    print(f"Wrote the site. Open {folder / 'index.html'}, or copy the folder to any web host.")
    return 0
