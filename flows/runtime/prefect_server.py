"""The Prefect server of a schedule: one that is given, or one that it starts."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from tarifwerk.config.errors import BadInput

from .prefect_settings import LOOPBACK, given_server, starting_local_server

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


@dataclass(frozen=True)
class Server:
    api: str
    process: subprocess.Popen[bytes] | None = None  # these two only of our own
    log: Path | None = None

    @property
    def has_ended(self) -> bool:
        return self.process is not None and self.process.poll() is not None

    def lost(self) -> BadInput:
        if self.process is None:
            return BadInput(f"the Prefect server at {self.api} no longer answers. Start it, and then the schedule.")
        how = f"ended with status {self.process.poll()}" if self.has_ended else "no longer answers"
        return BadInput(f"the schedule's Prefect server {how}. Its log is {self.log}. Start the schedule again.")


def _free_port(wanted: int | None) -> int:
    for port in [wanted] if wanted else [USUAL_PORT, 0]:
        with suppress(OSError), socket.create_server((LOOPBACK, port)) as probe:
            return int(probe.getsockname()[1])
    raise BadInput(f"--port: {wanted} is not free. Take another, or set PREFECT_API_URL to use a server that runs.")


def _wait_for(server: Server) -> None:
    import httpx

    deadline = time.monotonic() + START_SECONDS
    with httpx.Client() as client:
        while not server.has_ended and time.monotonic() < deadline:
            with suppress(httpx.TransportError):
                if client.get(f"{server.api}/health").is_success:
                    return
            time.sleep(0.2)
    raise BadInput(f"Prefect's server did not start. Its log is {server.log}.")


def _stop(process: subprocess.Popen[bytes]) -> None:
    try:
        process.communicate(timeout=STOP_SECONDS)
    except (subprocess.TimeoutExpired, KeyboardInterrupt):
        process.kill()
        process.wait()


@contextmanager
def running_server(wanted_port: int | None) -> Iterator[Server]:
    """Schedules never fire on Prefect's temporary server."""
    from prefect.settings import PREFECT_API_URL, PREFECT_UI_URL, get_current_settings, temporary_settings

    if given := given_server():
        yield Server(given)
        return
    with ExitStack() as running:
        with starting_local_server():
            port = _free_port(wanted_port)
            address, settings = f"http://{LOOPBACK}:{port}", get_current_settings()
            running.enter_context(temporary_settings({PREFECT_API_URL: f"{address}/api", PREFECT_UI_URL: address}))
            environment = {**os.environ, "PREFECT_API_URL": f"{address}/api"}
            if "cors_allowed_origins" not in settings.server.api.model_fields_set:
                # Any web page that the user opens could otherwise read runs and start them.
                environment["PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS"] = f"{address},http://localhost:{port}"
            log = settings.home / f"tarifwerk-server-{port}.log"
            with log.open("wb") as output:
                process = subprocess.Popen(
                    [sys.executable, "-P", "-c", SERVER, "server", "start", "--host", LOOPBACK, "--port", str(port)],
                    env=environment,
                    stdin=subprocess.PIPE,
                    stdout=output,
                    stderr=output,
                    # Ctrl-C must leave the server up until the schedule has been paused on it.
                    start_new_session=True,
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                )
            running.callback(_stop, process)
            _wait_for(server := Server(f"{address}/api", process, log))
        yield server
