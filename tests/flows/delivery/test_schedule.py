"""A schedule that nobody attends, with its own Prefect server, a source, a bucket and a webhook."""

import os
import threading

import httpx
import psutil
import pytest

from support.publishing import TINY_TABLE, tarifwerk, write_book
from support.releases import ONE_LIFE
from support.schedules import free_port, scheduled, until

pytestmark = pytest.mark.slow


def child(scheduler, word):
    (found,) = (one for one in psutil.Process(scheduler.pid).children() if word in " ".join(one.cmdline()))
    return found


def test_a_schedule_fetches_publishes_delivers_tells_and_repairs(web, s3, tmp_path):
    text = ONE_LIFE.replace('path = "men.csv"', f'url = "{web.address}/men.csv"') + f'[deliver]\nto = "{s3.to}"\n'
    book, port = write_book(tmp_path, text), free_port()
    home, api = tmp_path / "prefect", f"http://127.0.0.1:{port}/api"
    environment = {"TARIFWERK_NOTIFY": web.hook, "PREFECT_HOME": str(home)}

    def offer(qx):
        web.offer("/men.csv", TINY_TABLE.replace("61,0.2", f"61,{qx}"))

    def told(count):
        until(lambda: len(web.notices) >= count)
        return [notice["title"] for notice in web.notices]

    def in_the_bucket():
        return tarifwerk("sql", "select qx from life_table where age = 61", "--store", s3.to).out.split()[-1]

    offer(0.2)
    with scheduled(book, "--every", "2s", "--port", port, **environment) as (scheduler, says):
        says(f"tiny v1 is up to date: book, inputs and code are unchanged. | {s3.to} is up to date.")
        assert (told(1), web.requests[-1]) == (["tiny v1 is published"], ("/men.csv", 304))

        offer(0.3)
        assert told(2)[1:] == ["tiny v2 is published"]
        assert "single_life" in web.notices[1]["message"]
        assert (s3.read("tiny/LATEST"), in_the_bucket()) == (b"v2\n", "0.3")

        killed, looked = threading.Event(), threading.Event()

        def kill_once(key):
            if key.startswith("tiny/v3/csv/single_life") and not killed.is_set():
                child(scheduler, "spawn_main").kill()
                killed.set()
            elif key == "tiny/v3/datapackage.json":
                looked.wait(60)

        s3.before_write = kill_once
        offer(0.4)
        says("error: the run crashed.")
        assert any(key.startswith("tiny/v3/") for key in s3.names())
        assert in_the_bucket() == "0.3"
        looked.set()
        says("tiny v3 is up to date: book, inputs and code are unchanged. | Delivered to")
        assert told(4)[2:] == ["book.toml: the run crashed", "tiny v3 is published"]
        assert (s3.read("tiny/LATEST"), in_the_bucket()) == (b"v3\n", "0.4")

        def allows(origin):
            return "access-control-allow-origin" in httpx.get(f"{api}/health", headers={"origin": origin}).headers

        assert (allows("https://example.org"), allows(f"http://localhost:{port}")) == (False, True)

        def ask(path, **body):
            from prefect.client.base import PrefectHttpxSyncClient

            with PrefectHttpxSyncClient(base_url=api, timeout=60) as client:
                return client.post(path, json=body).json()

        is_stuck = threading.Event()
        web.answers["/men.csv"] = [lambda handler: (is_stuck.set(), handler.rfile.read(1))]
        until(is_stuck.is_set)
        (stuck,) = ask("/flow_runs/filter", flow_runs={"state": {"type": {"any_": ["RUNNING"]}}})
        ask(f"/flow_runs/{stuck['id']}/set_state", state={"type": "CANCELLING"})
        says("The run was cancelled.")
        assert {"fetch", "deliver", "notify"} < {run["name"] for run in ask("/task_runs/filter")}

        child(scheduler, "stop_with_parent").kill()
        assert scheduler.wait(120) == 2
        journal = says("error: the schedule's Prefect server ended with status")
        assert ("Traceback" in journal, journal.count("cancelled"), journal.count("crashed")) == (False, 1, 1)
        assert told(5)[4:] == ["tiny: the schedule has stopped"]

    kept = [file.read_bytes() for folder in (home, tmp_path / "store") for file in folder.rglob("*") if file.is_file()]
    for secret in (os.environ["AWS_ACCESS_KEY_ID"], os.environ["AWS_SECRET_ACCESS_KEY"], "hook-secret"):
        assert not any(secret.encode() in content for content in [*kept, journal.encode()])
