"""The book: all that a user asks for, in one TOML file."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, InstanceOf, model_validator

from .axes import PlanSection
from .curves import CurveSection
from .deliver import Deliver
from .dictionary import ColumnFormat
from .display import Display
from .errors import no_section
from .fields import Name, Section, Text
from .guard import Guard
from .mortality import MortalitySection
from .moves import RatesSection
from .output import Output
from .plans import ModeKeys
from .studies.audits import Audit
from .studies.funds import Experience, Valuation
from .studies.institutes import Institute
from .studies.levy_clubs import LevyClub
from .studies.tontines import Tontine


class Grid(ModeKeys):
    pairs: list[Annotated[list[str], Field(min_length=2, max_length=2)]] = Field(default_factory=list)

    @model_validator(mode="after")
    def _has_rates(self) -> Self:
        if not self.interest:
            raise ValueError("interest is missing. Add a line such as interest = [0.02, 0.035].")
        if len({tuple(pair) for pair in self.pairs}) < len(self.pairs):
            raise ValueError("pairs has a duplicate. Remove one.")
        return self


class DerivedColumn(Section):
    title: Text | None = None
    format: ColumnFormat | None = None
    decimals: Annotated[int, Field(ge=0, le=12)] | None = None


class Derived(Section):
    sql: str
    title: str | None = None
    key: list[str] = Field(default_factory=list)
    columns: dict[str, DerivedColumn] = Field(default_factory=dict)


class Book(Section):
    name: Name
    title: str | None = None
    mortality: dict[Name, MortalitySection] = Field(default_factory=dict)
    curves: dict[Name, CurveSection] = Field(default_factory=dict)
    rates: dict[Name, RatesSection] = Field(default_factory=dict)
    grid: Grid | None = None
    plans: dict[Name, Annotated[InstanceOf[PlanSection], BeforeValidator(PlanSection.read)]] = Field(
        default_factory=dict
    )
    tontines: dict[Name, Tontine] = Field(default_factory=dict)
    institutes: dict[Name, Institute] = Field(default_factory=dict)
    levy_clubs: dict[Name, LevyClub] = Field(default_factory=dict)
    audits: dict[Name, Audit] = Field(default_factory=dict)
    experience: dict[Name, Experience] = Field(default_factory=dict)
    valuations: dict[Name, Valuation] = Field(default_factory=dict)
    derived: dict[Name, Derived] = Field(default_factory=dict)
    display: Display = Field(default_factory=Display)
    output: Output = Field(default_factory=Output)
    guard: Guard | None = None
    deliver: Deliver | None = None

    @model_validator(mode="after")
    def _basis_is_known(self) -> Self:
        used = [("grid.pairs", "mortality", name) for pair in (self.grid.pairs if self.grid else []) for name in pair]
        for plan_name, section in self.plans.items():
            for _, plan in section.variants:
                if not (plan.interest or plan.curve or self.grid):
                    raise ValueError(
                        f"plans.{plan_name}: interest is missing. Give it here or in [grid], or a `curve`."
                    )
                used += [(f"plans.{plan_name}.{key}", kind, name) for key, kind, name in plan.sections]
        for study, valuation in self.valuations.items():
            curves = [*valuation.curves, *(scenario.curve for scenario in valuation.scenarios.values())]
            used += [(f"valuations.{study}", "curves", name) for name in curves if name]
        for place, kind, name in used:
            if name not in getattr(self, kind):
                raise ValueError(f"{place}: {no_section(kind, name, getattr(self, kind))}")
        return self

    @model_validator(mode="after")
    def _plans_are_known(self) -> Self:
        used = [(f"audits.{name}", audit.plan) for name, audit in self.audits.items()]
        used += [(f"experience.{name}", study.plan) for name, study in self.experience.items() if study.plan]
        for name, valuation in self.valuations.items():
            named = [valuation.plan, *(recruits.plan for recruits in valuation.recruits)]
            used += [(f"valuations.{name}", plan) for plan in named if plan]
        for place, name in used:
            if name not in self.plans:
                raise ValueError(f"{place}: {no_section('plans', name, self.plans)}")
        return self
