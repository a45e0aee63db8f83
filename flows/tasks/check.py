"""The task that puts a staged table to its SQL checks."""

from collections.abc import Sequence
from pathlib import Path

from tarifwerk.config.errors import CheckFailed
from tarifwerk.transforms.quality.checks import Failure

from ..runtime.executor import execute
from ..runtime.runner import TaskReport
from ..store.checker import Batch
from .stage import open_stage

MOST_FAILURES = 5


def check(stage: Path, tables: Sequence[str], dask: str | None = None) -> TaskReport:
    """Reads a table's new files back and checks them. A reused file has passed the same checks, and is unchanged."""
    (table,) = tables  # each is checked alone, so that a failure shows on its table
    opened = open_stage(stage)
    if not (built := opened.built(table)):
        return TaskReport(f"{table} was checked when it was built.", is_reused=True)
    results = execute(check_batch, stage, opened.checker.batches(table, built), dask, f"check {table}")
    if failures := [str(failure) for found in results for failure in found]:
        raise CheckFailed("\n".join(["nothing was released, because a check failed.", *failures[:MOST_FAILURES]]))
    return TaskReport(f"{table} passes {', '.join(opened.checker.names_of_checks(table))}")


def check_batch(stage: Path, batch: Batch) -> list[Failure]:
    return open_stage(stage).checker.failures(batch)
