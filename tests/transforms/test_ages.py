import random
from datetime import date, timedelta

import polars as pl
import pytest

from tarifwerk.config.errors import BadInput
from tarifwerk.config.studies.funds import MemberList
from tarifwerk.transforms.ages import MONTHS_ADDED, age_on, parse_age
from tarifwerk.transforms.studies.list_report import ListReport
from tarifwerk.transforms.studies.members.histories import histories


@pytest.mark.parametrize("rule", MONTHS_ADDED)
def test_a_quote_and_a_register_count_the_same_age(rule):
    generator = random.Random(1)
    births = [date(1959, 8, 1) + timedelta(day) for day in range(400)]
    near_an_edge = [round(halves * 182.62) + slip for halves in range(60, 68) for slip in range(-4, 5)]
    pairs = [(born, born + timedelta(days)) for born in births for days in generator.sample(near_an_edge, 20)]
    members = pl.DataFrame(pairs, ["birth_x", "entry"], orient="row").with_columns(
        *(pl.lit(None, pl.Date).alias(name) for name in ("birth_y", "death_x", "death_y", "exit")),
        *(pl.lit(None, pl.Int32).alias(name) for name in ("age_x", "age_y", "age_x_now", "age_y_now")),
        in_census=False,
    )
    section = MemberList(path="list.csv", age_rule=rule)
    counted = histories(members, section, ListReport("list.csv", section))["age_x"]
    assert counted.to_list() == [age_on(born, entry, rule)[0] for born, entry in pairs]


@pytest.mark.parametrize(
    ("born", "day", "age"),
    [
        ("1961-09-01", "2025-01-01", (63, 4)),
        ("1961-09-01", "2025-02-15", (63, 5.5)),
        ("1960-01-31", "2024-02-29", (64, 1)),
        ("1960-01-31", "2024-03-30", (64, 1 + 30 / 31)),
        ("9998-12-01", "9999-12-31", (1, 30 / 31)),
    ],
)
def test_an_exact_age_counts_the_days_of_its_month(born, day, age):
    dates = date.fromisoformat(born), date.fromisoformat(day)
    assert age_on(*dates, "exact") == age
    assert age_on(*dates, "months") == (age[0], int(age[1]))


def test_ages_as_people_write_them():
    assert list(map(parse_age, [63, "63y4m", "63 Y 11 m", "63y", 23.75, "23,75", 63 + 1 / 3, "63.1", 40.0])) == [
        *((63, 0), (63, 4), (63, 11), (63, 0), (23, 9), (23, 9), (63, 4), (63, 1.2), (40, 0))
    ]
    for text in ("63y12m", "-1", "nan", "6e1", ""):
        with pytest.raises(BadInput, match="is not an age"):
            parse_age(text)
