"""The keys with which a study names a user's file of rows."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from ..display import Coins
from ..fields import Frequency, Section, as_list
from ..files import NamedFile

DateOrder = Literal["dmy", "mdy"]
Payment = Literal["instalment", "single_premium"]
SECOND_LIFE = ("birth_y", "age_y", "age_y_now")  # any of these columns gives it
# The columns that a list can have.
MEANINGS = {
    "member": "the member's number",
    "plan": "the plan's name",
    "payment": "the way of paying",
    "entry": "the date of joining",
    "exit": "the date of leaving without further claims",
    **{f"birth_{life}": f"{life}'s date of birth" for life in "xy"},
    **{f"death_{life}": f"{life}'s date of death" for life in "xy"},
    **{f"age_{life}": f"{life}'s age at entry" for life in "xy"},
    **{f"age_{life}_now": f"{life}'s completed years on the section's date" for life in "xy"},
    "amount": "the plan's first benefit (of an annuity, a year's), as it was at entry",
    "amount_now": "what the member or survivor draws or has earned on the section's date",
    "amount_y": "y's annuity, as it was at entry",
    "single_premium": "the single premium",
    "instalment": "one instalment",
    "annual_contribution": "a year's instalments",
    "gross_instalment": "one instalment with its loadings",
    "count": "the members that the row stands for",
    "state": "x's state on the section's date",
    "interest": "the rate of interest",
    "frequency": "the payments a year",
    "timing": "the timing of payments",
}


class FileLayout(Section):
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    coins: Coins | None = None
    # Our name of a column -> its heading in the file, or "" where the file has none.
    columns: dict[str, str] = Field(default_factory=dict)
    # Headings of columns that the user has seen and wants left unread.
    ignore: Annotated[list[str], BeforeValidator(as_list)] = Field(default_factory=list)
    # How many of a column's figures make a year's, where its heading does not say.
    times_a_year: dict[Literal["amount", "instalment"], Frequency] = Field(default_factory=dict)

    @field_validator("coins")
    @classmethod
    def _has_parts(cls, coins: Coins | None) -> Coins | None:
        if coins and not coins.parts:
            raise ValueError('parts is missing. Give the smaller coins, as in parts = [["gr.", 72]].')
        return coins

    @property
    def grouped_by(self) -> list[str]:
        """Headings of columns by which results are summed."""
        return []


class RecordFile(FileLayout, NamedFile):
    @model_validator(mode="after")
    def _has_a_file(self) -> Self:
        if not self.file:
            raise ValueError("path is missing. Add it, or a `url`.")
        return self
