"""Sorts members into a plan's variants and modes, by their rows and the section's keys."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import polars as pl

from tarifwerk.config.axes import Label
from tarifwerk.config.dictionary import AXIS_MARK
from tarifwerk.config.errors import BadInput, suggestion
from tarifwerk.config.rates import parse_rate
from tarifwerk.config.studies.funds import MemberList, Valuation
from tarifwerk.config.studies.records import SECOND_LIFE

from ...tariffs.plans import Tariff
from ...tariffs.products import Product
from ...valuation.curves import Curve
from ..list_report import ListReport, quoted


def _label(text: str, labels: Collection[Label]) -> Label | None:
    found: list[Any] = [text, *(label for label in labels if str(label).casefold() == text.casefold())]
    with suppress(ValueError):
        found.append(parse_rate(text) if "%" in text else float(text.replace(",", ".")))
    return next((label for one in found for label in labels if label == one), None)


def _with_axes(members: pl.DataFrame, tariff: Tariff, section: MemberList, report: ListReport) -> pl.DataFrame:
    for axis, labels in tariff.section.axes.items():
        column, known = AXIS_MARK + axis, pl.Series(list(labels))
        usual = section.axis_values.get(axis, known[0] if len(known) == 1 else None)
        if usual is not None and _label(str(usual), labels) is None:
            raise BadInput(
                f'set.{axis}: the plan {tariff.name} has no value "{usual}". {suggestion(str(usual), map(str, labels))}'
            )
        texts = members[column] if usual is None else members[column].fill_null(str(usual))
        found = {text: _label(text, labels) for text in texts.drop_nulls().unique()}
        values = texts.replace_strict(found, default=None, return_dtype=known.dtype)
        of_plan = f"the plan {tariff.name} has the axis {axis}, with {', '.join(map(str, labels)):.100}"
        example = f'"{known[0]}"' if known.dtype == pl.String else known[0]
        report.refuse(
            members,
            texts.is_null(),
            f"{of_plan}. Give each row's value, as in {report.columns_line(axis, 'its heading')}, "
            f"or one for all with set = {{ {axis} = {example} }}.",
        )
        report.refuse(
            members,
            texts.is_not_null() & values.is_null(),
            f"{of_plan}, and the row has another value. Add it to the axis, or translate it, as in "
            f"values = {{ {axis} = {{ its_word = {example} }} }}.",
        )
        members = members.with_columns(values)
    return report.usable(members)


def _one_of(key: str, values: Sequence[Any], chosen: Any, plan: str) -> Any:
    if len(values) == 1:
        return values[0]
    if chosen not in values:
        raise BadInput(f"the plan {plan} has several values to choose from. Set {key} to one of {list(values)!r:.80}.")
    return chosen


def _in_mode(product: Product, section: MemberList, frequency: int | None, needs_price: bool) -> Product:
    """A row's frequency is that of the contributions, and of the benefits if the plan leaves theirs open."""
    plan, axes, name = product.plan, product.grid_axes, product.name
    key, has_own = "curve" if axes.curves else "interest", section.interest is not None or section.curves
    rates = axes.by_column[key]
    usual = section.interest if key == "interest" else section.curves[0] if len(section.curves) == 1 else None
    chosen = usual if (own := getattr(section, f"tariff_{key}")) is None else own
    if has_own and not needs_price:
        chosen = rates[0]
    place = rates.index(_one_of(f"tariff_{key}" if has_own else key, rates, chosen, name))
    frequencies = axes.frequencies
    if frequency and (not plan.contributions or (len(frequencies) > 1 and not section.frequency)):
        frequencies = (frequency,)
    if frequency and plan.contributions:
        plan = plan.model_copy(update={"contributions": plan.contributions.model_copy(update={"frequency": frequency})})
    axes = replace(
        axes,
        rates=axes.rates[place : place + 1],
        curves=axes.curves[place : place + 1],
        frequencies=(_one_of("frequency", frequencies, section.frequency, name),),
        timings=(_one_of("timing", axes.timings, section.timing, name),),
    )
    return replace(product, plan=plan, grid_axes=axes)


def variants_of(
    members: pl.DataFrame, tariff: Tariff, section: MemberList, report: ListReport
) -> Iterator[tuple[Product, pl.DataFrame]]:
    """Each in one mode and at the tariff's rate. Its rows gain the years that axes give to dates."""
    keys = [AXIS_MARK + axis for axis in tariff.products[0].key]
    products = {tuple(product.key.values()): product for product in tariff.products}
    members = _with_axes(members, tariff, section, report).sort(*keys, "frequency", maintain_order=True)
    for (*key, frequency), rows in members.partition_by(*keys, "frequency", as_dict=True).items():
        product = products[tuple(key)]
        if product.axis_values is not None:
            rows = rows.join(product.axis_values, [AXIS_MARK + a for a in tariff.section.axes], maintain_order="left")
        if frequency and not product.plan.contributions:
            # Beside the frequency of a pension, its amount may be that of one payment.
            report.unknown_periods |= report.unstated_periods
        yield _in_mode(product, section, frequency, not rows["in_census"][0]), rows


def refuse_idle_choices(section: MemberList, tariffs: Sequence[Tariff], report: ListReport) -> None:
    """`tariffs` are those in use."""
    axes = {axis for tariff in tariffs for axis in tariff.section.axes}
    recruits = section.recruits if isinstance(section, Valuation) else []
    for axis in sorted(set(section.axis_values).union(*(one.axis_values for one in recruits)) - axes):
        raise BadInput(f'set: no plan in use has the axis "{axis}". {suggestion(axis, axes)}')
    for axis in (axis for axis in report.axes if axis in report.headings and axis not in axes):
        heading = report.headings[axis]
        report.warnings.append(
            f"{quoted(heading)} changes nothing, since no plan in use has the axis {axis}. Give the plan that axis, "
            f"or write {report.ignore_line([heading])}."
        )
    if isinstance(section, Valuation) and not any(
        one.products[0].plan.y or one.products[0].plan.spouse for one in tariffs
    ):
        for heading in filter(None, map(report.headings.get, SECOND_LIFE)):
            cure = f"Add y to the plan, or write {report.ignore_line([heading])}."
            report.warnings.append(f"{quoted(heading)} changes nothing, since no plan in use has a second life. {cure}")
    for key in ("tariff_interest", "tariff_curve", "frequency", "timing"):
        chosen, axis = getattr(section, key), key.removeprefix("tariff_")
        if chosen is not None and not any(chosen in tariff.grid_axes.by_column.get(axis, ()) for tariff in tariffs):
            raise BadInput(f"no plan in use has {axis} = {chosen!r}. Remove `{key}`, or add that value to the plan.")


def study_curves(section: MemberList, products: Sequence[Product], curves: Mapping[str, Curve]) -> list[Curve]:
    """What the study discounts with: its own rate or curves, or else what its plans have in common."""
    if section.interest is not None or section.curves:
        return [curves[name] for name in section.curves] if section.curves else [Curve.flat(section.interest or 0.0)]
    found = {curve for one in products for curve in one.grid_axes.curves or map(Curve.flat, one.grid_axes.rates)}
    if len(found) > 1:
        raise BadInput("the plans have different rates. Add the one at which to value them, as in interest = 0.04.")
    return list(found)
