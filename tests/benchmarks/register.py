"""Values made-up registers: a million couples, a census of a million, and 100,000 policies beside lifelib.

Run: python tests/benchmarks/register.py
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

sys.path.insert(0, str(Path(__file__).parents[1]))

from support.fund_examples import basic_term, drawn_census, drawn_register
from tarifwerk.config.book import Book
from tarifwerk.flows.runtime.files import SHIPPED_BOOKS, InputFolder
from tarifwerk.transforms.contents import tariffs_of
from tarifwerk.transforms.parsing.basis import load_basis
from tarifwerk.transforms.parsing.registers.members import read_members
from tarifwerk.transforms.studies.fund.fund import fund_of
from tarifwerk.transforms.studies.fund.valuation import valuation_jobs
from tarifwerk.transforms.studies.list_report import ListReport

MEMBERS, POLICIES, TIMES_AS_FAST = 1_000_000, 100_000, 5
SECTION = """
[valuations.million]
plan = "widows_pension"
path = "register.csv"
date = 1850-12-31
assets = 3.5e8
recruits = [{ per_year = 25000, age_x = 35, age_y = 30, payment = "instalment" }]
"""
# The child reports its own peak, since a forked process inherits its parent's in the system's accounts.
PUBLISH = """
import sys, pathlib
from tarifwerk.flows.cli import main
status = main(sys.argv[1:])
own = pathlib.Path("/proc/self/status")
print(own.read_text().split("VmHWM:")[1].split()[0] if own.exists() else "nan")
sys.exit(status)
"""


def published(folder, what, book, target_seconds, target_bytes):
    (folder / "book.toml").write_text(book, encoding="utf-8")
    command = [sys.executable, "-c", PUBLISH, "publish", "--direct", "book.toml"]
    start = time.perf_counter()
    output = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout
    seconds, peak = time.perf_counter() - start, float(output.split()[-1]) * 1024
    print(f"{what} read, valued, projected, checked and published: {seconds:.1f} s, {peak / 1e9:.2f} GB")
    return seconds < target_seconds and not peak > target_bytes


def couples(folder):
    drawn_register(MEMBERS, seed=1).write_csv(folder / "register.csv", date_format="%d.%m.%Y")
    plan = (SHIPPED_BOOKS / "fund.toml").read_text(encoding="utf-8").partition("[experience")[0]
    return published(folder, f"{MEMBERS:,} couples", plan + SECTION, 30, 2e9)


def census(folder):
    (folder / "pension_fund").mkdir()
    drawn_census(MEMBERS, seed=1).write_csv(folder / "pension_fund" / "made_up_census.csv")
    book = (SHIPPED_BOOKS / "pension_fund.toml").read_text(encoding="utf-8")
    return published(folder, f"A census of {MEMBERS:,} with two scenarios", book, 20, 1.5e9)


def by_lifelib(folder, points):
    """Also writes its mortality and rates into the folder. Gives the claims and the seconds."""
    import lifelib
    import modelx

    model = modelx.read_model(Path(lifelib.__file__).parent / "libraries" / "basiclife" / "BasicTerm_M")
    projection = model.Projection
    projection.mort_table.to_csv(folder / "mort_table.csv")
    projection.disc_rate_ann.to_csv(folder / "disc_rate_ann.csv")
    projection.model_point_table = points.to_pandas().set_index("point_id")
    start = time.perf_counter()
    claims = projection.result_pv()["PV Claims"].to_numpy()
    seconds = time.perf_counter() - start
    model.close()
    return claims, seconds


def by_tarifwerk(folder):
    book, inputs = Book.model_validate(basic_term(folder)), InputFolder(folder)
    basis, section = load_basis(book, inputs, []), book.valuations["policies"]
    report = ListReport(section.path, section)
    rows = read_members(inputs.read(section.path), section, book.plans, report)
    start = time.perf_counter()
    (job,) = valuation_jobs("policies", fund_of(section, rows, tariffs_of(book, basis), basis.curves, report), "")
    claims = job.build().frames["valuation_members_policies"]["benefits"].to_numpy()
    return claims, time.perf_counter() - start


def beside_lifelib(folder):
    generator = np.random.default_rng(1)
    columns = {
        "point_id": np.arange(1, POLICIES + 1),
        "age_at_entry": generator.integers(20, 60, POLICIES),
        "sex": "M",
        "policy_term": generator.choice([10, 15, 20], POLICIES),
        "policy_count": 1,
        "sum_assured": generator.integers(10, 1001, POLICIES) * 1000,
    }
    (points := pl.DataFrame(columns)).write_csv(folder / "model_point_table.csv")
    turns = [(by_lifelib(folder, points), by_tarifwerk(folder)) for _ in range(3)]
    theirs, ours = (np.median([seconds for _, seconds in side]) for side in zip(*turns, strict=True))
    gap = np.abs(turns[0][1][0] / turns[0][0][0] - 1).max()
    print(f"{POLICIES:,} BasicTerm policies: {ours:.2f} s, lifelib {theirs:.2f} s, {theirs / ours:.1f} times as fast.")
    print(f"Their claims differ by at most {gap:.1e}.")
    return theirs / ours >= TIMES_AS_FAST and gap < 1e-9


def main():
    met = []
    for case in (couples, census, beside_lifelib):
        with tempfile.TemporaryDirectory() as name:
            met.append(case(Path(name)))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
