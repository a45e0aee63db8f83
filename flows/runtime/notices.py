"""Tells the addresses in TARIFWERK_NOTIFY, through Apprise. They hold secrets, so nothing repeats them."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from .terminal import say

VARIABLE = "TARIFWERK_NOTIFY"
LONGEST_BODY = 4000


def is_anyone_told() -> bool:
    return bool(os.environ.get(VARIABLE, "").strip())


@contextmanager
def _services() -> Iterator[dict[str, Any]]:
    """By their names in a message. An address that Apprise cannot read has None."""
    from apprise import Apprise
    from apprise.utils.parse import parse_urls

    logs = [logging.getLogger(name) for name in ("apprise", "urllib3")]
    levels = [log.level for log in logs]
    for log in logs:
        log.setLevel(logging.CRITICAL + 1)
    try:
        addresses = enumerate(parse_urls(os.environ[VARIABLE]), 1)
        yield {f"address {number} of {VARIABLE}": Apprise.instantiate(address) for number, address in addresses}
    finally:
        for log, level in zip(logs, levels, strict=True):
            log.setLevel(level)


def _unreadable(name: str) -> str:
    return f"warning: {name} is none of Apprise's. Write one such as mailto://…, ntfy://… or json://…"


def warn_of_bad_addresses() -> None:
    if is_anyone_told():
        with _services() as services:
            for name in (name for name, service in services.items() if service is None):
                say(_unreadable(name))


def tell(title: str, body: str, is_failure: bool = False) -> list[str]:
    """Never raises. Prints and returns a warning for each address that was not reached."""
    if not is_anyone_told():
        return []
    from apprise import Apprise

    warnings, kind = [], "failure" if is_failure else "success"
    body = body if len(body) <= LONGEST_BODY else f"{body[:LONGEST_BODY]} …"
    with _services() as services:
        for name, service in services.items():
            is_sent = False
            with suppress(Exception):
                is_sent = service is not None and bool(Apprise(service).notify(body, title, kind, body_format="text"))
            if not is_sent:
                warnings.append(_unreadable(name) if service is None else f"warning: no notice reached {name}.")
    for warning in warnings:
        say(warning)
    return warnings
