"""How the pipeline calls its tasks: directly, or in a subclass as Prefect's."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

from .executor import in_threads
from .terminal import with_progress

if TYPE_CHECKING:  # it brings polars, which an unchanged book does without
    from tarifwerk.transforms.jobs import TableGroup

P = ParamSpec("P")
T = TypeVar("T")


@dataclass(frozen=True)
class TaskReport:
    """What a task did, for Prefect to show. Its results lie in the stage."""

    text: str
    is_reused: bool = False  # the last release held all of it
    result: Any = None  # for the flow, from a task that comes after the stage


Task = Callable[..., TaskReport]


def _side_by_side(groups: Sequence[TableGroup]) -> Iterator[list[TableGroup]]:
    """Groups of one job run together, unless one is built from another. Any other group runs alone."""
    small: list[TableGroup] = []
    for group in groups:
        is_small = len(group.jobs) == 1
        if small and (not is_small or any(name in group.built_from for other in small for name in other.names)):
            yield small
            small = []
        if is_small:
            small.append(group)
        else:
            yield [group]
    if small:
        yield small


class Runner:
    def __call__(self, task: Task, *arguments: Any, on: TableGroup | None = None) -> Any:
        return task(*arguments).result

    def entering(
        self, context: Callable[P, AbstractContextManager[T]], *arguments: P.args, **keywords: P.kwargs
    ) -> AbstractContextManager[T]:
        """For what outlasts a task, as a lock does. Entering it is retried like a task."""
        return context(*arguments, **keywords)

    def for_each(self, groups: Sequence[TableGroup], task: Task, stage: Path, *arguments: Any) -> None:
        """Calls `task(stage, names of the tables, *arguments)` for each group."""

        def call(group: TableGroup) -> None:
            self(task, stage, group.names, *arguments, on=group)

        for together in _side_by_side(groups):
            # A long task stays on this thread, where Ctrl-C reaches it.
            calls = in_threads(call, together) if len(together) > 1 else map(call, together)
            for _ in with_progress(calls, len(together), task.__name__):
                pass


DIRECT = Runner()
