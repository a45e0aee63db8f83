"""Builds the tables of tontines, institutes and levy clubs in memory, from the shipped example books."""

import tomllib
from functools import cache

import polars as pl

from support.lives import DATABASE, table_of
from tarifwerk.config.mortality import MortalitySection
from tarifwerk.config.studies.institutes import Institute
from tarifwerk.config.studies.levy_clubs import LevyClub
from tarifwerk.config.studies.tontines import Tontine
from tarifwerk.flows.runtime.files import SHIPPED_BOOKS, InputFolder
from tarifwerk.transforms.parsing.tables.sources import load_mortality
from tarifwerk.transforms.studies.institute import institute_jobs
from tarifwerk.transforms.studies.levy_club import levy_club_jobs
from tarifwerk.transforms.studies.tontine import tontine_jobs

KINDS = {
    "tontines": ("tontines", Tontine, tontine_jobs),
    "institutes": ("prussian_institute", Institute, institute_jobs),
    "levy_clubs": ("levy_clubs", LevyClub, levy_club_jobs),
}
# A life that enters at 1 is healthier than one that entered at 0 and has reached 1.
SELECT_PATHS = {0: [0.1, 0.5, 0.5, 1.0], 1: [0.2, 0.25, 1.0], 2: [0.4, 1.0]}


@cache
def lives():
    shipped = {"baumann": "suessmilch_baumann", "suessmilch": "suessmilch_1000"}
    loaded = {
        name: load_mortality(DATABASE, name, MortalitySection(builtin=table), InputFolder(SHIPPED_BOOKS))
        for name, table in shipped.items()
    }
    return loaded | {"select": table_of(SELECT_PATHS, "select")}


def survivors(mortality, age):
    return [*lives()[mortality].path_from(age)["lx"], 0.0]


def example(kind, name, **changes):
    """A section of an example book. A change to None removes the key."""
    book = tomllib.loads((SHIPPED_BOOKS / f"{KINDS[kind][0]}.toml").read_text(encoding="utf-8"))
    return {key: value for key, value in (book[kind][name] | changes).items() if value is not None}


def jobs_of(kind, section, warnings=None):
    _, schema, jobs = KINDS[kind]
    notes = [[] if warnings is None else warnings] * (kind == "institutes")
    return jobs("it", schema.model_validate(section), lives(), *notes)


def build(kind, section):
    """Frames by kind of table, each held to its declaration and its checks."""
    frames = {}
    for job in jobs_of(kind, section):
        built = job.build().frames
        for part in job.partitions:
            table, frame = part.table, built[part.table.name]
            assert frame.columns == table.column_names
            assert frame.height == part.rows or not part.exact
            assert frame.select(table.key).is_unique().all()
            assert frame.equals(frame.sort(table.key))
            for column in table.columns:
                values = frame[column.name]
                assert column.nullable or not values.has_nulls(), column.name
                assert values.is_finite().all(), column.name
                assert column.minimum is None or (values >= column.minimum).all(), column.name
            related = {view: built[name] for view, name in table.related.items()}
            for check in table.checks:
                assert DATABASE.query(f"checks/{check}", table.metadata, checked=frame, **related).is_empty(), check
            frames.setdefault(table.kind, []).append(frame)
    return {kind: pl.concat(parts) for kind, parts in frames.items()}


def with_added(frame, column, amount, **key):
    """The frame with one figure spoiled."""
    return frame.with_columns(pl.when(**key).then(pl.col(column) + amount).otherwise(column).alias(column))
