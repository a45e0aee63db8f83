"""The tasks that compute tables and write them to the stage."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from tarifwerk.config.dictionary import Table
from tarifwerk.config.errors import at
from tarifwerk.transforms.tariffs.products import no_price

from ..runtime.executor import execute
from ..runtime.runner import TaskReport
from ..store.manifest import StoredPartition
from .derived import derived_frames
from .partitions import Staged
from .stage import Stage, open_stage


def commutation(stage: Path, tables: Sequence[str]) -> TaskReport:
    """Runs a SQL model in the publisher's own database: life tables, interest factors or commutation columns."""
    return build(stage, tables, dask=None)


def build(stage: Path, tables: Sequence[str], dask: str | None = None) -> TaskReport:
    """Builds tables that are computed together. A file whose inputs are unchanged is taken from the last release."""
    opened = open_stage(stage)
    plan = opened.plan
    group = next(group for group in plan.groups if group.names == [*tables])
    with at(plan.book_file.name):
        if group.jobs:
            by_job = execute(run_job, stage, group.jobs, dask, f"build {', '.join(tables)}")
            staged = [partition for partitions in by_job for partition in partitions]
            with at(plan.jobs[group.jobs[0]].section):
                refuse_without_rows([one.partition for one in staged])
        else:
            staged = list(_derived(opened, group.tables[0]))
    lines = []
    for table in group.tables:
        own = [one for one in staged if one.partition.table == table.name]
        opened.record(table.name, (one.partition for one in own), [one.partition.number for one in own if one.is_new])
        lines.append(_in_words(table, own))
    return TaskReport("\n".join(lines), is_reused=not any(one.is_new for one in staged))


def run_job(stage: Path, job: int) -> list[Staged]:
    return open_stage(stage).builder.build(job)


def _derived(stage: Stage, table: Table) -> Iterator[Staged]:
    with at(f"derived.{table.name}"):
        frames = derived_frames(table, stage.release_of(table.built_from), spill=stage.path / "spill")
        for number, frame in enumerate(frames, 1):
            files = stage.builder.write(table, number, frame)
            yield Staged(StoredPartition(table.name, number, frame.height, None, {}, {}, None, files), is_new=True)


def refuse_without_rows(partitions: Sequence[StoredPartition]) -> None:
    reasons = {reason for partition in partitions for reason in partition.left_out}
    if reasons and not any(partition.rows for partition in partitions):
        raise no_price(reasons)


def _in_words(table: Table, staged: Sequence[Staged]) -> str:
    rows, new = sum(one.partition.rows for one in staged), sum(one.is_new for one in staged)
    sources = ", ".join(table.built_from) or "the book alone"
    return f"{table.name}, from {sources}: {rows:,} rows; partitions: {new:,} built, {len(staged) - new:,} reused"
