"""Settings that must be in place before Prefect is imported. The user's own settings win."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from tarifwerk.config.errors import BadInput
from tarifwerk.flows.terminal import say

DEFAULTS = {
    # Nothing is sent off the machine.
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    # A profile can turn the temporary server off, and its usual 20 s are too few on a slow machine.
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "true",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "120",
}


def configure_prefect() -> None:
    for name, value in DEFAULTS.items():
        os.environ.setdefault(name, value)


@contextmanager
def quiet_prefect() -> Iterator[None]:
    """For a command: Prefect's log goes to its server alone, and an absent server is told in a line."""
    configure_prefect()
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    from prefect.settings import get_current_settings

    address = get_current_settings().api.url
    if not address:
        say("Starting Prefect's temporary server; --direct runs without one.")
    try:
        yield
    except RuntimeError as error:
        if address and "Failed to reach API" in str(error):
            raise BadInput(
                f"no Prefect server answers at {address}. Correct PREFECT_API_URL, or use --direct."
            ) from None
        raise
