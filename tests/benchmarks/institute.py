"""Times 1,000 simulations of the 40 Prussian societies. The target is a minute.

Run: python tests/benchmarks/institute.py
"""

import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from support.study_examples import example, jobs_of

TARGET_SECONDS = 60


def main():
    rules = example("institutes", "prussia", societies=40, simulation={"runs": 1000})
    partial = [group | {"deposit": 10, "yearly_payment": 2} for group in rules["entrants"][:5]]
    cases = {
        "full deposits": rules,
        "with partial deposits": rules | {"entrants": rules["entrants"] + partial},
    }
    slowest = 0
    for case, section in cases.items():
        simulation = jobs_of("institutes", section)[-1]
        start = time.perf_counter()
        runs = simulation.build().frames["institute_runs_it"]
        seconds = time.perf_counter() - start
        slowest = max(slowest, seconds)
        imbalance = runs["largest_imbalance"].max()
        print(f"{case}: {runs.height:,} runs in {seconds:.1f} s; largest imbalance {imbalance:.1e}")
    return int(slowest > TARGET_SECONDS)


if __name__ == "__main__":
    sys.exit(main())
