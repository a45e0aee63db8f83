"""The `tarifwerk` command. Each subcommand is a module with `configure(parser)` and `run(args) -> int`.

Only the chosen one is imported, so that readers start quickly.
"""

import argparse
import io
import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from tarifwerk.config.errors import BadInput, CheckFailed

from ..store.release import default_store, refuse_address

COMMANDS = {
    "init": "write a commented starter book, or an example",
    "inspect": "show how a file of mortality tables, or a register, would be read",
    "publish": "compute, check and release a book's tables",
    "sql": "query a release",
    "quote": "give one price, with its working",
    "tables": "list a release's tables and columns, or search the SOA's tables",
    "releases": "list books and versions",
    "diff": "say what changed between two versions",
    "verify": "test whether a release is intact",
    "prune": "remove old releases",
    "schedule": "publish a book on a schedule",
    "serve": "run the download site",
    "site": "write the download site as static files",
}
READS_FROM_AFAR = ("sql", "quote", "tables")


class _Version(argparse.Action):
    """Looking the version up takes time, which no other command should pay."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"tarifwerk {version('tarifwerk')}")
        parser.exit()


def _parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="tarifwerk", description="Exact tariffs from mortality tables.")
    parser.add_argument(
        "--version", action=_Version, nargs=0, default=argparse.SUPPRESS, help="print Tarifwerk's version"
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if name in arguments[:1]:
            module = import_module(f"{__name__}.{name}")
            afar = ", or the address of a site or bucket" * (name in READS_FROM_AFAR)
            command.add_argument(
                "--store",
                metavar="DIR",
                default=default_store(),
                help=f"the folder of releases{afar} (default: TARIFWERK_STORE, or tables_out)",
            )
            module.configure(command)
            command.set_defaults(run=module.run, takes_address=bool(afar))
    return parser.parse_args(_with_negative_rates(arguments) or ["--help"])


def _with_negative_rates(arguments: Sequence[str]) -> list[str]:
    """argparse would take -0.5% for an option, unless it is joined to its own."""
    joined: list[str] = []
    for word in arguments:
        if joined and joined[-1].startswith("--") and re.fullmatch(r"-[\d.,]+ ?%?", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        # Windows pipes default to a code page that lacks most of the world's letters.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    args = _parse(sys.argv[1:] if arguments is None else arguments)
    try:
        paths = [value for value in vars(args).values() if isinstance(value, Path)]
        for path in paths if args.takes_address else [args.store, *paths]:
            refuse_address(path)
        status: int = args.run(args)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader, such as `head`, has all it wants. Python would complain again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (BadInput, CheckFailed, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1 if isinstance(error, CheckFailed) else 2
    except KeyboardInterrupt:
        return 130
    return status
