"""The keys with which a study names a user's file of rows."""

from typing import Literal

from pydantic import Field

from tarifwerk.config.fields import Frequency, Section

DateOrder = Literal["dmy", "mdy"]
Payment = Literal["instalment", "single_premium"]


class Layout(Section):
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    # Our name of a column -> its heading in the file, or "" where the file has none.
    columns: dict[str, str] = Field(default_factory=dict)
    # How many of a column's figures make a year's, where its heading does not say.
    times_a_year: dict[Literal["amount", "instalment"], Frequency] = Field(default_factory=dict)


class RecordFile(Layout):
    path: str
