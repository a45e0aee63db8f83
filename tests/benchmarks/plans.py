"""What an axis, a curve and moves cost against a plain plan with as many rows, and the time of `compute`."""

import statistics
import tempfile
import time
import tomllib
from pathlib import Path

from run import Bench

from tarifwerk.flows import compute
from tarifwerk.flows.runtime.terminal import columns
from tarifwerk.flows.store.release import read_release

BASIS = 'name = "plans"\n[mortality.men]\nsoa = 2585\n[mortality.women]\nsoa = 2586\n'
MODES = 'frequency = [1, 2, 4, 12]\ntiming = ["advance", "arrears", "pro_rata"]\n'
ONE_LIFE = """
[plans.p]
x = { mortality = "men", ages = [20, 64] }
benefits = [
  { pay = "annuity", on = "x", amount = 12000, from = { age_x = 65 } },
  { pay = "on_death", on = "x", amount = 50000, until = { age_x = 65 } },
]
contributions = { until = { age_x = 65 } }
"""
TWO_LIVES = """
[plans.p]
x = { mortality = "men", ages = [20, 90] }
y = { mortality = "women", ages = [20, 90] }
benefits = [{ pay = "annuity", on = "y_after_x", amount = 6000 }]
contributions = { on = "joint" }
"""
AXIS = ONE_LIFE.replace("65", '"$retirement"') + "axes = { retirement = { from = 65, to = 84, step = 1 } }\n"
STATES = (
    '[rates.disablement]\nrate = "1%"\n[rates.lapse]\nby_year = ["10%", "5%"]\n'
    + ONE_LIFE.replace("contributions = {", 'contributions = { state = "active",')
    + """states = { disabled = { mortality = "women" }, lapsed = { ends = true } }
moves = [
  { to = "disabled", rate = "disablement", until = { age_x = 65 } },
  { to = "lapsed", rate = "lapse", until = { age_x = 65 } },
]
"""
)
CURVES = {f"c{k:02}": f"spot = [{k / 1000}, 0.01, 0.015, 0.02, 0.022]" for k in range(25)}
ON_CURVES = "".join(f"[curves.{name}]\n{spot}\n" for name, spot in CURVES.items()) + f"{TWO_LIVES}curve = {[*CURVES]}\n"


def rates(count):
    return f"interest = {{ from = 0.0, to = {(count - 1) / 20_000}, step = 0.00005 }}\n"


PAIRS = {
    "an axis over dates": (AXIS + rates(100), ONE_LIFE + rates(2000), "1 ×"),
    "two lives on curves": (ON_CURVES, TWO_LIVES + rates(25), "3 ×"),
    "one life with three states": (STATES + rates(2000), ONE_LIFE + rates(2000), "3 ×"),
}


def publications(bench):
    """Each less the time of a book without the plan. The books take turns, since a machine's speed drifts."""
    for what, (*plans, target) in PAIRS.items():
        seconds, rows = [[], [], []], set()
        for _ in range(3):
            for times, plan in zip(seconds, [*(plan + MODES for plan in plans), ""], strict=True):
                times.append(bench.afresh(BASIS + plan).seconds)
                rows |= {read_release(bench.store / "plans" / "v1").rows("tariff_p")} if plan else set()
        (count,), (ours, plain, neither) = rows, map(statistics.median, seconds)
        bench.ratio(f"{what}, {count:,} rows", ours - neither, plain - neither, target)


def notebook(bench):
    book, seconds = tomllib.loads(f"[mortality.men]\nsoa = 2585\n{ONE_LIFE}interest = 0.03\nfrequency = 12"), []
    for _ in range(10):
        began = time.perf_counter()
        compute(book, "tariff_p")
        seconds.append(time.perf_counter() - began)
    bench.report("compute, after the first call", f"{statistics.median(seconds[1:]):.2f} s", "", "0.2 s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        publications(bench := Bench(Path(scratch), repeats=1))
    notebook(bench)
    print(columns(("what", "measured", "ratio", "target"), bench.lines))
