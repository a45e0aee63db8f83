import os
import subprocess
import sys

import pytest

from support.publishing import TINY_BOOK, write_book
from tarifwerk.flows.runtime.files import SHIPPED_BOOKS
from tarifwerk.flows.store.release import books, open_release

LEGS = ", ".join(f'{{ pay = "annuity", on = "x", amount = 1.{n}, from = {{ year = {n % 3} }} }}' for n in range(9))
BOOK = f'{TINY_BOOK}[plans.p]\nx = {{ mortality = "men" }}\nbenefits = [{LEGS}]\nreserves = true\n'
PUBLISH_EACH = """
import sys
from tarifwerk.flows.cli import main
for book in sys.argv[2:]:
    assert main(["publish", book, "--direct", "--store", sys.argv[1]]) == 0
"""


@pytest.mark.slow
def test_table_bytes_do_not_depend_on_the_number_of_cores(tmp_path):
    paths = [write_book(tmp_path, BOOK), SHIPPED_BOOKS / "fund.toml", SHIPPED_BOOKS / "oldenburg.toml"]
    found = []
    for threads in ("1", "5"):
        store, environment = tmp_path / threads, os.environ | {"POLARS_MAX_THREADS": threads}
        subprocess.run([sys.executable, "-c", PUBLISH_EACH, store, *paths], env=environment, check=True)
        found.append([file for book in books(store) for file in open_release(store, book).table_files])
    assert found[0] == found[1]
