"""The two ways in which a run stops on purpose."""

import errno
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import SequenceMatcher

DISK_FULL = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
# polars and XlsxWriter pass on the system's words, but not its number. The last are those of Windows.
DISK_FULL_WORDS = ("No space left on device", "File too large", "quota exceeded", "not enough space on the disk")


class BadInput(ValueError):
    """The user can correct this. The message names the file, the place and the cure. Exit 2."""


class CheckFailed(RuntimeError):
    """Tables did not pass a check, so nothing was released. Exit 1."""


class HeldBack(CheckFailed):
    """The book's guard wants a person to look first."""


def is_full_disk(error: BaseException) -> bool:
    return getattr(error, "errno", None) in DISK_FULL or any(words in str(error) for words in DISK_FULL_WORDS)


@contextmanager
def at(place: str) -> Iterator[None]:
    """Puts a file or key in front of the message of any BadInput, unless it stands there already."""
    try:
        yield
    except BadInput as error:
        raise BadInput(f"{place}: {str(error).removeprefix(f'{place}: ')}" if place else str(error)) from None


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known word, or all of them when none is near."""
    by_lower_case = {name.lower(): name for name in known}
    likeness = {name: SequenceMatcher(None, lower, word.lower()).ratio() for lower, name in by_lower_case.items()}
    # Of equals the first is the more usual, as age_x is beside age_y.
    if likeness and likeness[nearest := max(likeness, key=likeness.__getitem__)] >= 0.6:
        return f'Did you mean "{nearest}"?'
    return f"Known: {', '.join(by_lower_case.values()) or 'none'}."


def no_section(kind: str, name: str, known: Iterable[str]) -> str:
    return f"there is no [{kind}.{name}]. {suggestion(name, known)}"
