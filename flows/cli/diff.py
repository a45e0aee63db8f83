"""`tarifwerk diff`: what changed between two versions. Exit 1 if a table differs."""

import json
import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace

from tarifwerk.config.errors import BadInput
from tarifwerk.config.rates import from_percent

from ..store.diff import changes_between, in_words
from ..store.release import Release, find_release, read_release, versions
from .options import add_book_option


def _share(text: str) -> float:
    try:
        share = from_percent(text) if "%" in text else float(text.replace(",", "."))
    except (ValueError, ArithmeticError):
        share = math.nan
    if not 0 <= share < (math.inf if "%" in text else 1):
        raise ArgumentTypeError(f"{text!r} is not a share. Write one such as 0.01, 1% or 1e-9.")
    return share


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "old", nargs="?", help="a version such as v1, or a release's folder (default: the last but one)"
    )
    parser.add_argument("new", nargs="?", help="default: the latest")
    parser.add_argument(
        "--tolerance",
        metavar="SHARE",
        type=_share,
        default=0.0,
        help="ignore changes up to this share of the old value",
    )
    parser.add_argument("--format", choices=("table", "json"), default="table")
    add_book_option(parser)


def _release(args: Namespace, name: str | None) -> Release:
    return read_release(find_release(args.store, args.book, name))


def run(args: Namespace) -> int:
    new = _release(args, args.new)
    earlier = versions(args.store, new.book)[-2:-1]
    if not args.old and not earlier:
        raise BadInput(f"{new.path} is the only version, so there is nothing to compare it with.")
    old = _release(args, args.old or earlier[0])
    changes = changes_between(old, new, args.tolerance)
    if args.format == "json":
        print(json.dumps({"book": new.book, "version": new.version, **changes}, indent=2, ensure_ascii=False))
    else:
        print(f"From {old.book} {old.version} to {new.book} {new.version}\n\n{in_words(changes)}")
    return 1 if changes["tables"] else 0
