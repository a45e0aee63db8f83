"""All that touches the outside. The names in `__all__` are Tarifwerk's whole Python interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tarifwerk.config.errors import BadInput, CheckFailed

if TYPE_CHECKING:
    from .notebook import compute, quote
    from .orchestration import publish
    from .store.catalog import connect

__all__ = ["BadInput", "CheckFailed", "compute", "connect", "publish", "quote"]
_MODULES = {"compute": "notebook", "connect": "store.catalog", "publish": "orchestration", "quote": "notebook"}


def __getattr__(name: str) -> Any:
    """Importing Prefect takes seconds, which readers should not pay."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
