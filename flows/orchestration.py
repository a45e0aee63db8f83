"""The Prefect flow: the pipeline's steps as tasks, and a summary as an artifact."""

from collections.abc import Callable
from contextvars import ContextVar
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar

from .runtime.prefect_settings import configure_prefect, given_server, start_temporary_server

configure_prefect()

from prefect import Flow, Task, get_run_logger, task  # noqa: E402
from prefect.artifacts import create_markdown_artifact  # noqa: E402
from prefect.cache_policies import NO_CACHE  # noqa: E402
from prefect.client.schemas.objects import FlowRun, State, TaskRun  # noqa: E402
from prefect.runtime import deployment  # noqa: E402

from tarifwerk.config.errors import is_full_disk  # noqa: E402

from .export.summary import PublishResult, headline, remarks, table_sizes  # noqa: E402
from .runtime.cluster import dask_crew  # noqa: E402
from .runtime.files import DEFAULT_BOOK  # noqa: E402
from .runtime.terminal import say  # noqa: E402
from .store.diff import in_words  # noqa: E402
from .store.release import default_store, read_release  # noqa: E402
from .tasks.release import run_pipeline  # noqa: E402

T = TypeVar("T")
RETRY_SECONDS = [1.0, 5.0, 30.0]
# prefect-dask sends the running task and its arguments to the workers, and a step holds locks and frames.
_step: ContextVar[Callable[[], Any]] = ContextVar("step")


def _may_pass(task: Task[..., Any], run: TaskRun, state: State[Any]) -> bool:
    """A share that is away for a moment, say. Bad input and a failed check would only fail again."""
    error = state.result(raise_on_failure=False)
    return isinstance(error, OSError) and not is_full_disk(error)


def _run_step() -> Any:
    return _step.get()()


def _as_task(name: str, step: Callable[[], T]) -> T:
    # The steps share a draft, so Prefect has no frames to hash or to store.
    run: Callable[[], T] = task(
        name=name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(RETRY_SECONDS),
        retry_delay_seconds=RETRY_SECONDS,
        retry_condition_fn=_may_pass,
    )(_run_step)
    token = _step.set(step)
    try:
        return run()
    finally:
        _step.reset(token)


def _leave_summary(result: PublishResult) -> None:
    blocks = [headline(result)]
    if result.is_new:
        release = read_release(result.path)
        blocks += [table_sizes(release), *remarks(release)]
        if changes := release.manifest.changes:
            blocks.append(f"Against {changes['against']}:\n{in_words(changes)}")
    heading = f"# {result.book} {result.version}{'' if result.is_new else ' (unchanged)'}\n\n"
    create_markdown_artifact(
        # Indented, users' text stays text.
        heading + "\n".join(f"    {line}" for line in "\n\n".join(blocks).splitlines()),
        key=f"tarifwerk-{result.book.lower().replace('_', '-')}",
    )


def _note_in_journal(text: str) -> None:
    say(f"{datetime.now():%Y-%m-%d %H:%M:%S} {text}")


def _note_failure(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    if flow_run.deployment_id:
        _note_in_journal(f"error: {(state.message or '').removeprefix('Flow run encountered an exception: ')}")


class _SelfServingFlow(Flow[..., PublishResult]):
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        start_temporary_server()
        return super().__call__(*args, **kwargs)


def _as_flow(function: Callable[..., PublishResult]) -> Flow[..., PublishResult]:
    return _SelfServingFlow(function, name="tarifwerk-publish", persist_result=False, on_failure=[_note_failure])


@_as_flow
def publish(
    book: Path | None = None,
    store: Path | None = None,
    force: bool = False,
    accept: bool = False,
    dask: str | None = None,
) -> PublishResult:
    """Computes, checks and releases a book's tables, unless the latest release holds them already."""
    with dask_crew(dask, as_prefect_tasks=bool(given_server())) as crew:
        result = run_pipeline(Path(book or DEFAULT_BOOK), Path(store or default_store()), force, _as_task, crew, accept)
    get_run_logger().info(headline(result))
    _leave_summary(result)
    if deployment.id:
        _note_in_journal(headline(result))
    return result
