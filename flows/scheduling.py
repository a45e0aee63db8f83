"""Serves the flow on a schedule, with a Prefect server of its own unless one is given."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import timedelta
from pathlib import Path

from tarifwerk.config.errors import BadInput

from .orchestration import publish  # configures Prefect, so it must be imported first
from .runtime.prefect_settings import LOOPBACK, given_server, starting_local_server

# isort: split
import httpx
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import DeploymentFilter, FlowFilter, FlowRunFilter
from prefect.exceptions import ObjectNotFound
from prefect.schedules import Cron, Interval
from prefect.settings import PREFECT_API_URL, PREFECT_UI_URL, get_current_settings, temporary_settings
from prefect.types.entrypoint import EntrypointType

USUAL_PORT = 4200
START_SECONDS = 180
STOP_SECONDS = 20
# Prefect's own `server start`, which ends when its standard input does. So it stops on any system
# without a signal, and cannot outlive a scheduler that is killed.
SERVER = """
import os, runpy, signal, threading

def stop_with_parent():
    os.read(0, 1)
    signal.raise_signal(signal.SIGTERM)

threading.Thread(target=stop_with_parent, daemon=True).start()
runpy.run_module("prefect", run_name="__main__")
"""


def _free_port(wanted: int | None) -> int:
    for port in [wanted] if wanted else [USUAL_PORT, 0]:
        with suppress(OSError), socket.create_server((LOOPBACK, port)) as probe:
            return int(probe.getsockname()[1])
    raise BadInput(f"--port: {wanted} is not free. Take another, or set PREFECT_API_URL to use a server that runs.")


def _wait_for(server: subprocess.Popen[bytes], api: str, log: Path) -> None:
    deadline = time.monotonic() + START_SECONDS
    with httpx.Client() as client:
        while server.poll() is None and time.monotonic() < deadline:
            with suppress(httpx.TransportError):
                if client.get(f"{api}/health").is_success:
                    return
            time.sleep(0.2)
    raise BadInput(f"Prefect's server did not start. Its log is {log}.")


def _stop(server: subprocess.Popen[bytes]) -> None:
    try:
        server.communicate(timeout=STOP_SECONDS)
    except (subprocess.TimeoutExpired, KeyboardInterrupt):
        server.kill()
        server.wait()


@contextmanager
def _own_server(wanted_port: int | None) -> Iterator[None]:
    """Schedules never fire on Prefect's temporary server."""
    with ExitStack() as running:
        with starting_local_server():
            port = _free_port(wanted_port)
            address = f"http://{LOOPBACK}:{port}"
            running.enter_context(temporary_settings({PREFECT_API_URL: f"{address}/api", PREFECT_UI_URL: address}))
            log = get_current_settings().home / f"tarifwerk-server-{port}.log"
            with log.open("wb") as output:
                server = subprocess.Popen(
                    [sys.executable, "-P", "-c", SERVER, "server", "start", "--host", LOOPBACK, "--port", str(port)],
                    env={**os.environ, "PREFECT_API_URL": f"{address}/api"},
                    stdin=subprocess.PIPE,
                    stdout=output,
                    stderr=output,
                    # Ctrl-C must leave the server up until the schedule has been paused on it.
                    start_new_session=True,
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                )
            running.callback(_stop, server)
            _wait_for(server, f"{address}/api", log)
        yield


def drop_foreign_runs(name: str, parameters: dict[str, str]) -> None:
    """Runs that are still due from an earlier schedule of this name would publish its book to its store."""
    with get_client(sync_client=True) as client:
        while foreign := [
            run
            for run in client.read_flow_runs(
                flow_filter=FlowFilter.model_validate({"name": {"any_": [publish.name]}}),
                deployment_filter=DeploymentFilter.model_validate({"name": {"any_": [name]}}),
                flow_run_filter=FlowRunFilter.model_validate({"state": {"type": {"any_": ["SCHEDULED"]}}}),
            )
            if any(run.parameters.get(key) != value for key, value in parameters.items())
        ]:
            for run in foreign:
                with suppress(ObjectNotFound):
                    client.delete_flow_run(run.id)


def serve(book: Path, store: Path, name: str, when: str | timedelta, timezone: str, port: int | None) -> None:
    """Returns when it is stopped. Each run is a new process, which reads the book afresh."""
    try:
        schedule = Cron(when, timezone=timezone) if isinstance(when, str) else Interval(when, timezone=timezone)
    except ValueError as error:
        raise BadInput(f"Prefect cannot follow this schedule: {error}") from None
    with ExitStack() as running:
        if not given_server():
            running.enter_context(_own_server(port))
        parameters = {"book": str(book), "store": str(store)}
        drop_foreign_runs(name, parameters)
        times = f'on "{when}" ({timezone})' if isinstance(when, str) else f"every {when}"
        print(f"Prefect UI: {get_current_settings().ui_url}", flush=True)
        print(f"Publishing {book} to {store} {times}. Ctrl-C stops.", flush=True)
        publish.serve(
            name,
            schedule=schedule,
            parameters=parameters,
            # Prefect's global limit could stay taken after a power cut. The store's lock cannot.
            limit=1,
            print_starting_message=False,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
