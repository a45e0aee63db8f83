import datetime
import json
import random

import polars as pl
import pytest

from tarifwerk.config.dictionary import Column, Table
from tarifwerk.transforms.quality.differences import LARGEST, Piece, Tolerance, difference

KINDS = {pl.Int64: "integer", pl.Float64: "number", pl.String: "string", pl.Date: "date"}


def compare(old, new, key, rows_a_file=(1000, 1000), tolerance=0.0):
    frames = pl.DataFrame(old), pl.DataFrame(new)
    tables = [
        Table(
            "t", "derived", "", "", key, tuple(Column(name, KINDS[type(kind)], "", "") for name, kind in schema.items())
        )
        for schema in (frame.schema for frame in frames)
    ]
    pieces = [
        [Piece(piece.height, {}, piece.clone) for piece in frame.iter_slices(rows)]
        for frame, rows in zip(frames, rows_a_file, strict=True)
    ]
    return difference(*tables, *pieces, Tolerance(tolerance))


def counts(found):
    return found.added, found.removed, found.changed


@pytest.mark.parametrize("seed", range(8))
def test_random_tables_cut_anyhow_agree_with_dictionaries(seed):
    generator = random.Random(seed)
    keys = [(name, age) for name in "abc" for age in range(12)]
    old = {key: generator.uniform(1, 2) for key in keys if generator.random() < 0.8}
    new = {
        key: generator.choice([old.get(key, 1.0), generator.uniform(1, 2)]) for key in keys if generator.random() < 0.8
    }
    tolerance = generator.choice([0, 0.1])
    found = compare(
        *([{"name": name, "age": age, "value": value} for (name, age), value in side.items()] for side in (old, new)),
        ("name", "age"),
        (generator.randint(1, 15), generator.randint(1, 15)),
        tolerance,
    )
    moves = {key: abs(new[key] / old[key] - 1) for key in old.keys() & new.keys()}
    beyond = sorted((key for key in moves if moves[key] > tolerance), key=moves.get, reverse=True)
    assert counts(found) == (len(new.keys() - old.keys()), len(old.keys() - new.keys()), len(beyond))
    assert [tuple(change.key.values()) for change in found.largest] == beyond[:LARGEST]


def test_empty_cells_zeros_text_and_dates():
    day = datetime.date(1776, 4, 1)
    old = {"k": [None, 1, 2, 3, 4], "v": [1.0, None, 0.0, None, 0.0], "t": ["a"] * 5, "d": [day] * 5}
    new = old | {
        "k": [None, 1, 2, 3, 5],
        "v": [1.0, 2.0, 3.0, None, 0.0],
        "t": ["b", *"aaaa"],
        "d": [day, None, *[day] * 3],
    }
    found = compare(old, new, ("k",), (2, 3))
    assert counts(found) == (1, 1, 3)
    told = json.loads(json.dumps(found.as_json(), allow_nan=False))["largest"]
    assert [(change["column"], change["old"], change["new"], change["relative"]) for change in told] == [
        ("v", None, 2.0, None),
        ("t", "a", "b", None),
        ("d", "1776-04-01", None, None),
        ("v", 0.0, 3.0, None),
    ]


def test_rounding_noise_around_zero_ranks_below_a_real_change():
    found = compare({"k": [1, 2], "v": [1e-17, 100.0]}, {"k": [1, 2], "v": [9e-16, 101.0]}, ("k",))
    assert [change.key["k"] for change in found.largest] == [2, 1]


def test_rows_without_a_key_are_known_by_place_or_else_counted():
    by_place = compare({"v": [1, 2, 3]}, {"v": [1, 2, 4]}, (), (2, 2))
    assert (counts(by_place), by_place.largest[0].key) == ((0, 0, 1), {"row": 3})
    assert counts(compare({"v": [1, 1, 2]}, {"v": [2, 1, 3, 3]}, ())) == (2, 1, 0)


def test_columns_that_come_go_or_change_their_type():
    found = compare({"k": [1], "a": [1], "b": [1], "c": [1]}, {"k": [1], "a": [1.0], "b": ["1"], "d": [1]}, ("k",))
    assert (counts(found), found.columns_added, found.columns_removed) == ((0, 0, 0), ["b", "d"], ["b", "c"])
    assert counts(compare({"k": [1], "v": [1]}, {"k": ["1"], "v": [1]}, ("k",))) == (1, 1, 0)
