"""The Prefect flow: the pipeline's steps as tasks, and a summary as an artifact."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from tarifwerk.flows.prefect_setup import configure_prefect

configure_prefect()

from prefect import flow, task  # noqa: E402
from prefect.artifacts import create_markdown_artifact  # noqa: E402
from prefect.cache_policies import NO_CACHE  # noqa: E402

from tarifwerk.flows.publishing.book_file import DEFAULT_BOOK  # noqa: E402
from tarifwerk.flows.publishing.outcome import Outcome, remarks, table_sizes, totals  # noqa: E402
from tarifwerk.flows.publishing.pipeline import run_pipeline  # noqa: E402
from tarifwerk.flows.store.release import default_store, read_release  # noqa: E402

T = TypeVar("T")


def _as_task(name: str, step: Callable[[], T]) -> T:
    # The steps share a draft, so Prefect has no frames to hash or to store.
    @task(name=name, cache_policy=NO_CACHE, persist_result=False)
    def run() -> T:
        return step()

    return run()


def _leave_summary(outcome: Outcome) -> None:
    release = read_release(outcome.path)
    lines = [
        totals(release),
        str(release.path),
        "",
        *table_sizes(release).splitlines(),
        "",
        *remarks(release),
    ]
    heading = f"# {outcome.book} {outcome.version}{'' if outcome.is_new else ' (unchanged)'}\n\n"
    create_markdown_artifact(
        # Indented, users' text stays text.
        heading + "\n".join(f"    {line}" for line in "\n".join(lines).splitlines()),
        key=f"tarifwerk-{outcome.book.lower().replace('_', '-')}",
    )


@flow(name="tarifwerk-publish", persist_result=False)
def publish(book: Path | None = None, store: Path | None = None, force: bool = False) -> Outcome:
    """Computes, checks and releases a book's tables, unless the latest release holds them already."""
    outcome = run_pipeline(Path(book or DEFAULT_BOOK), Path(store or default_store()), force, _as_task)
    _leave_summary(outcome)
    return outcome
