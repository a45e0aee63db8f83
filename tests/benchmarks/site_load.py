"""Twenty clients download slices from `tarifwerk serve` while a book is published into the same store.

    python tests/benchmarks/site_load.py STORE BOOK

STORE must hold the default book. Every answer is compared with SQL. Peak memory is read as Linux reports it.
"""

import io
import random
import re
import statistics
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

import httpx
import polars as pl

from tarifwerk.flows import connect

COMMAND = Path(sys.executable).with_name("tarifwerk")
CLIENTS = 20


def expected_answers(store):
    with connect(store, "default") as connection:
        return {
            f"interest={rate}&frequency={frequency}&age_x=60..70": connection.sql(
                f"from two_lives where interest = {rate} and frequency = {frequency} and age_x between 60 and 70"
            ).pl()
            for rate, frequency in product((0.01, 0.03, 0.04), (1, 12))
        }


def main(store, book):
    answers = expected_answers(store)
    with subprocess.Popen([COMMAND, "serve", "--store", store, "--port", "0"], stdout=subprocess.PIPE) as server:
        url = re.search(r"http://\S+", server.stdout.readline().decode())[0]
        table = f"{url}default/latest/tables/two_lives"

        def peak():
            return int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{server.pid}/status").read_text())[1]) // 1024

        def grid_chunks(seed):
            chance, times = random.Random(seed), []
            while publisher.poll() is None:
                query, form = chance.choice(list(answers)), chance.choice(["csv", "parquet"])
                answer = web.get(f"{table}.{form}?{query}")
                assert getattr(pl, f"read_{form}")(io.BytesIO(answer.content)).equals(answers[query])
                times.append(answer.elapsed.total_seconds())
                time.sleep(1)
            return times

        def whole(_):
            with web.stream("GET", f"{table}.csv") as answer:
                return sum(map(len, answer.iter_raw()))

        try:
            with httpx.Client(timeout=600, trust_env=False) as web, ThreadPoolExecutor(CLIENTS) as pool:
                publisher = subprocess.Popen([COMMAND, "publish", book, "--direct", "--store", store])
                times = [seconds for found in pool.map(grid_chunks, range(CLIENTS)) for seconds in found]
                assert publisher.returncode == 0
                print(f"{len(times)} right answers, median {statistics.median(times):.2f} s, peak {peak()} MB")
                start, (size,) = time.monotonic(), set(pool.map(whole, range(CLIENTS)))
                print(f"{CLIENTS} × {size / 1e6:.0f} MB at once: {time.monotonic() - start:.0f} s, peak {peak()} MB")
        finally:
            server.terminate()


if __name__ == "__main__":
    main(*sys.argv[1:])
