"""Keeps Prefect on this machine, quiet and quick to start. The user's own settings win."""

import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from tarifwerk.config.errors import BadInput

LOOPBACK = "127.0.0.1"
DEFAULTS = {
    # Nothing is sent off the machine.
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    # A profile can turn the temporary server off, and its usual 20 s are too few on a slow machine.
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "true",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "120",
}
# The temporary server records one run. It needs no blocks, automations, live streams or housekeeping.
LEAN_SERVER = {
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": False,
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": False,
    "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": f"http://{LOOPBACK}",  # by default any web page may use it
    "PREFECT_SERVER_EVENTS_STREAM_OUT_ENABLED": False,
    "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "false",
    # A transaction for each event would fall behind a run of many small tasks.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": 100,
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": 0.2,
}
# How Prefect words the faults of its server.
SERVER_FAULTS = ("Failed to reach API", "ephemeral Prefect API server", "incompatible versions", "Service exceeded")


def configure_prefect() -> None:
    """Must run before Prefect is imported."""
    for name, value in DEFAULTS.items():
        os.environ.setdefault(name, value)


def given_server() -> str | None:
    """The address in PREFECT_API_URL, or in the user's Prefect profile."""
    from prefect.settings import get_current_settings

    return get_current_settings().api.url


@contextmanager
def starting_local_server() -> Iterator[None]:
    """Two servers that start at once in a new PREFECT_HOME would collide as they make its database."""
    from filelock import FileLock
    from prefect.settings import get_current_settings

    # A company's proxy would otherwise get the calls to our own machine.
    unproxied = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    if unproxied != "*" and LOOPBACK not in unproxied.split(","):
        os.environ["NO_PROXY"] = os.environ["no_proxy"] = f"{unproxied},{LOOPBACK}".lstrip(",")
    with FileLock(get_current_settings().home / "tarifwerk-server.lock"):
        yield


def start_temporary_server() -> None:
    """Unless Prefect has been given a server. It runs until this process ends."""
    import prefect.settings
    from prefect.client.orchestration import get_client

    if not given_server():
        lean = {getattr(prefect.settings, name): value for name, value in LEAN_SERVER.items()}
        with starting_local_server(), prefect.settings.temporary_settings(set_defaults=lean):
            get_client(sync_client=True)


@contextmanager
def _orderly_exit() -> Iterator[None]:
    """Python's exit handlers stop Prefect's server, and a plain signal would skip them."""
    stops = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    is_main = threading.current_thread() is threading.main_thread()
    before = [stop for stop in stops if is_main and signal.getsignal(stop) == signal.SIG_DFL]
    for stop in before:
        signal.signal(stop, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        for stop in before:
            signal.signal(stop, signal.SIG_DFL)


def _follows_interrupt(error: BaseException | None) -> bool:
    return error is not None and (isinstance(error, KeyboardInterrupt) or _follows_interrupt(error.__context__))


def is_server_fault(error: BaseException) -> bool:
    import httpx

    if isinstance(error, BaseExceptionGroup):
        return all(map(is_server_fault, error.exceptions))
    has_words = isinstance(error, RuntimeError) and any(word in str(error) for word in SERVER_FAULTS)
    return has_words or isinstance(error, httpx.HTTPError)


@contextmanager
def quiet_prefect(other_way: str = "") -> Iterator[None]:
    """For a command: Prefect's log goes to its server alone, and a server's faults are told in a line."""
    configure_prefect()
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_INTERNAL_LOGGING_LEVEL", "CRITICAL")
    logging.raiseExceptions = False
    import httpx

    address = given_server()
    try:
        with _orderly_exit():
            yield
    except (RuntimeError, httpx.HTTPError) as error:
        # Ctrl-C reaches the temporary server too, so Prefect cannot tell it that the run was stopped.
        if _follows_interrupt(error):
            raise KeyboardInterrupt from None
        if not is_server_fault(error):
            raise
        reason = str(error.__cause__ or error).partition("\n")[0]
        if address:
            raise BadInput(
                f"the Prefect server at {address} does not answer as it should: {reason}\n"
                f"Correct PREFECT_API_URL{other_way}."
            ) from None
        raise BadInput(
            f"Prefect's local server failed: {reason}\nSet PREFECT_HOME to a new folder{other_way}."
        ) from None
