"""The flow on real Prefect servers. One `tarifwerk schedule` provides the server that the tests share."""

import itertools
import os
import signal
import socket
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import pytest

from support.cluster import BOOK, assert_same_as_a_local_run, cluster_that_loses_a_worker
from support.publishing import REPOSITORY, assert_files_are_opened_once, publish_text, tarifwerk, write_book
from support.releases import ONE_LIFE, book_with_rate
from support.schedules import COMMAND, free_port, scheduled, until
from tarifwerk.flows.runtime.schedule_clock import ScheduleClock
from tarifwerk.flows.store.release import open_release, versions

pytestmark = pytest.mark.slow
TABLES = ["life_table", "survival_paths", "interest_factors", "commutation", "single_life"]
BUILDS = [*(f"commutation: {table}" for table in TABLES[:4]), "build: single_life"]
TASKS = ["load", *BUILDS, *(f"check: {table}" for table in TABLES), "compare", "release"]
FROM_PYTHON = """
import sys
from pathlib import Path
from support.accidents import fail_once
from tarifwerk.flows import BadInput, publish

book, store = sys.argv[1:]
fail_once("os.mkdir", "tiny")
fail_once("open", "inputs/book.toml")
fail_once("open", "commutation-00001.parquet")
fail_once("os.rename", "LATEST")
first, second = publish(book, store), publish(Path(book), store=Path(store))
print(first.version, first.is_new, second.version, second.is_new)
try:
    publish(book + ".absent", store)
except BadInput as error:
    print(error)
"""


def run(command, **environment):
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, timeout=300)


@pytest.fixture(scope="module")
def prefect(tmp_path_factory):
    """A schedule and a publication with no server start together in a new PREFECT_HOME, behind a proxy."""
    from prefect.client.base import PrefectHttpxSyncClient

    folder = tmp_path_factory.mktemp("prefect")
    port = free_port()
    proxy = socket.create_server(("127.0.0.1", 0))
    # Whatever Tarifwerk sets for Prefect, it has to set by itself.
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("PREFECT_", "DO_NOT_TRACK")) and not name.lower().endswith("_proxy") and name != "CI"
    }
    environment |= dict.fromkeys(("HTTP_PROXY", "HTTPS_PROXY"), f"http://127.0.0.1:{proxy.getsockname()[1]}")
    environment |= {"PREFECT_HOME": str(folder / "home")}
    options = {"env": environment, "cwd": folder, "text": True}
    book = write_book(folder, ONE_LIFE)
    write_book(folder / "other", ONE_LIFE.replace("tiny", "other"))
    api = f"http://127.0.0.1:{port}/api"

    # The server answers 503 while its SQLite file is locked, and counts on Prefect's client to ask again.
    web = PrefectHttpxSyncClient(base_url=api, timeout=60, trust_env=False)

    def find(kind, **filters):
        return web.post(f"/{kind}/filter", json=filters).json()

    with proxy, web, scheduled(book, "--every", "3s", "--port", port, base=environment) as (scheduler, says):
        alone = subprocess.run([*COMMAND, "publish", "other/book.toml"], capture_output=True, timeout=300, **options)
        says("Ctrl-C")
        yield SimpleNamespace(
            folder=folder,
            says=says,
            port=port,
            api=api,
            web=web,
            find=find,
            proxy=proxy,
            scheduler=scheduler,
            alone=alone,
        )


def task_runs(prefect, book, run=0):
    """By name, those of a book's first or another run, once the server has heard the last."""
    runs = prefect.find("flow_runs", sort="START_TIME_ASC", flow_runs={"state": {"type": {"not_any_": ["SCHEDULED"]}}})
    own = {"id": {"any_": [[run["id"] for run in runs if run["parameters"]["book"] == str(book)][run]]}}

    def finished():
        tasks = {task["name"]: task for task in prefect.find("task_runs", flow_runs=own)}
        states = {task["state_type"] for task in tasks.values()}
        return ("FAILED" in states or "release" in tasks) and states <= {"COMPLETED", "FAILED"} and tasks

    return until(finished, 60)


def states_of(prefect, book):
    return {name: (task["state_name"], task["run_count"]) for name, task in task_runs(prefect, book).items()}


def asset_events(prefect, event, asset):
    wanted = {"event": {"name": [f"prefect.asset.{event}"]}, "resource": {"id": [f"tarifwerk://{asset}"]}}
    return until(lambda: prefect.find("events", filter=wanted)["events"], 60)


def test_scheduled_runs_follow_the_files_and_survive_a_broken_book(prefect):
    folder, store = prefect.folder, prefect.folder / "store"

    prefect.says("Published tiny v1")
    prefect.says("tiny v1 is up to date")
    write_book(folder, ONE_LIFE.replace("frequency", "frequenzy"))
    prefect.says('Did you mean "frequency"?')
    assert open_release(store).version == "v1"
    book_with_rate(folder, 0.3)
    prefect.says("Published tiny v2")
    assert versions(store, "tiny") == ["v1", "v2"]
    assert open_release(store).manifest.changes["inputs"] == ["The file men.csv changed."]

    ended = {"state": {"type": {"any_": ["COMPLETED", "FAILED"]}}}
    runs = prefect.find("flow_runs", flow_runs=ended, deployments={"name": {"any_": ["tiny"]}}, sort="START_TIME_ASC")
    assert 'Did you mean "frequency"?' in next(run["state"]["message"] for run in runs if run["state_type"] == "FAILED")
    assert all(earlier["end_time"] <= later["start_time"] for earlier, later in itertools.pairwise(runs))
    assert f"Prefect UI: http://127.0.0.1:{prefect.port}\n" in prefect.says("Ctrl-C")
    assert "Traceback" not in prefect.says("Ctrl-C")
    # Further runs would only slow the other tests.
    prefect.web.post(f"/deployments/{runs[0]['deployment_id']}/pause_deployment")
    for waiting in prefect.find("flow_runs", flow_runs={"state": {"type": {"any_": ["SCHEDULED"]}}}):
        prefect.web.delete(f"/flow_runs/{waiting['id']}")


def test_with_no_setup_the_temporary_server_runs_the_flow_quietly(prefect):
    assert (prefect.alone.returncode, prefect.alone.stderr) == (
        0,
        "Starting Prefect's temporary server; --direct runs without one.\n",
    )
    assert "Published other v1" in prefect.alone.stdout
    assert states_of(prefect, Path("other/book.toml")) == dict.fromkeys(TASKS, ("Completed", 1))


def test_a_given_server_gets_a_summary(prefect, tmp_path):
    book = write_book(tmp_path, ONE_LIFE.replace("tiny", "Given_Server"))
    result = run([*COMMAND, "publish", book, "--store", tmp_path / "store"], PREFECT_API_URL=prefect.api)
    assert (result.returncode, result.stderr) == (0, "")
    (summary,) = prefect.find("artifacts", artifacts={"key": {"any_": ["tarifwerk-given-server"]}})
    assert summary["data"].startswith("# Given_Server v1")
    assert "single_life" in summary["data"]


def test_a_run_shows_what_was_built_from_what_and_what_was_reused(prefect, tmp_path):
    text = ONE_LIFE.replace("tiny", "lineage")
    book, store = write_book(tmp_path, text), tmp_path / "store"
    publish_text(tmp_path, text)
    write_book(tmp_path, text.replace("[1, 12]", "[1, 4]"))
    assert run([*COMMAND, "publish", book, "--store", store], PREFECT_API_URL=prefect.api).returncode == 0
    tasks = task_runs(prefect, book)
    built = {name for name, task in tasks.items() if task["state_name"] != "Reused"}
    assert built == {"load", "build: single_life", "check: single_life", "compare", "release"}
    assert "from commutation: 40 rows; partitions: 1 built" in tasks["build: single_life"]["state"]["message"]
    names = {task["id"]: name for name, task in tasks.items()}
    after = {
        name: {names[edge["id"]] for edge in task["task_inputs"].get("wait_for", ())} for name, task in tasks.items()
    }
    assert after["commutation: commutation"] == {"load"}
    assert after["build: single_life"] == {"commutation: commutation"}
    assert after["check: single_life"] == {"build: single_life"}
    assert after["compare"] == {f"check: {table}" for table in TABLES}
    assert after["release"] == {"compare"}
    for table, source in (("commutation", "mortality.men"), ("single_life", "commutation")):
        (event,) = asset_events(prefect, "materialization.succeeded", f"lineage/{table}")
        sources = [one["prefect.resource.id"] for one in event["related"] if one["prefect.resource.role"] == "asset"]
        assert sources == [f"tarifwerk://lineage/{source}"]


def test_dask_partitions_are_task_runs_and_outlive_a_killed_worker(prefect, tmp_path):
    store = tmp_path / "shared"
    with cluster_that_loses_a_worker(store) as address:
        command = [*COMMAND, "publish", write_book(tmp_path, BOOK), "--dask", address, "--store", store]
        result = run(command, PREFECT_API_URL=prefect.api)
        assert (result.returncode, result.stderr) == (0, "")
        for name in ("run_job: build two_lives", "check_batch: check two_lives"):
            done = {"name": {"like_": name}, "state": {"type": {"any_": ["COMPLETED"]}}}
            until(lambda done=done: prefect.find("task_runs", task_runs=done), 60)
    assert_same_as_a_local_run(tmp_path, store)


def test_a_flow_run_opens_the_book_and_its_files_once(prefect, tmp_path):
    assert_files_are_opened_once(tmp_path, PREFECT_API_URL=prefect.api)


def test_a_failed_check_ends_in_a_few_lines_and_is_not_retried(prefect, tmp_path):
    book = write_book(tmp_path, ONE_LIFE + "[derived.bad]\nsql = \"select 1 as a from life_table\"\nkey = ['a']\n")
    result = run([*COMMAND, "publish", book, "--store", tmp_path / "store"], PREFECT_API_URL=prefect.api)
    assert result.returncode == 1
    assert result.stderr.startswith("error: nothing was released")
    assert len(result.stderr.splitlines()) == 3
    assert {name: state for name, state in states_of(prefect, book).items() if state != ("Completed", 1)} == {
        "check: bad": ("Failed", 1)
    }
    assert "keys_ascend" in asset_events(prefect, "materialization.failed", "tiny/bad")[0]["payload"]["message"]
    assert not (tmp_path / "store").exists()


def test_from_python_passing_faults_are_retried_and_bad_input_is_not(prefect, tmp_path):
    book = write_book(tmp_path, ONE_LIFE)
    search_path = os.pathsep.join(filter(None, [str(REPOSITORY / "tests"), os.environ.get("PYTHONPATH")]))
    command = [sys.executable, "-c", FROM_PYTHON, book, tmp_path / "store"]
    result = run(command, PREFECT_API_URL=prefect.api, PYTHONPATH=search_path)
    assert result.stdout.startswith("v1 True v1 False\n"), result.stderr
    assert "no such file" in result.stdout
    retried = {name: tries for name, (_, tries) in states_of(prefect, book).items() if tries > 1}
    assert retried == {"commutation: commutation": 2, "release": 2}
    assert states_of(prefect, f"{book}.absent") == {"load": ("Failed", 1)}
    assert tarifwerk("verify", "--store", tmp_path / "store").status == 0


def test_a_new_schedule_drops_runs_that_are_due_for_another_store(prefect):
    from prefect.settings import PREFECT_API_URL, temporary_settings

    from tarifwerk.flows.scheduling import drop_waiting_runs

    (deployment,) = prefect.find("deployments")
    later = {"type": "SCHEDULED", "state_details": {"scheduled_time": "2999-01-01T00:00:00Z"}}
    for store in (deployment["parameters"]["store"], str(prefect.folder / "former")):
        address = f"/deployments/{deployment['id']}/create_flow_run"
        prefect.web.post(address, json={"parameters": {"store": store}, "state": later})
    with temporary_settings({PREFECT_API_URL: prefect.api}):
        drop_waiting_runs("tiny", deployment["parameters"])
    waiting = prefect.find("flow_runs", flow_runs={"state": {"type": {"any_": ["SCHEDULED"]}}})
    assert {run["parameters"]["store"] for run in waiting} == {deployment["parameters"]["store"]}


def test_a_weekly_schedule_keeps_its_clock_and_makes_up_once_for_missed_runs(prefect, tmp_path):
    book, store = write_book(tmp_path, ONE_LIFE.replace("tiny", "weekly")), tmp_path / "store"
    started = datetime.now(UTC).replace(microsecond=0) - timedelta(days=17)
    ScheduleClock(store, "weekly", "every 7 days, 0:00:00", started, served=started).write()
    due = f"Next runs: {started + timedelta(weeks=3):%a %Y-%m-%d %H:%M:%S}"

    def runs(*states):
        wanted = {"state": {"type": {"any_": states}}}
        return prefect.find("flow_runs", flow_runs=wanted, deployments={"name": {"any_": ["weekly"]}})

    with scheduled(book, "--every", "1w", PREFECT_API_URL=prefect.api) as (_, says):
        assert f"The run of {started + timedelta(weeks=1):%Y-%m-%d %H:%M:%S} was missed" in says("Published weekly v1")
        until(lambda: ScheduleClock.read(store, "weekly").served > started)
    with scheduled(book, "--every", "1w", PREFECT_API_URL=prefect.api) as (_, says):
        assert (due in says("Ctrl-C"), "missed" in says("Ctrl-C")) == (True, False)
        first = min(run["expected_start_time"] for run in until(lambda: runs("SCHEDULED")))
        assert datetime.fromisoformat(first) == started + timedelta(weeks=3)
    # Prefect calls a completed run cancelled if the schedule stops while the run's hooks are at work.
    assert len(runs("COMPLETED", "RUNNING", "PENDING", "FAILED", "CRASHED", "CANCELLING", "CANCELLED")) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl-C to one process")
def test_ctrl_c_stops_the_server_and_nothing_left_the_machine(prefect):
    prefect.scheduler.send_signal(signal.SIGINT)
    assert prefect.scheduler.wait(120) == 0
    assert "Traceback" not in prefect.says("Ctrl-C")
    socket.create_server(("127.0.0.1", prefect.port)).close()
    prefect.proxy.setblocking(False)
    with pytest.raises(BlockingIOError):
        prefect.proxy.accept()


def test_an_absent_server_is_told_in_two_lines(tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        api = f"http://127.0.0.1:{deaf.getsockname()[1]}/api"
        result = run([*COMMAND, "publish", write_book(tmp_path), "--store", tmp_path / "store"], PREFECT_API_URL=api)
    assert (result.returncode, len(result.stderr.splitlines())) == (2, 2)
    assert api in result.stderr


def test_bad_input_is_refused_before_prefect_is_imported(tmp_path):
    book = write_book(tmp_path, ONE_LIFE.replace("0.04", "4"))
    script = "import sys; from tarifwerk.flows.cli import main; print(main(), 'prefect' in sys.modules)"
    result = run([sys.executable, "-c", script, "publish", book, "--store", tmp_path / "store"])
    assert result.stdout == "2 False\n"
    assert not (tmp_path / "store").exists()
