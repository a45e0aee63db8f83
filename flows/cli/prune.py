"""`tarifwerk prune`: removes a book's old releases, and never the latest."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from tarifwerk.config.errors import BadInput, CheckFailed

from ..store.integrity import inspect_files
from ..store.release import choose_book
from ..store.staging import locked_book_folder
from .options import add_book_option


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--keep", metavar="N", type=int, required=True, help="how many of the newest releases stay")
    parser.add_argument("--dry-run", action="store_true", help="say which would go, and remove nothing")
    add_book_option(parser)


def run(args: Namespace) -> int:
    if args.keep < 1:
        raise BadInput("--keep must be at least 1: the latest release always stays.")
    book = choose_book(args.store, args.book)
    with locked_book_folder(Path(args.store), book) as book_folder:
        old, kept = book_folder.versions[: -args.keep], book_folder.versions[-args.keep :]
        if old and (damage := inspect_files(book_folder.path / kept[-1]).damage):
            raise CheckFailed(
                f"nothing was removed, because the latest release is damaged.\n  {kept[-1]}/{damage[0]}\n"
                "Restore it, or make a new one with `tarifwerk publish --force`."
            )
        for version in old:
            if not args.dry_run:
                book_folder.remove(version)
            print(f"{'Would remove' if args.dry_run else 'Removed'} {book} {version}")
    print(f"{book} keeps {', '.join(kept) or 'nothing'}.")
    return 0
