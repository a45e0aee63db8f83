"""The task that compares the stage with the release before, and applies the book's guard."""

from contextlib import suppress
from pathlib import Path

from ..export.summary import changes_in_brief
from ..runtime.runner import TaskReport
from ..store.diff import changes_between, hold_back, no_comparison
from ..store.release import DamagedRelease
from .stage import open_stage

CHANGES = "changes.json"


def compare(stage: Path, accept: bool = False) -> TaskReport:
    """Finds what changed since the last release. With `accept`, the book's guard holds nothing back."""
    opened, changes = open_stage(stage), None
    if opened.before:
        changes = no_comparison(opened.before.name)
        with suppress(DamagedRelease):
            changes = changes_between(opened.previous, opened.release) if opened.previous else changes
        if (guard := opened.plan.book.guard) and not accept:
            hold_back(changes, opened.release, guard.max_change)
    opened.write(CHANGES, changes)
    return TaskReport("\n".join([*changes["inputs"], changes_in_brief(changes)]) if changes else "A first release.")
