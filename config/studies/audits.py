"""`[audits.NAME]`: a charged tariff beside a plan's exact one."""

from typing import Literal, Self

from pydantic import Field, model_validator

from ..contributions import Rounding
from ..fields import Name, Section
from ..files import NamedFile
from ..plans import ModeKeys
from .records import FileLayout, Payment, RecordFile


class Shortcut(Section):
    method: Literal["oeder", "oeder_repaired", "mean_duration"]
    a: float | None = Field(None, ge=-100, le=100)
    b: float | None = Field(None, ge=0.001, le=100)
    whole_numbers: bool = False

    @model_validator(mode="after")
    def _keys_fit_the_method(self) -> Self:
        own = {"whole_numbers"} if self.method == "mean_duration" else {"a", "b"}
        if foreign := self.model_fields_set - own - {"method"}:
            raise ValueError(f'the method "{self.method}" takes no {" or ".join(sorted(foreign))}. Remove it.')
        return self


class Audit(ModeKeys, FileLayout, NamedFile):
    plan: Name
    shortcut: Shortcut | None = None
    single_premium: RecordFile | None = None
    instalment: RecordFile | None = None
    rows: Literal["age_x", "age_y"] | None = None
    rounding: Rounding | None = None
    changes: bool = True

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if [bool(self.shortcut), bool(self.file), bool(self.single_premium or self.instalment)].count(True) != 1:
            raise ValueError(
                'say what is charged in one way: path = "charged.csv", shortcut = { method = "oeder" }, '
                'or a file for each price, as in single_premium = { path = "premiums.csv" }.'
            )
        if not self.file and (stray := self.model_fields_set & set(FileLayout.model_fields)):
            raise ValueError(f"{min(stray)} belongs beside a `path`. Move or remove it.")
        if self.shortcut and self.rows:
            raise ValueError("rows describes a file, and a shortcut has none. Remove it.")
        return self

    @property
    def files(self) -> dict[Payment | None, RecordFile]:
        """By the price that each holds, where the book says so."""
        if self.file:
            return {None: RecordFile(**self.model_dump(mode="json", include={*RecordFile.model_fields}))}
        given: dict[Payment, RecordFile | None] = {"single_premium": self.single_premium, "instalment": self.instalment}
        return {price: file for price, file in given.items() if file}
