"""Runs one job and stages its files, unless the last release holds them already."""

import hashlib
import json
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from tarifwerk.transforms.jobs import Job, Part

from ..store.release import Release, StoredPart
from ..store.table_files import FILE_FORMATS, is_intact, reuse_part, write_part
from .freshness import software
from .load import Edition

# Generous bytes for each value, for the dry run and the disk space.
BYTES = {"parquet": {"key": 0.1, "value": 7.0}, "csv": {"key": 5.5, "value": 19.5}}


@dataclass(frozen=True)
class Builder:
    edition: Edition
    stage: Path
    previous: Release | None  # whose files may be reused

    @cached_property
    def formats(self) -> list[str]:
        return [form for form in FILE_FORMATS if form == "parquet" or form in self.edition.book.output.formats]

    @cached_property
    def _numbers(self) -> list[list[int]]:
        """For each job, the place of each of its parts in its table."""
        counts: Counter[str] = Counter()
        numbers = []
        for job in self.edition.jobs:
            counts.update(part.table.name for part in job.parts)
            numbers.append([counts[part.table.name] for part in job.parts])
        return numbers

    @cached_property
    def _earlier(self) -> dict[tuple[str | None, str], StoredPart]:
        tables = self.previous.parts.values() if self.previous else ()
        return {(part.recipe, part.table): part for parts in tables for part in parts}

    def _recipe(self, job: Job) -> str:
        parts = [(part.table.name, part.table.column_names, part.table.facts, part.axes) for part in job.parts]
        return hashlib.sha256(
            json.dumps([software(), self.formats, self.edition.book.output.csv_dialect, job.recipe, parts]).encode()
        ).hexdigest()

    def earlier_parts(self, job: Job) -> list[StoredPart]:
        """All of the job's parts from the last release, or none."""
        recipe = self._recipe(job)
        keys = [(recipe, part.table.name) for part in job.parts]
        return [self._earlier[key] for key in keys] if all(key in self._earlier for key in keys) else []

    def estimated_bytes(self, part: Part) -> int:
        keys, values = len(part.table.key), len(part.table.values)
        return int(part.rows * sum(keys * BYTES[form]["key"] + values * BYTES[form]["value"] for form in self.formats))

    def build(self, index: int) -> tuple[list[StoredPart], bool]:
        """The staged parts of a job, and whether they are new."""
        job, numbers = self.edition.jobs[index], self._numbers[index]
        earlier = self.earlier_parts(job)
        if self.previous and earlier and all(is_intact(part, self.previous.path) for part in earlier):
            numbered = zip(numbers, earlier, strict=True)
            return [reuse_part(self.stage, *pair, self.previous.path) for pair in numbered], False
        built = job.build()
        stored = []
        for number, part in zip(numbers, job.parts, strict=True):
            frame = built.frames[part.table.name]
            files = write_part(
                self.stage, part.table, number, frame, self.formats, self.edition.book.output.csv_dialect
            )
            expected = part.rows - sum(built.left_out.values()) if part.exact else None
            stored.append(
                StoredPart(
                    part.table.name,
                    number,
                    frame.height,
                    expected,
                    built.left_out,
                    part.axes,
                    self._recipe(job),
                    files,
                )
            )
        return stored, True
