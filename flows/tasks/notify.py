"""The task that tells of a new version, and what is done when a run fails."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from tarifwerk.config.errors import BadInput, CheckFailed, HeldBack

from ..export.summary import new_version_notice
from ..runtime.notices import is_anyone_told, tell
from ..runtime.runner import TaskReport
from ..store.release import PublishResult
from .book_files import BookFiles


def notify(result: PublishResult) -> TaskReport:
    """A notice that cannot be sent fails nothing."""
    from ..site.public_release import public_release

    release = public_release(result.path, with_inputs=False).release
    warnings = tell(f"{result.book} {result.version} is published", new_version_notice(release, result))
    return TaskReport("\n".join(warnings) or "The notice was sent.")


def _finish_delivery(book: BookFiles, store: Path) -> None:
    """A source that is down for a week must not keep the last release from its readers."""
    if not book.deliver_section or book.has_tried_delivery or not (release := book.latest_release(store)):
        return
    from ..store.datapackage import BOOK
    from .deliver import deliver

    with suppress(BadInput, OSError):
        # A destination that the user has left must not be filled again.
        if BookFiles(release.path / BOOK).deliver_section == book.deliver_section:
            delivery = deliver(book.path, release.path).result
            if delivery.is_new and is_anyone_told():
                notify(replace(PublishResult.of(release, is_new=False), delivery=delivery))


@contextmanager
def telling_of_failure(book: BookFiles, store: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        _finish_delivery(book, store)
        text = str(error) if isinstance(error, BadInput | CheckFailed | OSError) else repr(error)
        how = "is held back" if isinstance(error, HeldBack) else "failed"
        tell(f"{book.name or book.path.name}: the run {how}", f"{book.path.absolute()}\n\n{text}", is_failure=True)
        raise
