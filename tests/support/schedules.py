"""`tarifwerk schedule` in a process of its own."""

import contextlib
import os
import socket
import subprocess
import sys
import time

COMMAND = [sys.executable, "-c", "import sys; from tarifwerk.flows.cli import main; sys.exit(main())"]


def until(find, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := find()):
        assert time.monotonic() < deadline
        time.sleep(0.2)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextlib.contextmanager
def scheduled(book, *options, base=os.environ, **environment):
    """Gives the process, and a function that waits for words in its output and returns all of that."""
    journal = book.with_name("journal")

    def says(words):
        until(lambda: scheduler.poll() is not None or words in journal.read_text())
        assert words in journal.read_text(), journal.read_text()
        return journal.read_text()

    with journal.open("w") as output:
        scheduler = subprocess.Popen(
            [*COMMAND, "schedule", book.name, "--store", "store", *map(str, options)],
            env={**base, "PREFECT_RUNNER_POLL_FREQUENCY": "1", **environment},
            cwd=book.parent,
            stdout=output,
            stderr=output,
        )
    try:
        yield scheduler, says
    finally:
        scheduler.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            scheduler.wait(60)
        scheduler.kill()
