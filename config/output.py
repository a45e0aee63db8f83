"""The `[output]` section."""

from typing import Literal

from pydantic import Field

from .fields import Axis, Section


class Output(Section):
    formats: Axis[Literal["parquet", "csv", "xlsx"]] = Field(default=["csv", "parquet"])
    # German and French Excel expect semicolons and a decimal comma.
    csv_dialect: Literal["comma", "semicolon"] = "comma"
