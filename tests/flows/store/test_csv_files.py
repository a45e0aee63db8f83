import io
import random

import polars as pl
import pytest

from tarifwerk.flows.store.csv_files import DIALECTS, plain_csv, write_csv


def written(frame, dialect):
    file = io.BytesIO()
    write_csv([frame], file, dialect)
    return file.getvalue()


@pytest.mark.parametrize("dialect", DIALECTS)
def test_the_quick_way_gives_the_same_bytes_or_none(dialect):
    chance = random.Random(1)
    numbers = [chance.uniform(-1, 1) * 10.0**power for power in range(-9, 20) for _ in range(5)]
    texts = ["men", "ü 1.5", "a,b", "a;b", 'a"b', "a\nb", "a\n", "=1", "-1", "@a", " a", ""]
    cells = [*numbers, *texts, 0.0, -0.0, float("inf"), float("nan"), -7, 2**62, True, None]
    quick = [(cell, text) for cell in cells if (text := plain_csv([["max(a)"], [cell]], dialect))]
    assert 80 < len(quick) < len(cells)
    for cell, text in quick:
        assert text == written(pl.DataFrame({"max(a)": [cell]}), dialect)


def test_text_that_a_spreadsheet_would_run_gets_an_apostrophe():
    frame = pl.DataFrame({"=a": ["=1+1", "+a", "-1.5", "@b", None], "n": [-1.5] * 5})
    assert written(frame, "comma") == b"'=a,n\n'=1+1,-1.5\n'+a,-1.5\n-1.5,-1.5\n'@b,-1.5\n,-1.5\n"
    assert written(pl.DataFrame({"^a$": ["=1"], "*": ["b"]}), "comma") == b"^a$,*\n'=1,b\n"
