"""`tarifwerk init`: a starter book, or a shipped example."""

from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from pathlib import Path

from tarifwerk.config.errors import BadInput, suggestion

from ..runtime.files import SHIPPED_BOOKS


def _examples() -> dict[str, Path]:
    return {path.stem: path for path in sorted(SHIPPED_BOOKS.glob("*.toml"))}


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", nargs="?", type=Path, default=Path(), help="default: here")
    parser.add_argument("--example", metavar="NAME", default="starter", help="one of those below")
    parser.formatter_class = RawDescriptionHelpFormatter
    first_lines = {name: path.read_text(encoding="utf-8").partition("\n")[0] for name, path in _examples().items()}
    parser.epilog = "examples:\n" + "\n".join(f"  {name:20}{line.lstrip('# ')}" for name, line in first_lines.items())


def run(args: Namespace) -> int:
    examples = _examples()
    if args.example not in examples:
        raise BadInput(f'there is no example "{args.example}". {suggestion(args.example, examples)}')
    book = args.folder / ("book.toml" if args.example == "starter" else f"{args.example}.toml")
    # An example's data files lie in a folder of its name.
    data = {args.folder / path.relative_to(SHIPPED_BOOKS): path for path in SHIPPED_BOOKS.glob(f"{args.example}/*")}
    sources = {book: examples[args.example], **data}
    for target in sources:
        if target.exists():
            raise BadInput(f"{target} exists already. Choose another folder, or move the file.")
    for target, source in sources.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(source.read_bytes())
    print(f'Wrote {book}\nNext: tarifwerk publish "{book}"')
    return 0
