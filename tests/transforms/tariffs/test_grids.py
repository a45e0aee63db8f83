import random

import polars as pl
import pytest

from support.lives import random_table, rates_from, table_of
from support.slow_sum import Couple
from tarifwerk.transforms.tariffs.commutation import commutation_jobs, life_table_jobs
from tarifwerk.transforms.tariffs.grids import SINGLE_LIFE, TWO_LIVES, pair_jobs, single_life
from tarifwerk.transforms.valuation import chunks
from tarifwerk.transforms.valuation.grid_axes import GridAxes

METHODS = ["udd", "linear_status", "constant_force", "woolhouse"]
TIMINGS = ("advance", "arrears", "pro_rata")


def built(jobs, table):
    frames = [job.build().frames for job in jobs]
    return pl.concat(frame[table] for frame in frames if table in frame)


def assert_slow_sum(row, columns, couple):
    i, m = row["interest"], row["frequency"]
    for name, (pay, status) in columns.items():
        slow = couple.annuity(status, i, m, row["timing"]) if pay == "annuity" else couple.assurance(status, i, m)
        assert row[name] == pytest.approx(slow, rel=1e-10, abs=1e-13), (name, row)


def assert_pair(x, y, grid_axes, generator, cells):
    grid = built(pair_jobs(x, y, grid_axes), "two_lives")
    assert grid.height == len(grid_axes) * len(x.ages) * len(y.ages)
    corners = [0, len(y.ages) - 1, grid.height - len(y.ages), grid.height - 1]
    for row in grid[corners + generator.choices(range(grid.height), k=cells)].iter_rows(named=True):
        couple = Couple(rates_from(x, row["age_x"]), rates_from(y, row["age_y"]), grid_axes.fractional)
        assert_slow_sum(row, TWO_LIVES, couple)


def test_two_ages_by_hand():
    values = single_life(table_of({0: [0.5, 1.0]}), GridAxes((1.0,), (1,), TIMINGS, "udd")).filter(age=0)
    assert values["annuity"].to_list() == pytest.approx([1 + 0.5 / 2, 0.5 / 2, 0.75 / 2 + 0.25 / 4])
    assert values["assurance"].to_list() == pytest.approx([0.5 / 2 + 0.5 / 4] * 3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(4))
def test_random_cells_agree_with_the_slow_sum(method, seed):
    generator = random.Random(f"{method}{seed}")
    x, y = random_table(generator, "x", select=seed & 1), random_table(generator, "y", select=seed & 2)
    grid_axes = GridAxes((-0.2, -0.01, 0.0, 1e-9, 0.04), (1, 2, 12), TIMINGS, method)
    assert_pair(x, y, grid_axes, generator, 15)
    assert_pair(y, x, grid_axes, generator, 5)
    for row in single_life(x, grid_axes).sample(10, seed=seed).iter_rows(named=True):
        assert_slow_sum(row, SINGLE_LIFE, Couple(rates_from(x, row["age"]), None, method))


@pytest.mark.parametrize("method", METHODS)
def test_150_ages_at_25_percent(method):
    table = table_of({0: [min(1e-4 * 1.07**age, 0.9) for age in range(149)] + [1.0]})
    assert_pair(table, table, GridAxes((0.25,), (4,), TIMINGS, method), random.Random(1), 6)


@pytest.mark.parametrize("method", METHODS)
def test_daily_payments_on_tiny_death_rates(method):
    table = table_of({20: [1e-7, 0.0, 1e-5, 1.0]})
    assert_pair(table, table, GridAxes((0.0, 0.03), (365,), TIMINGS, method), random.Random(1), 3)


def test_the_size_of_files_changes_no_value(monkeypatch):
    x = table_of({0: [0.1, 0.2, 0.3, 0.4, 1.0]})
    grid_axes = GridAxes((0.0, 0.03), (1, 12), TIMINGS, "udd")
    whole = {table: built(pair_jobs(x, x, grid_axes), table) for table in ("two_lives", "joint_commutation")}
    for rows in (12, 60, 100):
        monkeypatch.setattr(chunks, "FILE_ROWS", rows)
        monkeypatch.setattr(chunks, "OWN_FILE_ROWS", 1)
        assert max(job.partitions[0].rows for job in pair_jobs(x, x, grid_axes)) <= rows
        for table, frame in whole.items():
            assert built(pair_jobs(x, x, grid_axes), table).equals(frame)


def test_select_rows_follow_their_own_paths():
    table = table_of({50: [0.1, 0.5, 1.0], 51: [0.2, 1.0]})
    life = built(life_table_jobs(table), "life_table")
    assert life["ex_curtate"].to_list() == pytest.approx([0.9 + 0.45, 0.8])
    columns = built(commutation_jobs(table, (0.0,)), "commutation")
    assert (columns["Nx"] / columns["Dx"]).to_list() == pytest.approx([2.35, 1.8])
    assert (columns["Sx"] / columns["Dx"]).to_list() == pytest.approx([1 + 2 * 0.9 + 3 * 0.45, 2.6])
