"""A book's `[mortality.NAME]` sections."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from .fields import Age, AgeRange, Section, Share, Text, as_list, as_text
from .files import FILE_KEYS, NamedFile
from .limits import MAX_AGE
from .rates import from_percent

LARGEST_BARE_SCALE = 20
PICKING_KEYS = ("sheet", "sex", "year", "column", "label", "part", "age_column", "decimal", "per")


def _lower_case(given: Any) -> Any:
    return given.strip().lower() if isinstance(given, str) else given


def _as_texts(given: Any) -> Any:
    return [as_text(item) for item in as_list(given)]


def _path_or_ages(given: Any) -> Any:
    are_ages = isinstance(given, list) and all(type(age) in (int, float) and 0 <= age <= MAX_AGE for age in given)
    if not given or not (are_ages or isinstance(given, str)):
        raise ValueError(f"give the path of a file, or a list of ages from 0 to {MAX_AGE}.")
    return given


def _multiple(given: Any) -> Any:
    if isinstance(given, str) and re.fullmatch(r"[0-9]{1,4}(?:[.,][0-9]+)? ?%", given.strip()):
        return from_percent(given)
    if type(given) in (int, float) and LARGEST_BARE_SCALE < given < 1e6:
        raise ValueError(f'{given} would multiply the rates {given} times. Write {given / 100:g} or "{given}%".')
    return given


def _weights(weights: dict[str, float]) -> dict[str, float]:
    if abs((total := sum(weights.values())) - 1) > 1e-9:
        raise ValueError(f"the weights add up to {total:.12g}. Make them add up to 1.")
    for name in (name for name, weight in weights.items() if not weight):
        raise ValueError(f"{name} has no weight. Remove it.")
    return weights


Measure = Literal["qx", "px", "lx", "dx", "mx"]
Sex = Literal["male", "female", "total"]
SelectBy = Literal["age_at_selection", "attained_age"]
Years = Literal["calendar", "birth"]
Interpolation = Literal["constant_force", "monotone_cubic"]
Scale = Annotated[float, Field(gt=0), BeforeValidator(_multiple)]
Year = Annotated[int, Field(ge=1500, le=2500)]


class Makeham(Section):
    """The force of mortality is a + b c^x, and q = 1 at the last age."""

    a: float
    b: Annotated[float, Field(ge=0)]
    c: Annotated[float, Field(gt=0, le=10)]
    ages: AgeRange


class Source(NamedFile):
    """Where figures by age come from, and which of a file's tables is meant."""

    soa: Annotated[int, Field(ge=1, le=10**9)] | None = None

    sheet: Text | None = None
    sex: Annotated[Sex, BeforeValidator(_lower_case)] | None = None
    year: Text | None = None
    column: Text | None = None
    label: Annotated[list[Text], BeforeValidator(_as_texts)] | None = None
    part: Annotated[int, Field(ge=1)] | None = None
    age_column: Text | None = None
    decimal: Literal[".", ","] | None = None
    per: Literal[1, 100, 1_000, 10_000, 100_000, 1_000_000] | None = None

    def given(self, *keys: str) -> list[str]:
        return [key for key in keys if getattr(self, key) is not None]

    def _require_one(self, *keys: str) -> str:
        given = self.given(*keys)
        if len(given) != 1:
            found = f"it has {' and '.join(given)}" if given else "it has none"
            raise ValueError(f"give exactly one of {', '.join(keys)}: {found}.")
        return given[0]

    def _refuse_beside(self, source: str, *keys: str, cure: str = "Remove it.") -> None:
        for key in keys:
            if getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"`{key}` has no meaning beside `{source}`. {cure}")


class Improvement(Source):
    """Yearly rates by which mortality falls, by age or by age and year."""

    base_year: Year
    birth_year: Year | None = None
    valuation_year: Year | None = None
    form: Literal["factor", "trend"] = "factor"

    @model_validator(mode="after")
    def _has_one_source_and_one_clock(self) -> Self:
        self._require_one("soa", *FILE_KEYS)
        self._require_one("birth_year", "valuation_year")
        return self


class MortalitySection(Source):
    builtin: Text | None = None
    makeham: Makeham | None = None
    deaths: Annotated[str | list[float], BeforeValidator(_path_or_ages)] | None = None
    blend: Annotated[dict[str, Share], AfterValidator(_weights)] | None = None

    birth_year: Year | None = None
    valuation_year: Year | None = None
    years: Years | None = None
    measure: Measure | None = None
    interpolate: Interpolation | None = None
    extend_to: Age | None = None
    select: bool = False
    select_by: SelectBy | None = None
    age_shift: Annotated[int, Field(ge=-MAX_AGE, le=MAX_AGE)] = 0
    improvement: Improvement | None = None
    scale: Scale = 1.0

    @property
    def file(self) -> str | None:
        return super().file or (self.deaths if isinstance(self.deaths, str) else None)

    @model_validator(mode="after")
    def _keys_suit_the_source(self) -> Self:
        source = self._require_one("soa", "builtin", "makeham", *FILE_KEYS, "deaths", "blend")
        if source in ("soa", *FILE_KEYS):
            return self
        used = ("sheet", "column", "decimal") if isinstance(self.deaths, str) else ()
        self._refuse_beside(source, *(key for key in PICKING_KEYS if key not in used))
        self._refuse_beside(source, "measure", "interpolate", "select_by", "years")
        self._refuse_beside(source, "birth_year", "valuation_year", cure="It belongs within `improvement`.")
        if self.blend:
            self._refuse_beside(source, "select", "extend_to", cure="Give it in the sections that are blended.")
        return self

    @model_validator(mode="after")
    def _keys_suit_a_table_by_year(self) -> Self:
        if self.given("birth_year", "valuation_year", "years"):
            clock = self._require_one("birth_year", "valuation_year")
            cure = f"Remove it if the file has rates by age and year. If not, move `{clock}` into `improvement`."
            self._refuse_beside(clock, "improvement", "year", "select", "select_by", cure=cure)
        return self
