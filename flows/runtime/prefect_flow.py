"""Shows a run in Prefect: its tasks by table, their lineage as assets, and a summary."""

import signal
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any, ParamSpec, Self, TypeVar

from tarifwerk.config.errors import is_full_disk
from tarifwerk.transforms.jobs import TableGroup

from .notices import tell
from .prefect_settings import configure_prefect, given_server, start_temporary_server
from .runner import Runner, Task, TaskReport
from .schedule_clock import note_served
from .terminal import say

configure_prefect()

import prefect
from prefect.artifacts import create_markdown_artifact
from prefect.assets import Asset, AssetProperties, materialize
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import FlowRun, State, TaskRun
from prefect.events import emit_event
from prefect.exceptions import ObjectNotFound
from prefect.runtime import deployment
from prefect.states import Completed

P = ParamSpec("P")
T = TypeVar("T")
RETRY_SECONDS = [1.0, 5.0, 30.0]
RECORDING_SECONDS = 10
LONGEST_DESCRIPTION = 2000


def _may_pass(error: object) -> bool:
    """A share that is away for a moment, say. Bad input and a failed check would only fail again."""
    return isinstance(error, OSError) and not is_full_disk(error)


def _is_worth_a_retry(task: prefect.Task[..., Any], run: TaskRun, state: State[Any]) -> bool:
    return _may_pass(state.result(raise_on_failure=False))


# The store reuses files by their content. Prefect's cache would go by their paths.
TASK_OPTIONS: dict[str, Any] = {
    "cache_policy": NO_CACHE,
    "persist_result": False,
    "retries": len(RETRY_SECONDS),
    "retry_delay_seconds": RETRY_SECONDS,
    "retry_condition_fn": _is_worth_a_retry,
}


def _reporting(task: Task, *arguments: Any) -> State[Any]:
    report: TaskReport = task(*arguments)
    # Prefect logs the state, with its message on one line.
    name, message = "Reused" if report.is_reused else "Completed", report.text.replace("\n", " | ")
    return Completed(name=name, message=message, data=report)


def _asset(book: str, name: str, description: str) -> Asset:
    properties = AssetProperties(name=name, description=description[:LONGEST_DESCRIPTION])
    return Asset(key=f"tarifwerk://{book}/{name}", properties=properties)


def _wait_until_recorded(states: list[State[Any]]) -> None:
    """The server records them in order, so the last stands for all."""
    last = max(states, key=lambda state: state.timestamp, default=None)
    deadline = time.monotonic() + RECORDING_SECONDS
    with prefect.get_client(sync_client=True) as client:
        while last and last.state_details.task_run_id and time.monotonic() < deadline:
            with suppress(ObjectNotFound):
                if (heard := client.read_task_run(last.state_details.task_run_id).state) and heard.is_final():
                    return
            time.sleep(0.1)


class PrefectRunner(Runner):
    """Runs the tasks of one flow run, and tells Prefect which of them rests on which."""

    def __init__(self) -> None:
        self._assets: dict[str, Asset] = {}
        self._last_on_table: dict[str, State[Any]] = {}
        self._last_on_book: list[State[Any]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        # A server hears of task runs a little late, and the temporary one ends with this process.
        if not given_server() and (kind is None or issubclass(kind, Exception)):
            _wait_until_recorded([*self._last_on_table.values(), *self._last_on_book])

    def __call__(self, task: Task, *arguments: Any, on: TableGroup | None = None) -> Any:
        title = f"{task.__name__}: {', '.join(on.names)}" if on else task.__name__
        options: dict[str, Any] = TASK_OPTIONS | {"name": task.__name__, "task_run_name": title}

        def run(decorate: Any, after: Iterable[str]) -> State[Any]:
            state: State[Any] = decorate(_reporting)(task, *arguments, wait_for=self._after(after), return_state=True)
            return state

        if on is None:
            state = run(prefect.task(**options), after=self._last_on_table)
            self._last_on_table, self._last_on_book = {}, [state]
        elif on.names[0] not in self._assets:
            state = run(self._materialize(on, options), after=on.built_from)
        else:
            state = run(prefect.task(**options), after=on.names)
            if state.is_failed():
                self._mark_failed(on, state.message)
        self._last_on_table |= dict.fromkeys(on.names if on else (), state)
        return state.result().result

    @contextmanager
    def entering(
        self, context: Callable[P, AbstractContextManager[T]], *arguments: P.args, **keywords: P.kwargs
    ) -> Iterator[T]:
        with ExitStack() as held:
            for seconds in [*RETRY_SECONDS, None]:
                try:
                    entered = held.enter_context(context(*arguments, **keywords))
                    break
                except OSError as error:
                    if seconds is None or not _may_pass(error):
                        raise
                    prefect.get_run_logger().warning("%s. Trying again in %g s.", error, seconds)
                    time.sleep(seconds)
            yield entered

    def _after(self, names: Iterable[str]) -> list[State[Any]]:
        """The task that last touched each table. For a section of the book, or for no name, the last on the book."""
        states = [self._last_on_table.get(name) for name in names] or [None]
        return [*filter(None, states), *(self._last_on_book if any(state is None for state in states) else ())]

    def _materialize(self, group: TableGroup, options: dict[str, Any]) -> Any:
        self._assets |= {table.name: _asset(group.book, table.name, table.description) for table in group.tables}
        sources = [_asset(group.book, name, description) for name, description in group.built_from.items()]
        return materialize(*(self._assets[name] for name in group.names), asset_deps=[*sources], **options)

    def _mark_failed(self, group: TableGroup, message: str | None) -> None:
        for name in group.names:
            resource = {"prefect.resource.id": self._assets[name].key, "prefect.resource.name": name}
            emit_event("prefect.asset.materialization.failed", resource, payload={"message": message})


def leave_summary(book: str, headline: str, markdown: str) -> None:
    prefect.get_run_logger().info("%s", headline)
    create_markdown_artifact(markdown, key=f"tarifwerk-{book.lower().replace('_', '-')}")
    if deployment.id:
        _note_in_journal(headline)


def _note_in_journal(text: str) -> None:
    say(f"{datetime.now():%Y-%m-%d %H:%M:%S} {text}")


def _note_served(flow: prefect.Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    """A run that crashed or was cancelled is still owed."""
    if flow_run.deployment_id and (store := flow_run.parameters.get("store")):
        times = filter(None, (flow_run.expected_start_time, flow_run.start_time))
        note_served(Path(store), str(deployment.name), max(times))


def _note_failure(flow: prefect.Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    if flow_run.deployment_id:
        _note_in_journal(f"error: {(state.message or '').removeprefix('Flow run encountered an exception: ')}")


def _note_crash(flow: prefect.Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    """If the run's process was killed, the schedule's calls this."""
    book, text = Path(flow_run.parameters.get("book") or "default"), f"{state.message} The next run starts afresh."
    # So ends a run that is cancelled before it has started to listen.
    is_stopped = f"status code: -{signal.SIGTERM.value}." in text
    if flow_run.deployment_id:
        _note_in_journal("The run was stopped as it started." if is_stopped else f"error: the run crashed. {text}")
    if not is_stopped:
        tell(f"{book.name}: the run crashed", f"{book.absolute()}\n\n{text}", is_failure=True)


def _note_cancellation(flow: prefect.Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    if flow_run.deployment_id:
        _note_in_journal("The run was cancelled.")


class _SelfServingFlow(prefect.Flow[..., T]):
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        start_temporary_server()
        return super().__call__(*args, **kwargs)


def as_flow(function: Callable[..., T]) -> prefect.Flow[..., T]:
    return _SelfServingFlow(
        function,
        name="tarifwerk-publish",
        persist_result=False,
        on_completion=[_note_served],
        on_failure=[_note_served, _note_failure],
        on_crashed=[_note_crash],
        on_cancellation=[_note_cancellation],
    )
