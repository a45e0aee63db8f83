"""`tarifwerk tables`: a release's tables and columns, or the SOA's tables by name."""

from argparse import ArgumentParser, Namespace

from tarifwerk.config.errors import BadInput, suggestion

from ..runtime.terminal import columns
from .options import add_release_options, chosen_release


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("table", nargs="?", help="only this table")
    parser.add_argument("--search", metavar="WORDS", nargs="+", help="find SOA mortality tables by name instead")
    add_release_options(parser)


def run(args: Namespace) -> int:
    if args.search:
        from ..runtime.soa import search

        found = search(" ".join(args.search))
        print(columns(("soa", "name", "content"), found) if found else "No SOA table has all these words in its name.")
        return 0
    release = chosen_release(args)
    if args.table and args.table not in release.tables:
        raise BadInput(f'{release.location} has no table "{args.table}". {suggestion(args.table, release.tables)}')
    for name in [args.table] if args.table else release.tables:
        table = release.tables[name]
        rows = [(c.name, "key" if c.name in table.key else "", c.type, c.unit, c.meaning) for c in table.columns]
        print(f"{name} ({release.rows(name):,} rows): {table.description}")
        print(columns(("column", "", "type", "unit", "meaning"), rows), end="\n\n")
    return 0
