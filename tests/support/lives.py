"""Made-up mortality tables, built without reading a file."""

import polars as pl

from tarifwerk.transforms.database import Database
from tarifwerk.transforms.mortality.table import RATES_SCHEMA, Mortality

DATABASE = Database()


def table_of(paths, name="made_up"):
    """`paths` maps a first age to its death rates, the last of which is 1."""
    rows = [(first, first + k, q, None) for first, rates in paths.items() for k, q in enumerate(rates)]
    return Mortality.load(DATABASE, name, pl.DataFrame(rows, RATES_SCHEMA, orient="row"))


def random_table(generator, name, select=False, most_ages=30):
    first, ages = generator.choice([0, 0, 13, 60]), generator.randint(2, most_ages)

    def rates(count):
        return [
            generator.choice([0.0, generator.uniform(0, 0.01), *[generator.uniform(0, 0.4)] * 4])
            for _ in range(count - 1)
        ] + [1.0]

    entries = range(min(ages, 6)) if select else [0]
    return table_of({first + k: rates(ages - k) for k in entries}, name)


def rates_from(table, entry_age):
    path = table.ages[0] if table.has_one_path else entry_age
    return [q for first, age, q, _ in table.rates.iter_rows() if first == path and age >= entry_age]
