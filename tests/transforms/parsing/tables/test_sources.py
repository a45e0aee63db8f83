import json
import math

import pytest
from pydantic import ValidationError

from support.table_files import load, refusal
from tarifwerk.config.mortality import MortalitySection

LAW = {"a": 0.00022, "b": 2.7e-6, "c": 1.124, "ages": [20, 130]}


def test_builtin_tables_keep_their_radix():
    assert load(builtin="suessmilch_baumann").rates.row(0) == (0, 0, 0.25, 10_000)
    assert load(builtin="suessmilch_1000").rates.row(-1) == (0, 95, 1, 1)
    assert 'Did you mean "suessmilch_1000"' in refusal(builtin="sussmilch_1000")


def test_makeham_gives_the_standard_ultimate_life_table():
    table = load(makeham=LAW)
    assert round(table.path_from(65)["lx"][0], 2) == 94_579.73
    assert table.rates.row(-1)[1:3] == (130, 1)
    assert json.loads(json.dumps(table.record))["sha256"] is None


def test_makeham_at_its_edges():
    assert load(makeham=LAW | {"c": 1, "b": 0.1}).rates["qx"][0] == pytest.approx(1 - math.exp(-0.10022))
    assert load(makeham=LAW | {"ages": [50, 50]}).rates["qx"].to_list() == [1]
    assert load(makeham=LAW | {"c": 10, "ages": [0, 200]}).last_age < 10
    assert "negative at age 20" in refusal(makeham=LAW | {"a": -0.1})


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({}, "it has none"),
        ({"soa": 1, "path": "a"}, "it has soa and path"),
        ({"makeham": LAW, "sex": "male"}, "`sex` has no meaning beside `makeham`"),
        ({"deaths": [1, 2], "column": "A"}, "`column` has no meaning"),
        ({"deaths": [1, -2]}, "ages from 0 to 200"),
        ({"deaths": []}, "ages from 0 to 200"),
        ({"soa": 1, "improvement": {"soa": 2, "base_year": 2000}}, "birth_year, valuation_year"),
        ({"soa": 1, "scale": 0}, "greater than 0"),
        ({"soa": 1, "scale": 85}, "0.85"),
        ({"soa": 1, "colum": "A"}, 'Did you mean "column"'),
    ],
)
def test_keys_that_do_not_fit(keys, told):
    with pytest.raises(ValidationError, match=told):
        MortalitySection.model_validate(keys)


def test_a_scale_may_be_a_percentage():
    assert MortalitySection.model_validate({"soa": 1, "scale": "112.5%"}).scale == 1.125
