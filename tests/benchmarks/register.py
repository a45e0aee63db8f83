"""Publishes the valuation of a made-up register of a million couples. The targets are 30 s and 2 GB.

Run: python tests/benchmarks/register.py
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from support.fund_examples import drawn_register
from tarifwerk.flows.runtime.files import SHIPPED_BOOKS

MEMBERS, TARGET_SECONDS, TARGET_BYTES = 1_000_000, 30, 2e9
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


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        drawn_register(MEMBERS, seed=1).write_csv(folder / "register.csv", date_format="%d.%m.%Y")
        plan = (SHIPPED_BOOKS / "fund.toml").read_text(encoding="utf-8").partition("[experience")[0]
        (folder / "book.toml").write_text(plan + SECTION, encoding="utf-8")
        command = [sys.executable, "-c", PUBLISH, "publish", "--direct", "book.toml"]
        start = time.perf_counter()
        output = subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout
        seconds = time.perf_counter() - start
    peak = float(output.split()[-1]) * 1024
    print(f"{MEMBERS:,} members read, valued, projected, checked and published: {seconds:.1f} s, {peak / 1e9:.2f} GB")
    return int(seconds > TARGET_SECONDS or peak > TARGET_BYTES)


if __name__ == "__main__":
    sys.exit(main())
