"""The `[display]` section. It never changes a table."""

from typing import Any

from .fields import Section


class Display(Section):
    locale: str | None = None
    currency: str | dict[str, Any] | None = None
    x: str | None = None
    y: str | None = None
