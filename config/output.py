"""The `[output]` section."""

from typing import Literal

from pydantic import Field

from tarifwerk.config.fields import Axis, Section


class Output(Section):
    formats: Axis[Literal["parquet", "csv"]] = Field(default=["csv", "parquet"])
