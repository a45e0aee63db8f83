"""What `tarifwerk publish` is measured against. Each runs in its own process and prints JSON.

python contestants.py floor|numpy_recursion|life_actuary RELEASE SCRATCH
"""

import json
import random
import sys
import time
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from tarifwerk.flows.runtime.executor import in_threads
from tarifwerk.flows.store.release import read_release
from tarifwerk.flows.store.table_files import write_partition

FILES_IN_MEMORY = 50


def floor(release, scratch):
    """Writes, syncs and hashes the finished frames with the product's own writer and threads."""
    parts = [part for parts in release.partitions.values() for part in parts]
    seconds = 0.0

    def write(loaded):
        part, frame = loaded
        return (
            write_partition(scratch, release.tables[part.table], part.number, frame, part.files, "comma") == part.files
        )

    for start in range(0, len(parts), FILES_IN_MEMORY):
        some = parts[start : start + FILES_IN_MEMORY]
        loaded = [(part, pl.read_parquet(release.path / part.files["parquet"].path).rechunk()) for part in some]
        began = time.perf_counter()
        assert all(in_threads(write, loaded)), "the floor wrote other bytes"
        seconds += time.perf_counter() - began
    return {"seconds": seconds}


def _basis(release):
    life = pl.read_parquet(release.parquet("life_table"))
    axes = release.partitions["two_lives"][0].axes
    qx, qy = (life.filter(mortality=axes[key][0])["qx"].to_numpy() for key in ("mortality_x", "mortality_y"))
    return qx, qy, axes, [part.axes["interest"][0] for part in release.partitions["two_lives"]]


def _year_value(v, m, timing):
    """Coefficients of 1, -(qx + qy) and qx qy in a year's payments."""
    a, b = np.arange(m) / m, np.arange(1, m + 1) / m
    at_a, at_b = a ** np.arange(3)[:, None], b ** np.arange(3)[:, None]
    terms = {"advance": at_a * v**a / m, "arrears": at_b * v**b / m, "pro_rata": (at_a + at_b) / 2 * v**b / m}
    return (terms | {"death": (at_a - at_b) * v**b})[timing].sum(axis=1)


def _recursion(terms, carry):
    """value[x, y] = terms[x, y] + carry[x, y] value[x + 1, y + 1], a whole row of y at a time."""
    value = terms.copy()
    for x in range(terms.shape[1] - 2, -1, -1):
        value[:, x, :-1] += carry[x, :-1] * value[:, x + 1, 1:]
    return value


def _single_recursion(q, v):
    value = np.stack([np.ones_like(q), q])
    for age in range(len(q) - 2, -1, -1):
        value[:, age] += v * (1 - q[age]) * value[:, age + 1]
    return value


def numpy_recursion(release, scratch):
    """two_lives alone, a file for each rate, with pyarrow's defaults: no other table, check or hash."""
    qx, qy, axes, rates = _basis(release)
    began = time.perf_counter()
    grid_axes = [(m, timing) for m in axes["frequency"] for timing in axes["timing"]]
    x, y = np.meshgrid(qx, qy, indexing="ij")
    rows = len(grid_axes) * x.size
    keys = {
        "frequency": np.repeat([m for m, _ in grid_axes], x.size),
        "timing": pa.array([timing for _, timing in grid_axes]).take(np.arange(len(grid_axes)).repeat(x.size)),
        "age_x": np.tile(np.repeat(axes["age_x"], len(qy)), len(grid_axes)),
        "age_y": np.tile(axes["age_y"], len(qx) * len(grid_axes)),
    }
    names = {key: pa.repeat(axes[key][0], rows) for key in ("mortality_x", "mortality_y")}
    for number, rate in enumerate(rates):
        v = 1 / (1 + rate)
        alive, x_dies, y_dies, both_die = _recursion(np.stack([np.ones_like(x), x, y, x * y]), v * (1 - x) * (1 - y))
        of_x, of_y = _single_recursion(qx, v)[:, :, None], _single_recursion(qy, v)[:, None, :]
        values = {}
        for kind in ("annuity", "assurance"):
            weights = np.array([_year_value(v, m, timing if kind == "annuity" else "death") for m, timing in grid_axes])
            level, linear, square = weights.T[:, :, None, None]
            joint = level * alive - linear * (x_dies + y_dies) + square * both_die
            on_x, on_y = (level * one[0] - linear * one[1] for one in (of_x, of_y))
            values |= {f"joint_{kind}": joint, f"last_survivor_{kind}": on_x + on_y - joint}
            if kind == "annuity":
                values["reversionary_annuity"] = on_y - joint
        values["contingent_assurance"] = square / 2 * both_die - linear * x_dies
        columns = {**names, "interest": np.full(rows, rate), **keys, **{n: c.ravel() for n, c in values.items()}}
        pq.write_table(pa.table(columns), scratch / f"{number}.parquet")
    seconds = time.perf_counter() - began
    gap = 0.0
    for number, path in enumerate(release.parquet("two_lives")):
        ours, theirs = pl.read_parquet(path), pl.read_parquet(scratch / f"{number}.parquet")
        assert ours[:, :7].equals(theirs[:, :7])
        gap = max(gap, *((ours[name] - theirs[name]).abs().max() for name in values))
    assert gap < 1e-10, gap
    return {"seconds": seconds, "gap": gap}


def life_actuary(release, scratch):
    """Joint annuities at cells sampled at random, as many for each frequency, in advance and in arrears."""
    from lifeActuary import life_2heads
    from lifeActuary.mortality_table import MortalityTable

    qx, qy, _, _ = _basis(release)
    x, y = (MortalityTable("q", [0, *rates]) for rates in (qx, qy))
    grid = pl.read_parquet(random.Random(1).choice(release.parquet("two_lives"))).filter(pl.col("timing") != "pro_rata")
    cells = pl.concat(mode.sample(100, seed=1) for mode in grid.partition_by("frequency", "timing"))
    annuity = {"advance": life_2heads.aaxy, "arrears": life_2heads.axy}
    began = time.perf_counter()
    theirs = [
        annuity[cell["timing"]](x, y, cell["age_x"], cell["age_y"], i=100 * cell["interest"], m=cell["frequency"])
        for cell in cells.iter_rows(named=True)
    ]
    seconds = time.perf_counter() - began
    gaps = (cells["joint_annuity"] - pl.Series(theirs, dtype=pl.Float64, strict=False)).abs()
    return {
        "values_a_second": cells.height / seconds,
        "cells": cells.height,
        "agree": (gaps < 1e-9).sum(),
        "gap": gaps.max(),
    }


if __name__ == "__main__":
    name, release_path, scratch_path = sys.argv[1:]
    Path(scratch_path).mkdir(parents=True)
    contestant = {"floor": floor, "numpy_recursion": numpy_recursion, "life_actuary": life_actuary}[name]
    print(json.dumps(contestant(read_release(Path(release_path)), Path(scratch_path))))
