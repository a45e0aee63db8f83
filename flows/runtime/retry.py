"""Windows refuses to replace or rename what another program has open, and to read what is being replaced."""

import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")
PAUSES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6)


def with_retries(action: Callable[[], T]) -> T:
    """Tries again for about three seconds."""
    for pause in PAUSES:
        try:
            return action()
        except PermissionError:
            time.sleep(pause)
    return action()
