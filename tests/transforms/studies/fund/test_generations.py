"""Members of a generational table, against the same members valued one by one on their own generation's table."""

import numpy as np
import polars as pl
import pytest
from pytest import approx

from support.fund_examples import TODAY, WIDOWS_PENSION, drawn_register, study
from support.table_files import load
from tarifwerk.transforms.studies.fund import simulation

SCALE = "age,r\n0,0.02\n1,0.012"


def improved(name, select=False, **clock):
    rule = {"path": "scale", "base_year": 1830, **clock}
    source = {"soa": 2360, "select": True} if select else {"builtin": "suessmilch_baumann"}
    table = load(files={"scale": SCALE}, improvement=rule, **source)
    return {name: table}


def on(x, y):
    return WIDOWS_PENSION | {life: WIDOWS_PENSION[life] | {"mortality": name} for life, name in (("x", x), ("y", y))}


@pytest.mark.parametrize("select", [False, True])
@pytest.mark.parametrize(
    ("kind", "table", "column"),
    [
        ("valuations", "valuation", "reserve"),
        ("experience", "experience", "present_value"),
        ("experience", "experience_lives", "expected_deaths"),
    ],
)
def test_a_fund_is_the_sum_of_its_generations(tmp_path, kind, table, column, select):
    register, section = drawn_register(4, seed=3, years=25), {"date": TODAY} | ({"assets": 0} if "val" in kind else {})

    def values(rows, plan, tables):
        return study(kind, tmp_path, plan, rows, tables, **section)[table][column].to_numpy()

    alone = [
        values(
            row,
            on("his", "hers"),
            improved("his", select, birth_year=row["birth_x"].item().year)
            | improved("hers", select, birth_year=row["birth_y"].item().year),
        )
        for row in register.iter_slices(1)
    ]
    together = values(register, on("all", "all"), improved("all", select, valuation_year=1850))
    assert together == approx(np.sum(alone, axis=0), rel=1e-10)


def test_a_simulation_gives_the_same_however_many_years_it_holds_at_once(tmp_path, monkeypatch):
    def simulated():
        section = {"date": TODAY, "assets": 3000, "simulation": {"runs": 50}}
        tables = improved("all", valuation_year=1850)
        found = study("valuations", tmp_path, on("all", "all"), drawn_register(5, seed=1), tables, **section)
        return [found[kind].cast(pl.Float64).to_numpy() for kind in ("valuation_spread", "valuation_shortfall")]

    at_once = simulated()
    monkeypatch.setattr(simulation, "RUN_YEARS_AT_ONCE", 50 * 7)
    for in_blocks, expected in zip(simulated(), at_once, strict=True):
        assert in_blocks == approx(expected, rel=1e-12)
