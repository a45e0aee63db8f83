"""What a schedule must remember when its machine is off. It lies in the store, which outlasts Prefect's history."""

import json
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Self

from .places import Folder


@dataclass(frozen=True)
class ScheduleClock:
    store: Path
    name: str  # the deployment's
    when: str  # a schedule with other times starts afresh
    started: datetime  # intervals count from here
    served: datetime  # no run that fell due up to here is owed

    @classmethod
    def read(cls, store: Path, name: str) -> Self | None:
        with suppress(ValueError, TypeError, LookupError):
            own = json.loads(Folder(store).read(f".schedule-{name}") or b"")
            return cls(store, name, own["when"], *(datetime.fromisoformat(own[key]) for key in ("started", "served")))
        return None

    def write(self) -> None:
        own = {"when": self.when, "started": self.started.isoformat(), "served": self.served.isoformat()}
        Folder(self.store).put(f".schedule-{self.name}", json.dumps(own).encode(), "application/json")


def note_served(store: Path, name: str, until: datetime) -> None:
    """A deployment on a work pool has no clock."""
    with suppress(OSError):
        if (clock := ScheduleClock.read(store, name)) and clock.served < until:
            replace(clock, served=until).write()
