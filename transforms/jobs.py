"""Units of work. A job builds one partition each of one or more tables, and a task runs the jobs of a table group."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from graphlib import TopologicalSorter
from typing import Any

import polars as pl

from tarifwerk.config.dictionary import Table
from tarifwerk.config.errors import at


@dataclass(frozen=True)
class Partition:
    """One file of a table. A table's partitions must follow each other in key order."""

    table: Table
    rows: int  # checked against the file; at most a million, so that its CSV opens in Excel
    exact: bool = True  # False when `rows` is only an estimate, for the disk space and the dry run
    # Key column -> the values that it takes in this file. A check reads them as $parameters.
    axes: Mapping[str, list[Any]] = field(default_factory=dict)


@dataclass(frozen=True)
class Built:
    # By table name, sorted by key. The writer picks and casts the declared columns.
    frames: Mapping[str, pl.DataFrame]
    # Reason -> how many of each partition's `rows` are excluded.
    left_out: Mapping[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Job:
    partitions: tuple[Partition, ...]
    build: Callable[[], Built]
    # JSON values that fix the result, given the code and the partitions. A job whose key the last
    # release holds is not run again; its files are reused.
    cache_key: Any
    section: str = ""  # of the book, for messages


def of_section(section: str, jobs: Iterable[Job], **sources: Iterable[str]) -> Iterator[Job]:
    """Puts this book's names in place of the kinds that the dictionary says each table is built from.

    `sources` gives the names for `mortality`, `curves`, `rates`, `list` and another section's `tariff`. Any other
    kind means this section's own table.
    """
    prefixes = {"mortality": "mortality.", "curves": "curves.", "rates": "rates.", "tariff": "tariff_", "list": ""}
    named = {kind: [prefixes[kind] + name for name in dict.fromkeys(names)] for kind, names in sources.items()}

    def with_sources(table: Table) -> Table:
        suffix = table.name.removeprefix(table.kind)
        names = (name for kind in table.built_from for name in named.get(kind, [kind + suffix]))
        return replace(table, built_from=tuple(names))

    with at(section):
        for job in jobs:
            partitions = tuple(replace(one, table=with_sources(one.table)) for one in job.partitions)
            yield replace(job, partitions=partitions, section=section)


@dataclass(frozen=True)
class TableGroup:
    """Tables that the same jobs build. A derived table stands alone, and has no job."""

    book: str
    tables: list[Table]
    jobs: list[int]  # places in the book's list of jobs
    built_from: Mapping[str, str]  # the sections and the other groups' tables, each with a description

    @property
    def names(self) -> list[str]:
        return [table.name for table in self.tables]


def table_groups(
    book: str, tables: Mapping[str, Table], jobs: Sequence[Job], sections: Mapping[str, str]
) -> list[TableGroup]:
    """Each comes after those that it is built from. `sections` describes the sources that are not tables."""
    # A job names its group's main table first.
    main_of = {one.table.name: job.partitions[0].table.name for job in jobs for one in job.partitions}
    members, own_jobs = defaultdict[str, list[Table]](list), defaultdict[str, list[int]](list)
    for name, table in tables.items():
        members[main_of.setdefault(name, name)].append(table)
    for number, job in enumerate(jobs):
        own_jobs[job.partitions[0].table.name].append(number)
    described = {**sections, **{name: table.description for name, table in tables.items()}}
    groups, order = {}, TopologicalSorter[str]()
    for main, own in members.items():
        sources = {name: described[name] for table in own for name in table.built_from if main_of.get(name) != main}
        groups[main] = TableGroup(book, own, own_jobs[main], sources)
        order.add(main, *(main_of[name] for name in sources if name in tables))
    return [groups[main] for main in order.static_order()]
