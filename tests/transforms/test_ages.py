import random
from datetime import date, timedelta

import polars as pl
import pytest

from tarifwerk.config.studies.funds import MemberList
from tarifwerk.transforms.ages import AGE_RULES, age_on
from tarifwerk.transforms.studies.fund.histories import histories
from tarifwerk.transforms.studies.list_report import ListReport


@pytest.mark.parametrize("rule", AGE_RULES)
def test_a_quote_and_a_register_count_the_same_age(rule):
    generator = random.Random(1)
    births = [date(1959, 8, 1) + timedelta(day) for day in range(400)]
    near_an_edge = [round(halves * 182.62) + slip for halves in range(60, 68) for slip in range(-4, 5)]
    pairs = [(born, born + timedelta(days)) for born in births for days in generator.sample(near_an_edge, 20)]
    members = pl.DataFrame(pairs, ["birth_x", "entry"], orient="row").with_columns(
        *(pl.lit(None, pl.Date).alias(name) for name in ("birth_y", "death_x", "death_y", "exit")),
        *(pl.lit(None, pl.Int32).alias(name) for name in ("age_x", "age_y", "age_x_now", "age_y_now")),
    )
    section = MemberList(path="list.csv", age_rule=rule)
    counted = histories(members, section, ListReport("list.csv", section))["age_x"]
    assert counted.to_list() == [age_on(born, entry, rule) for born, entry in pairs]
