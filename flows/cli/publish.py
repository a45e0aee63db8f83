"""`tarifwerk publish`. What is heavy to import waits until the book is known to be good and changed."""

import os
import shlex
import subprocess
from argparse import ArgumentParser, Namespace
from collections import Counter
from pathlib import Path

from ..export.findings import findings
from ..export.summary import changes_in_brief, headline, reading_remarks, remarks, table_sizes
from ..runtime.files import DEFAULT_BOOK
from ..runtime.terminal import columns, say, size_in_words
from ..store.release import PublishResult, books, default_store, read_release
from ..tasks.book_files import BookFiles
from ..tasks.freshness import nothing_to_publish


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "book",
        metavar="BOOK",
        nargs="?",
        type=Path,
        default=DEFAULT_BOOK,
        help="a TOML file (default: the shipped book)",
    )
    parser.add_argument("--direct", action="store_true", help="run the same steps with no Prefect server")
    parser.add_argument("--force", action="store_true", help="rebuild every file, as a new version")
    parser.add_argument("--accept", action="store_true", help="publish what the book's [guard] would hold back")
    parser.add_argument("--dask", metavar="ADDRESS", help="run the partitions on this Dask cluster")
    parser.add_argument("--dry-run", action="store_true", help="print rows and bytes, and write nothing")


def run(args: Namespace) -> int:
    book, store = BookFiles(args.book), Path(args.store)
    if args.dry_run:
        _print_estimate(book, store)
    elif not args.force and (result := nothing_to_publish(book, store)):
        _print_summary(result, args.store)
    else:
        _print_summary(_publish(book, store, args), args.store)
    return 0


def _publish(book: BookFiles, store: Path, args: Namespace) -> PublishResult:
    from ..orchestration import publish_flow, run_pipeline
    from ..runtime.prefect_settings import given_server, quiet_prefect
    from ..tasks.load import load

    if args.direct:
        return run_pipeline(book, store, args.force, args.accept, args.dask)
    load(book, store, args.force)
    book.plan.try_prices()
    with quiet_prefect():
        if not given_server():
            say("Starting Prefect's temporary server; --direct runs without one.")
        return publish_flow(book)(book.path, store, args.force, args.accept, args.dask)


def _print_estimate(book: BookFiles, store: Path) -> None:
    from ..tasks.partitions import Builder

    plan = book.plan
    plan.try_prices()
    builder = Builder(plan, store, None)
    rows, sizes = Counter[str](), Counter[str]()
    for partition in (partition for job in plan.jobs for partition in job.partitions):
        rows[partition.table.name] += partition.rows
        sizes[partition.table.name] += builder.estimated_bytes(partition)
    lines = [(name, f"{rows[name]:,}", size_in_words(sizes[name])) for name in rows]
    lines += [(name, "?", "?") for name in plan.book.derived]
    lines.append(("total", f"{rows.total():,}", size_in_words(sizes.total())))
    print(columns(("table", "rows, at most", "size, about"), lines, right=(1, 2)))
    for remark in reading_remarks(plan.curves_and_rates, plan.notes.lists, plan.notes.warnings):
        say(remark)


def _print_summary(result: PublishResult, store: str) -> None:
    release = read_release(result.path)
    if not result.is_new:
        manifest = release.manifest
        for remark in reading_remarks(manifest.curves_and_rates, manifest.lists, manifest.warnings):
            say(remark)
        print(f"{headline(result)}\n{result.path}")
        return
    for remark in remarks(release):
        say(remark)
    options = ["--store", store] if store != default_store() else []
    options += ["--book", result.book] if len(books(store)) > 1 else []
    quoted = subprocess.list2cmdline(options) if os.name == "nt" else shlex.join(options)
    table = "single_life" if "single_life" in release.tables else next(iter(release.tables))
    print(f"{table_sizes(release)}\n\n{headline(result)}")
    for finding in findings(release):
        print(finding)
    if changes := changes_in_brief(release.manifest.changes):
        print(f"Changes: {changes}")
    print(f'Try: tarifwerk sql "select * from {table} limit 5" {quoted}'.rstrip())
