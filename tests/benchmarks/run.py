"""`make bench`: every speed target, side by side in one run. It needs 5 GB of disk, and Linux or macOS."""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from tarifwerk.flows.runtime.terminal import columns, say
from tarifwerk.flows.store.release import read_release

HERE = Path(__file__).parent
TARIFWERK = Path(sys.executable).with_name("tarifwerk")
PARQUET_ONLY = '\n[output]\nformats = ["parquet"]\n'
USUAL, TENFOLD = ((HERE / f"bench_{size}.toml").read_text(encoding="utf-8") for size in ("usual", "tenfold"))
SMALL_PLAN = """
[plans.pension]
x = { mortality = "men", ages = [20, 64] }
frequency = 12
timing = "advance"
benefits = [{ pay = "annuity", on = "x", amount = 12000, from = { age_x = 65 } }]
contributions = { until = { age_x = 65 } }
"""
FOUR_LEGS = """
[plans.four_legs]
x = { mortality = "men" }
y = { mortality = "women" }
benefits = [
  { pay = "annuity", on = "joint", amount = 1000, from = { year = 5 }, guarantee_years = 10 },
  { pay = "annuity", on = "y_after_x", amount = 600, growth = 0.02 },
  { pay = "on_death", on = "x_before_y", amount = 5000, until = { year = 20 } },
  { pay = "on_survival", on = "last_survivor", amount = 2000, at = { year = 25 } },
]
contributions = { on = "joint", until = { year = 20 } }
"""


class Run(NamedTuple):
    seconds: float
    megabytes: float
    out: str


def timed(*command, **environment) -> Run:
    began = time.perf_counter()
    with tempfile.TemporaryFile("w+") as out:
        process = subprocess.Popen(
            [str(word) for word in command], stdout=out, stderr=out, env=os.environ | environment
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        out.seek(0)
        text = out.read()
    assert status == 0, text
    return Run(seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024), text)


def median(runs) -> Run:
    return Run(statistics.median(run.seconds for run in runs), max(run.megabytes for run in runs), runs[-1].out)


class Bench:
    def __init__(self, folder, repeats):
        self.folder, self.repeats, self.store = folder, repeats, folder / "store"
        self.lines = []

    def report(self, *line):
        say("  ".join(line))
        self.lines.append(line)

    def publish(self, text, *flags) -> Run:
        (self.folder / "book.toml").write_text(text, encoding="utf-8")
        home = str(self.folder / "prefect")
        return timed(TARIFWERK, "publish", self.folder / "book.toml", "--store", self.store, *flags, PREFECT_HOME=home)

    def afresh(self, text, flags=("--direct",)) -> Run:
        return self.against(text, flags=flags)[0]

    def against(self, text, *contestants, flags=("--direct",)):
        """The medians of a publication and of each contestant. They take turns, since a machine's speed drifts."""
        runs, results = [], {name: [] for name in contestants}
        for _ in range(self.repeats):
            self.clear(self.store)
            runs.append(self.publish(text, *flags))
            (release,) = self.store.glob("*/v1")
            for name in contestants:
                run = timed(sys.executable, HERE / "contestants.py", name, release, self.folder / "other")
                results[name].append(json.loads(run.out.splitlines()[-1]))
                self.clear(self.folder / "other")
        medians = ({key: statistics.median(r[key] for r in found) for key in found[0]} for found in results.values())
        return median(runs), *medians

    def clear(self, folder):
        """The next run must not pay for this one's files."""
        shutil.rmtree(folder, ignore_errors=True)
        os.sync()

    def reader(self, *arguments) -> float:
        return median([timed(TARIFWERK, *arguments, "--store", self.store) for _ in range(5)]).seconds

    def bytes_on_disk(self) -> int:
        return sum({path.stat().st_ino: path.stat().st_size for path in self.store.rglob("*")}.values())

    def ratio(self, what, ours, theirs, target):
        self.report(what, f"{ours:.1f} s against {theirs:.1f} s", f"{ours / theirs:.2f} ×", target)

    def usual(self):
        with_csv, floor = self.against(USUAL, "floor")
        self.ratio("usual, with CSV, against the floor", with_csv.seconds, floor["seconds"], "1.5 ×")

    def tenfold(self):
        usual = self.afresh(USUAL + PARQUET_ONLY)
        tenfold, floor, numpy, peer = self.against(TENFOLD + PARQUET_ONLY, "floor", "numpy_recursion", "life_actuary")
        self.ratio("ten-fold against the floor", tenfold.seconds, floor["seconds"], "3 ×")
        self.ratio(f"ten-fold against NumPy (largest gap {numpy['gap']:.0e})", tenfold.seconds, numpy["seconds"], "1 ×")
        speed = 6 * read_release(self.store / "bench_tenfold" / "v1").rows("two_lives") / tenfold.seconds
        self.report(
            f"values a second against lifeActuary ({peer['agree']:.0f} of {peer['cells']:.0f} cells agree)",
            f"{speed:,.0f} against {peer['values_a_second']:,.0f}",
            f"{speed / peer['values_a_second']:,.0f} ×",
            "50,000 ×",
        )
        self.ratio("ten-fold against usual, both Parquet", tenfold.seconds, usual.seconds, "11 ×")
        memory = f"{tenfold.megabytes:.0f} MB against {usual.megabytes:.0f} MB"
        self.report("their peak memory", memory, f"{tenfold.megabytes / usual.megabytes:.2f} ×", "1.3 ×, 1,500 MB")
        self._on_tenfold()

    def _on_tenfold(self):
        book = TENFOLD + PARQUET_ONLY
        unchanged = median([self.publish(book) for _ in range(5)])
        self.report("publishing again, nothing changed", f"{unchanged.seconds:.2f} s", "", "1 s")
        for what, text in (
            ("a rate", book.replace("0.06225", "0.0625")),
            ("a plan", book.replace("0.06225", "0.0625") + SMALL_PLAN),
        ):
            before, run = self.bytes_on_disk(), self.publish(text, "--direct")
            added = f"{(self.bytes_on_disk() - before) / 1e6:.0f} MB on {before / 1e6:,.0f} MB"
            self.report(f"publishing again, {what} added", f"{run.seconds:.1f} s", added, "follows the change")
        cell = "interest = 0.04 and frequency = 12 and timing = 'advance' and age_x = 40 and age_y = 30"
        seconds = self.reader("sql", f"select joint_annuity from two_lives where {cell}")
        self.report("one cell by sql", f"{seconds:.2f} s", "", "0.5 s")
        seconds = self.reader("quote", "pension", "--age-x", 40, "--interest", "4%")
        self.report("one cell by quote", f"{seconds:.2f} s", "", "0.5 s")

    def plan(self):
        without_pairs = USUAL.replace('pairs = [["men", "women"]]', "")
        for formats, output in (("with CSV", ""), ("Parquet", PARQUET_ONLY)):
            neither, grid, plan = (
                self.afresh(t + output).seconds for t in (without_pairs, USUAL, without_pairs + FOUR_LEGS)
            )
            self.ratio(f"a plan of four legs against two_lives, {formats}", plan - neither, grid - neither, "3 ×")

    def default_book(self):
        book = (HERE.parents[1] / "config" / "books" / "default.toml").read_text(encoding="utf-8")
        direct, first = self.afresh(book), self.publish(book, "--force")
        self.report("the default book, --direct", f"{direct.seconds:.1f} s", "", "10 s")
        more = (run.seconds - direct.seconds for run in (self.afresh(book, flags=()), first))
        self.report("Prefect's temporary server adds", "{:.1f} s; {:.1f} s the first time".format(*more), "", "")


if __name__ == "__main__":
    rounds = ["usual", "tenfold", "plan", "default_book"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rounds", nargs="*", default=rounds, metavar="ROUND", help=", ".join(rounds))
    parser.add_argument("--repeats", type=int, default=3, help="each figure is the median of this many runs")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(scratch), args.repeats)
        for name in args.rounds:
            getattr(bench, name)()
    print(columns(("what", "measured", "ratio", "target"), bench.lines))
