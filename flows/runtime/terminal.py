"""Text for people at a terminal: sizes, columns, warnings and the progress bar."""

import sys
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

T = TypeVar("T")


def say(text: str) -> None:
    """Progress and warnings stay out of standard output, which holds results."""
    print(text, file=sys.stderr, flush=True)


def size_in_words(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if size < 1000:
            return f"{size:.0f} {unit}" if unit == "B" or size >= 100 else f"{size:.1f} {unit}"
        size /= 1000
    return f"{size:,.1f} TB"


def columns(header: Sequence[str], rows: Iterable[Sequence[Any]], right: Iterable[int] = ()) -> str:
    """Aligned text. Numbers stand on the right, as do the columns whose places are in `right`."""
    rows = list(rows)
    to_right = {*right, *(n for row in rows for n, cell in enumerate(row) if type(cell) in (int, float))}
    lines = [list(header), *(["NULL" if cell is None else str(cell) for cell in row] for row in rows)]
    widths = [max(len(line[place]) for line in lines) for place in range(len(header))]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(
        "  ".join(
            cell.rjust(widths[place]) if place in to_right else cell.ljust(widths[place])
            for place, cell in enumerate(line)
        ).rstrip()
        for line in lines
    )


def with_progress(results: Iterable[T], total: int, label: str) -> Iterable[T]:
    if total < 3 or not sys.stderr.isatty():
        return results
    from rich.console import Console
    from rich.progress import track

    return track(results, label, total, console=Console(stderr=True), transient=True)
