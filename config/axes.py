"""A plan's axes, and the plan that each combination of their values makes."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from itertools import product
from math import prod
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, PlainValidator

from .dates import DATE_KEYS, AxisYears
from .dictionary import BESIDE_TARIFF, declared_tables
from .errors import suggestion
from .fields import RANGE_KEYS, Section, as_list, decimal_range, expand_rates
from .limits import MAX_AXIS_VALUES, MAX_VARIANTS
from .plans import Plan
from .rates import is_percentage, parse_rate

Label = int | float | str
Place = tuple[str | int, ...]
FREE_TEXT = ("title", "only", "axes")
# Any other text decides which columns a plan's tables have, or what they mean.
TEXT_FROM_AXES = ("mortality", "curve", "rate", "married", "step")


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) or is_percentage(value)


def _range(given: Mapping[str, Any]) -> list[Any]:
    if any(type(value) not in (int, float) for value in given.values()):
        return list(expand_rates(given))
    values = decimal_range(given, lambda value: Decimal(repr(value)))
    return [*map(int if all(type(value) is int for value in given.values()) else float, values)]


def _by_label(given: Any) -> dict[Label, Any]:
    """What each value of the key column stands for, in key order."""
    if isinstance(given, dict) and given and set(given) <= set(RANGE_KEYS):
        given = _range(given)
    values = list(given if isinstance(given, dict) else as_list(given))
    labels: list[Any] = values
    if isinstance(given, dict):
        labels, values = list(map(str, given)), list(given.values())
    elif all(map(_is_number, values)) and not all(type(value) is int for value in values):
        labels = [parse_rate(value) if isinstance(value, str) else float(value) for value in values]
    elif not (all(map(_is_number, values)) or all(isinstance(value, str) for value in values)):
        raise ValueError('give numbers, or names, or labels for them as in { low = "2%", high = "4%" }.')
    if not labels or len(set(labels)) < len(labels):
        raise ValueError("it has a duplicate value. Remove one." if labels else "it is empty. Give at least one value.")
    if not all(str(label).strip() and str(label).isprintable() and len(str(label)) <= 64 for label in labels):
        raise ValueError("a label is one line of 1 to 64 characters.")
    return dict(sorted(zip(labels, values, strict=True)))


def _column_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", name):
        raise ValueError("an axis names a column. Use up to 64 letters (a to z), digits and _, with a letter first.")
    tables = (declared_tables()[kind] for kind in ("tariff", *BESIDE_TARIFF))
    taken = {column.lower() for table in tables for column in table.column_names}
    if re.sub(r"^(benefit|cost)_\d+$", r"\1_n", name.lower()) in taken or name.lower().startswith("fixed_in_"):
        raise ValueError(f'a plan\'s tables have a column "{name}" of their own. Give the axis another name.')
    return name


class _Axes(Section):
    axes: dict[Annotated[str, AfterValidator(_column_name)], Annotated[dict[Label, Any], PlainValidator(_by_label)]] = (
        Field(default_factory=dict)
    )


def _substituted(terms: Any, value_of: Callable[[str, Place], Any], place: Place = ()) -> Any:
    if isinstance(terms, dict):
        return {
            key: value if key in FREE_TEXT and not place else _substituted(value, value_of, (*place, key))
            for key, value in terms.items()
        }
    if isinstance(terms, list):
        return [_substituted(value, value_of, (*place, index)) for index, value in enumerate(terms)]
    return value_of(terms, place) if isinstance(terms, str) and terms.startswith("$") else terms


def is_in_percent(axis: Any) -> bool:
    """Whether a list or range of values, as the book gives it, is written with percent signs."""
    is_range = isinstance(axis, dict) and set(axis) <= set(RANGE_KEYS)
    return any(map(is_percentage, axis.values() if is_range else as_list(axis)))


def axis_of(reference: str) -> str:
    """The "sex" of "$sex.member"."""
    return reference.removeprefix("$").partition(".")[0]


def _values(reference: str, place: Place, axes: Mapping[str, Mapping[Label, Any]]) -> dict[Label, Any]:
    name, member = axis_of(reference), reference.partition(".")[2]
    key = next(step for step in reversed(place) if isinstance(step, str))
    where = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in place).lstrip(".")
    if name not in axes:
        raise ValueError(f'{where}: the plan has no axis "{name}". {suggestion(name, axes)}')
    found = {}
    for label, value in axes[name].items():
        members = value if isinstance(value, dict) else {"": value}
        if member not in members:
            known = [f"${name}.{own}".rstrip(".") for own in members]
            raise ValueError(f'{where}: {name} = {label} has no "{reference}". {suggestion(reference, known)}')
        found[label] = members[member]
        if not all(_is_number(v) or (isinstance(v, str) and key in TEXT_FROM_AXES) for v in as_list(found[label])):
            raise ValueError(
                f"{where}: {reference} gives {found[label]!r:.40} here, and an axis can only give numbers and the "
                "names of tables, curves and rates. Write a plan for each case."
            )
    return found


@dataclass(frozen=True)
class PlanSection:
    """`[plans.NAME]`. An axis that only gives years of dates makes no variants: its cells are priced together."""

    given: Mapping[str, Any]
    axes: Mapping[str, Mapping[Label, Any]]  # what each label stands for
    years: Mapping[str, Mapping[Label, int]]  # for each "$name" that is left in the variants' dates
    variants: list[tuple[dict[str, Label], Plan]]  # each with its values of the other axes

    @classmethod
    def read(cls, given: Any) -> Self:
        if not isinstance(given, dict):
            return cls(given, {}, {}, [({}, Plan.model_validate(given))])
        axes = _Axes.model_validate({"axes": given.get("axes", {})}).axes
        values: dict[str, dict[Label, Any]] = {}
        varying: set[str] = set()

        def note(reference: str, place: Place) -> None:
            values[reference] = _values(reference, place, axes)
            if place[-1] not in DATE_KEYS:
                varying.add(axis_of(reference))

        _substituted(given, note)
        _refuse_idle_or_large(axes, set(map(axis_of, values)), varying)

        def variant(key: dict[str, Label]) -> tuple[dict[str, Label], Plan]:
            def value_of(reference: str, _: Place) -> Any:
                if axis_of(reference) in key:
                    return values[reference][key[axis_of(reference)]]
                years = AxisYears(reference)
                years.values = list(values[reference].values())
                return years

            return key, Plan.model_validate(_substituted(given, value_of))

        names = [name for name in axes if name in varying]
        return cls(
            given,
            axes,
            {reference: years for reference, years in values.items() if axis_of(reference) not in varying},
            [variant(dict(zip(names, labels, strict=True))) for labels in product(*(axes[name] for name in names))],
        )


def _refuse_idle_or_large(axes: Mapping[str, Mapping[Label, Any]], used: set[str], varying: set[str]) -> None:
    for name in axes:
        if name not in used:
            raise ValueError(f'axes.{name}: nothing uses this axis. Write "${name}" where it belongs, or remove it.')
        if sum(other.lower() == name.lower() for other in axes) > 1:
            raise ValueError(f"axes.{name}: SQL ignores the case of a column's name. Give each axis its own.")
    for names, limit, which in ((axes, MAX_AXIS_VALUES, ""), (varying, MAX_VARIANTS, " of all but dates")):
        if (count := prod(len(axes[name]) for name in names)) > limit:
            raise ValueError(
                f"axes: they make {count:,} combinations{which}, and the limit is {limit:,}. Take fewer values."
            )
