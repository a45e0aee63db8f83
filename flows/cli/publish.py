"""`tarifwerk publish`. What is heavy to import waits until the book is known to be good and changed."""

import os
import shlex
import subprocess
from argparse import ArgumentParser, Namespace
from collections import Counter
from pathlib import Path

from ..export.findings import findings
from ..export.summary import changes_in_brief, headlines, reading_remarks, remarks, table_sizes
from ..runtime.files import DEFAULT_BOOK
from ..runtime.terminal import columns, say, size_in_words
from ..store.release import PublishResult, books, default_store, read_release
from ..tasks.book_files import BookFiles
from ..tasks.fetch import fetch
from ..tasks.freshness import nothing_to_publish
from ..tasks.notify import telling_of_failure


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
        return 0
    with telling_of_failure(book, store):
        fetch(book, store, args.force)
        unchanged = None if args.force else nothing_to_publish(book, store)
        # An unchanged book may still have a delivery to finish, which is not worth the start of Prefect.
        is_direct = args.direct or bool(unchanged)
        result = unchanged if unchanged and not book.deliver_section else _publish(book, store, is_direct, args)
    _print_summary(result, args.store)
    return 0


def _publish(book: BookFiles, store: Path, is_direct: bool, args: Namespace) -> PublishResult:
    from ..orchestration import publish_flow, run_pipeline
    from ..runtime.prefect_settings import given_server, quiet_prefect
    from ..tasks.load import load

    if is_direct:
        return run_pipeline(book, store, args.force, args.accept, args.dask)
    load(book, store, args.force)
    book.plan.try_prices()
    with quiet_prefect(", or publish with --direct"):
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
        print(*headlines(result), result.path, sep="\n")
        return
    for remark in remarks(release):
        say(remark)
    options = ["--store", store] if store != default_store() else []
    options += ["--book", result.book] if len(books(store)) > 1 else []
    quoted = subprocess.list2cmdline(options) if os.name == "nt" else shlex.join(options)
    table = "single_life" if "single_life" in release.tables else next(iter(release.tables))
    print(table_sizes(release), "", *headlines(result), sep="\n")
    for finding in findings(release):
        print(finding)
    if changes := changes_in_brief(release.manifest.changes):
        print(f"Changes: {changes}")
    print(f'Try: tarifwerk sql "select * from {table} limit 5" {quoted}'.rstrip())
