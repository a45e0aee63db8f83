"""Made-up registers, and the tables of audits, experience and valuations built in memory."""

import tomllib
from datetime import date

import numpy as np
import polars as pl

from support.lives import DATABASE
from support.study_examples import lives
from tarifwerk.config.book import Book
from tarifwerk.flows.runtime.files import SHIPPED_BOOKS, InputFolder
from tarifwerk.flows.store.table_files import schema_of
from tarifwerk.transforms.contents import tariffs_of, with_changes_of_table
from tarifwerk.transforms.parsing.basis import load_basis
from tarifwerk.transforms.parsing.studies import Notes, study_jobs
from tarifwerk.transforms.quality.checks import CheckedRows
from tarifwerk.transforms.valuation.basis import Basis

DAYS_A_YEAR = 365.2425
TODAY = date(1850, 12, 31)


def example_book(name):
    return tomllib.loads((SHIPPED_BOOKS / f"{name}.toml").read_text(encoding="utf-8"))


WIDOWS_PENSION = example_book("fund")["plans"]["widows_pension"]


def drawn_register(count, seed, years=40, today=TODAY, hazard=1.0):
    """Couples who joined within some years before today, and die by Baumann's table with its force times `hazard`."""
    generator = np.random.default_rng(seed)
    survivors = np.append(lives()["baumann"].tracks["survivors"].to_numpy(), 0) ** hazard
    entry = np.datetime64(today) - generator.integers(0, years * 365, count)
    age_x = generator.integers(22, 61, count)
    columns = {"member": np.arange(1, count + 1), "entry": entry}
    for life, age in (("x", age_x), ("y", np.clip(age_x - generator.integers(-5, 16, count), 18, 70))):
        age_at_death = np.interp(-survivors[age] * generator.random(count), -survivors, np.arange(len(survivors)))
        columns[f"birth_{life}"] = entry - ((age + generator.uniform(-0.45, 0.45, count)) * DAYS_A_YEAR).astype(int)
        columns[f"death_{life}"] = entry + ((age_at_death - age) * DAYS_A_YEAR).astype(int)
    deaths = pl.col("death_x", "death_y")
    return pl.DataFrame(columns).with_columns(
        pl.when(deaths <= today).then(deaths),
        amount=generator.integers(2, 9, count) * 25,
        payment=generator.choice(["instalment", "instalment", "single_premium"], count),
    )


def drawn_census(count, seed):
    """For the example pension_fund: ages 20 to 100, both sexes, and seven in ten with a spouse."""
    generator, today = np.random.default_rng(seed), np.datetime64("2025-12-31")
    age = generator.uniform(20, 100, count)
    status = np.where(age < 65, "active", generator.choice(["pensioner", "widow"], count, p=[0.8, 0.2]))
    spouse = today - (np.clip(age - generator.normal(1, 5, count), 18, 105) * DAYS_A_YEAR).astype(int)
    columns = {
        "Member": np.arange(1, count + 1),
        "Status": status,
        "Sex": generator.choice(["M", "F"], count),
        "Date of birth": today - (age * DAYS_A_YEAR).astype(int),
        "Spouse date of birth": spouse,
        "Annual pension": generator.uniform(1000, 40000, count).round(2),
    }
    is_married = pl.Series((generator.random(count) < 0.7) & (status != "widow"))
    return pl.DataFrame(columns).with_columns(pl.when(is_married).then("Spouse date of birth"))


def basic_term(folder):
    """lifelib's BasicTerm_M, on its three input files in a folder."""
    until = {"until": {"year": "$policy_term"}}
    term = {
        "axes": {"policy_term": [10, 15, 20]},
        "x": {"mortality": "select", "ages": [20, 59]},
        "curve": "spot",
        "frequency": 12,
        "fractional": "constant_force",
        "states": {"lapsed": {"ends": True}},
        "moves": [{"to": "lapsed", "rate": "lapse"}],
        "benefits": [{"pay": "on_death", "on": "x", "amount": 1, "paid": "start", **until}],
        "contributions": until,
    }
    policies = {"path": str(folder / "model_point_table.csv"), "plan": "term", "date": "2025-12-31", "ignore": ["sex"]}
    return {
        "name": "basic_term",
        "mortality": {"select": {"path": str(folder / "mort_table.csv"), "select": True, "select_by": "attained_age"}},
        "curves": {"spot": {"path": str(folder / "disc_rate_ann.csv"), "kind": "segments"}},
        "rates": {"lapse": {"by_year": ["10%", "8%", "6%", "4%", "2%"]}},
        "plans": {"term": term},
        "valuations": {"policies": policies | {"columns": {"age_x": "age_at_entry"}}},
    }


def jobs_of_book(book, folder, tables=None, warnings=None):
    tables = lives() | (tables or {})
    mortality = {name: {"builtin": "suessmilch_1000"} for name in tables}  # only their names are used
    parsed = Book.model_validate(book | {"name": "test", "mortality": mortality})
    others = load_basis(parsed.model_copy(update={"mortality": {}}), InputFolder(folder), [])
    basis = with_changes_of_table(parsed, Basis(DATABASE, tables, others.curves, others.rates))
    jobs = list(study_jobs(parsed, basis, tariffs_of(parsed, basis), InputFolder(folder), notes := Notes()))
    if warnings is not None:
        warnings += notes.warnings
    return jobs


def built_tables(book, folder=SHIPPED_BOOKS, tables=None, sections=None):
    """Table and frame by name, with the declared columns only."""
    found = {}
    for job in jobs_of_book(book | (sections or {}), folder, tables):
        frames = job.build().frames
        for part in job.partitions:
            frame = frames[part.table.name].select(part.table.column_names).cast(schema_of(part.table))
            assert frame.height == part.rows or not part.exact
            found.setdefault(part.table.name, (part.table, []))[1].append(frame)
    return {name: (table, pl.concat(parts)) for name, (table, parts) in found.items()}


def failed_checks(built, name):
    table, frame = built[name]
    return [failure.check for failure in CheckedRows(table, frame, lambda other: built[other][1], {}, []).failures()]


def study(kind, folder, plan, rows=None, tables=None, sections=None, **section):
    """The frames of one section on one plan, by kind of table. `rows` is the text of its file, or a frame."""
    if rows is not None:
        (folder / "rows.csv").write_text(rows if isinstance(rows, str) else rows.write_csv(), encoding="utf-8")
        section = {"path": "rows.csv"} | section
    book = {"plans": {"plan": plan}, kind: {"it": {"plan": "plan"} | section}} if plan else {kind: {"it": section}}
    built = built_tables(book, folder, tables, sections)
    for name in built:
        assert failed_checks(built, name) == [], name
    return {table.kind: frame for table, frame in built.values()}
