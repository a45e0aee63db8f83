"""Publishes and queries small books in this process."""

import contextlib
import io
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from tarifwerk.flows.cli import main
from tarifwerk.flows.orchestration import run_pipeline
from tarifwerk.flows.runtime.files import SHIPPED_BOOKS
from tarifwerk.flows.runtime.runner import DIRECT, Runner
from tarifwerk.flows.store.catalog import connect
from tarifwerk.flows.store.release import read_release
from tarifwerk.flows.tasks.book_files import BookFiles

REPOSITORY = Path(__file__).parents[2]
FIXTURES = REPOSITORY / "tests" / "fixtures"
PUBLIC = REPOSITORY.parent / "shared" / "public"
needs_public_files = pytest.mark.skipif(not PUBLIC.is_dir(), reason="other people's data files are not here")

TINY_TABLE = "age,qx\n60,0.1\n61,0.2\n62,0.5\n63,0.99\n64,1\n"
TINY_BOOK = """
name = "tiny"
[mortality.men]
path = "men.csv"
[grid]
interest = [0.0, 0.04]
frequency = [1, 12]
timing = ["advance", "arrears"]
pairs = [["men", "men"]]
"""
COUNT_READS = """
import collections, sys
from tarifwerk.flows.cli import main

opened = collections.Counter()
sys.addaudithook(lambda event, arguments: event == "open" and opened.update([str(arguments[0])]))
print(main(), opened["book.toml"], opened["men.csv"])
"""


class Result(NamedTuple):
    status: int
    out: str
    err: str


def tarifwerk(*arguments) -> Result:
    """The command line, without the cost of a new process."""
    out, err = (io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True) for _ in range(2))
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    return Result(status, out.buffer.getvalue().decode(), err.buffer.getvalue().decode())


def write_book(folder, text=TINY_BOOK) -> Path:
    """book.toml, with TINY_TABLE beside it as men.csv unless that exists."""
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / "men.csv").exists():
        (folder / "men.csv").write_text(TINY_TABLE)
    (folder / "book.toml").write_text(text, encoding="utf-8")
    return folder / "book.toml"


def publish_book(book, store, **options):
    return run_pipeline(BookFiles(book), store, **options)


def runner_with(around):
    """Runs each step within the context manager `around(name of its task)`."""

    class Around(Runner):
        def __call__(self, task, *arguments):
            with around(task.__name__):
                return DIRECT(task, *arguments)

        def for_each(self, groups, task, *arguments):
            with around(task.__name__):
                DIRECT.for_each(groups, task, *arguments)

    return Around()


def publish_text(folder, text=TINY_BOOK, **options):
    """Publishes into folder/store."""
    return publish_book(write_book(folder, text), folder / "store", **options)


def publish_example(store, name):
    return publish_book(SHIPPED_BOOKS / f"{name}.toml", store)


def select(result, sql):
    with connect(result.path.parents[1], result.book, result.version) as connection:
        return connection.sql(sql).pl()


def quote(release, line):
    return tarifwerk("quote", *line.split(), "--store", release.path.parents[1])


def figures(release, line):
    return json.loads(quote(release, f"{line} --format json").out)


def release_with_frames(folder, text):
    """A new release, and each of its tables by name."""
    result = publish_text(folder, text)
    release = read_release(result.path)
    return release, {name: select(result, f"from {name}") for name in release.tables}


def assert_files_are_opened_once(folder, *options, **environment):
    """With a release in the store, since the test for an unchanged book reads them too."""
    publish_text(folder, TINY_BOOK + '[mortality.again]\npath = "./men.csv"')
    (folder / "men.csv").write_text("age,qx\n60,0.3\n61,1\n")
    command = [sys.executable, "-c", COUNT_READS, "publish", "book.toml", "--store", "store", *options]
    run = subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, text=True, timeout=300)
    assert "Published tiny v2" in run.stdout, run.stderr
    assert run.stdout.endswith("0 1 1\n"), run.stdout
