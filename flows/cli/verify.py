"""`tarifwerk verify`: whether a release is intact, and whether its inputs give it again."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from tarifwerk.config.errors import BadInput

from ..runtime.terminal import say
from ..store.integrity import inspect_files
from ..store.release import choose_books, find_release, versions
from .options import add_release_options


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("release", nargs="?", help="a version such as v2, or a release's folder anywhere")
    parser.add_argument("--all", action="store_true", help="every version in the store, or of --book")
    parser.add_argument("--rebuild", action="store_true", help="also compute it anew from its own inputs, and compare")
    add_release_options(parser)


def _folders(args: Namespace) -> list[Path]:
    if sum(map(bool, (args.release, args.version, args.all))) > 1:
        raise BadInput("give only one of a release, --version and --all.")
    if not args.all:
        return [find_release(args.store, args.book, args.release or args.version)]
    chosen = choose_books(args.store, args.book)
    return [Path(args.store, book, version) for book in chosen for version in versions(args.store, book)]


def _faults(folder: Path, with_rebuild: bool) -> list[str]:
    inspection = inspect_files(folder)
    faults = inspection.damage + inspection.strays
    # The checks and the rebuild would read the damaged files.
    if inspection.damage or not inspection.release:
        return faults
    if with_rebuild and not inspection.release.inputs:
        raise BadInput(f"{folder}: this copy from a site has no inputs to rebuild from. Leave out --rebuild.")
    if inspection.pages:
        say(f"note: the site's {inspection.pages:,} pages and scripts in {folder} have no hashes, and are not tested.")
    from ..tasks.verify import rebuild, run_checks

    for test in (run_checks, rebuild) if with_rebuild else (run_checks,):
        found = test(inspection.release)
        faults += found.faults
        for note in found.notes:
            say(f"note: {note}")
    if not faults:
        again = ", and its inputs give the same tables" if with_rebuild else ""
        print(f"{folder} is intact: {inspection.files:,} files match their hashes, the checks pass{again}.")
    return faults


def run(args: Namespace) -> int:
    status = 0
    for folder in _folders(args):
        if faults := _faults(folder, args.rebuild):
            print(f"{folder} fails:", *"\n".join(faults).splitlines(), sep="\n  ")
            status = 1
    if status:
        say("Restore the release from a copy, or make a new one with `tarifwerk publish --force`.")
    return status
