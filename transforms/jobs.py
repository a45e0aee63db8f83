"""The unit of work: a job builds one file each of one or more tables."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from tarifwerk.config.dictionary import Table


@dataclass(frozen=True)
class Partition:
    """One file of a table. A table's parts must follow each other in key order."""

    table: Table
    rows: int  # checked against the file; at most a million, so that its CSV opens in Excel
    exact: bool = True  # False when `rows` is only an estimate, for the disk space and the dry run
    # Key column -> the values that it takes in this file. A check reads them as $parameters.
    axes: Mapping[str, list[Any]] = field(default_factory=dict)


@dataclass(frozen=True)
class Built:
    # By table name, sorted by key. The writer picks and casts the declared columns.
    frames: Mapping[str, pl.DataFrame]
    # Reason -> how many of each part's `rows` make no sense and are missing.
    left_out: Mapping[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Job:
    partitions: tuple[Partition, ...]
    build: Callable[[], Built]
    # JSON values that fix the result, given the code and the parts. A job whose recipe the last
    # release holds is not run again; its files are reused.
    cache_key: Any
