"""The `[output]` section."""

from typing import Literal, Self

from pydantic import Field, model_validator

from .fields import Axis, Section


class Output(Section):
    formats: Axis[Literal["parquet", "csv", "xlsx"]] = Field(default=["csv", "parquet"])
    # German and French Excel expect semicolons and a decimal comma.
    csv_dialect: Literal["comma", "semicolon"] = "comma"
    sheets: list[str] | None = Field(default=None, min_length=1)  # the workbook's tables, in order

    @model_validator(mode="after")
    def _sheets_have_a_workbook(self) -> Self:
        if self.sheets and "xlsx" not in self.formats:
            raise ValueError('`sheets` are those of the workbook. Add "xlsx" to formats.')
        return self
