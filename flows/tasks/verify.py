"""Runs the SQL checks over a published release, and computes it anew from its own inputs."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import polars as pl

from tarifwerk.config.dictionary import Table
from tarifwerk.config.errors import BadInput
from tarifwerk.config.metadata import PROJECTIONS
from tarifwerk.transforms.quality.differences import Difference, Tolerance

from ..runtime.executor import in_threads
from ..runtime.terminal import with_progress
from ..store.checker import Checker
from ..store.diff import largest_changes, table_differences
from ..store.release import Release
from .book_files import BookFiles
from .build import build
from .disk_space import full_disk_in_words, refuse_without_disk_space
from .freshness import software
from .partitions import Builder
from .stage import new_stage, open_stage

# Processors differ in the last digit, and versions of the software in the order of their sums.
SAME_SOFTWARE = Tolerance(1e-12, floor=1)
OTHER_SOFTWARE = Tolerance(1e-9, floor=1)


@dataclass
class Findings:
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def _with_checks(release: Release, checks: dict[str, list[str]]) -> Release:
    tables = [replace(table, checks=tuple(checks.get(name, ()))) for name, table in release.tables.items()]
    return release.with_manifest(tables=tables)


def _can_run(release: Release, table: str, check: str) -> bool:
    """Since the release was made, a check may have been renamed, or have come to need more metadata or columns."""
    checker = Checker.of(_with_checks(release, {table: [check]}))
    try:
        for batch in checker.batches(table, only=[1]):
            checker.failures(batch)
    except (FileNotFoundError, LookupError, duckdb.Error, pl.exceptions.PolarsError):
        return False
    return True


def _failures(release: Release) -> list[str]:
    checker = Checker.of(release)
    batches = [batch for table in release.tables for batch in checker.batches(table)]
    results = with_progress(in_threads(checker.failures, batches), len(batches), "check")
    return [str(failure) for found in results for failure in found]


def run_checks(release: Release) -> Findings:
    found = Findings()
    if release.manifest.software["code"] != software()["code"]:
        runnable = {
            name: [check for check in table.checks if _can_run(release, name, check)]
            for name, table in release.tables.items()
        }
        found.notes += [
            f"{name}: {check} was not run again: this Tarifwerk has it in another form. --rebuild runs today's checks."
            for name, table in release.tables.items()
            for check in table.checks
            if check not in runnable[name]
        ]
        release = _with_checks(release, runnable)
    found.faults += _failures(release)
    return found


def rebuild(release: Release) -> Findings:
    stored = {name: release.path / file.path for name, file in release.inputs.items()}
    plan = BookFiles(next(iter(stored.values())), stored).plan
    with TemporaryDirectory(prefix="tarifwerk-") as name, full_disk_in_words(scratch := Path(name)):
        try:
            refuse_without_disk_space(Builder(plan, scratch, None), scratch)
        except BadInput:
            raise BadInput(f"{scratch} has no space for a second copy. Set TMPDIR to a larger disk.") from None
        with new_stage(scratch, plan, release.version, before=None, reuse=False) as stage:
            for group in plan.groups:
                build(stage, group.names)
            rebuilt = open_stage(stage).release
        if failures := _failures(rebuilt):
            return Findings(faults=["\n".join(["the rebuilt tables fail a check:", *failures])])
        return _compare(release, rebuilt)


def _was_interpolated(table: Table | None) -> bool:
    """The projections of the first release, whose metadata have no `min_members`."""
    return bool(table and table.kind in PROJECTIONS and "min_members" not in table.metadata)


def _compare(release: Release, rebuilt: Release) -> Findings:
    if set(release.table_files) == set(rebuilt.table_files):
        return Findings(notes=["Rebuilt from its inputs, every table file is the same byte for byte."])
    same_software = release.manifest.software == software()
    tolerance = SAME_SOFTWARE if same_software else OTHER_SOFTWARE
    found = Findings(faults=list(_other_csv(release, rebuilt)) if same_software else [])
    for difference in table_differences(release, rebuilt, tolerance):
        lacks = difference.removed or difference.changed or difference.columns_removed
        if not same_software and _was_interpolated(release.tables.get(difference.table)):
            found.notes.append(f"{difference.table}: its years were interpolated, and this Tarifwerk's are exact.")
        elif same_software or lacks or (difference.added and difference.table in release.tables):
            found.faults.append(_in_words(difference))
        else:
            found.notes.append(f"{difference.table}: this Tarifwerk also gives {', '.join(difference.columns_added)}.")
    if not found.faults:
        by = "" if same_software else " by other software"
        other = "other " * any(map(_was_interpolated, release.tables.values()))
        found.notes.append(f"Rebuilt from its inputs{by}, every {other}value agrees to {tolerance.share:g}.")
    return found


def _other_csv(release: Release, rebuilt: Release) -> Iterator[str]:
    """The same values must give the same text."""
    again = {partition.files["parquet"]: partition.files for partition in rebuilt.manifest.partitions}
    for partition in release.manifest.partitions:
        for form, file in partition.files.items():
            if again.get(partition.files["parquet"], partition.files).get(form) != file:
                yield f"{file.path}: it differs from the rebuilt file"


def _in_words(difference: Difference) -> str:
    names = ", ".join(difference.columns_added + difference.columns_removed)
    return (
        f"{difference.table}: the rebuilt table differs: {difference.added:,} rows added, "
        f"{difference.removed:,} removed, {difference.changed:,} changed"
        + (f"; only one has {names}" if names else "")
        + (f"\n{largest_changes([difference.as_json()])}" if difference.largest else "")
    )
