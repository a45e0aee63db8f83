"""From what a quote asks for to a cell's key. The tariff says which columns that has."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Literal

from tarifwerk.config.dictionary import Table
from tarifwerk.config.errors import BadInput, at, suggestion
from tarifwerk.config.rates import parse_rate
from tarifwerk.transforms.ages import age_on, parse_age

from .wording import choices


@dataclass(frozen=True)
class QuoteRequest:
    age_x: int | float | str | None = None  # such as 63, 23.75 or "63y4m"
    age_y: int | float | str | None = None
    months_x: int | None = None  # beyond a whole age
    months_y: int | None = None
    born_x: date | str | None = None  # as a register may write it
    born_y: date | str | None = None
    on: date | str | None = None  # the day of entry, for birth dates; default: today
    date_order: Literal["dmy", "mdy"] | None = None
    age_rule: str = "nearest"
    interest: str | float | None = None  # such as 0.04, "0.04" or "4%"
    curve: str | None = None
    frequency: int | None = None
    timing: str | None = None
    set: Mapping[str, Any] = field(default_factory=dict)  # a value for each of the plan's axes
    compute: bool = False  # a price that is not on the grid
    year: int | None = None  # since entry, for a policy in force
    alive: str | None = None  # then; default: all
    state: str | None = None  # default: active
    # At most one of these three:
    benefit: float | None = None
    contribution: float | None = None  # for a whole year
    single_premium: float | None = None


def settings(texts: Sequence[str]) -> dict[str, str]:
    """From term=20 and the like."""
    found = {}
    for name, equals, value in (text.partition("=") for text in texts):
        if not equals or name.strip() in found:
            raise BadInput(f'--set: write each axis once, with its value, as in term=20. "{name:.64}" is not so.')
        found[name.strip()] = value.strip()
    return found


def without_flags(message: str) -> str:
    """For the site and for Python, where the command line's --age-x is age_x."""
    message = message.replace("--set ", "").replace("--compute", "compute=True")
    return re.sub(r"--([a-z][a-z-]*)", lambda flag: flag[1].replace("-", "_"), message)


def _day(given: str, order: Literal["dmy", "mdy"] | None) -> date:
    with suppress(ValueError):
        return date.fromisoformat(given)
    # The reader of registers takes a while to import.
    from tarifwerk.transforms.parsing.registers.dates import parse_date

    try:
        return parse_date(given, order)
    except BadInput as error:
        fault = re.sub(r"Add date_order = .*", "Give --date-order dmy or mdy.", str(error))
        fault = re.sub(r"Format the column .*", "Write year, month and day, such as 1950-02-28.", fault)
        raise BadInput(f"{given!r:.40} {fault}") from None


def with_dates_read(request: QuoteRequest) -> QuoteRequest:
    days: dict[str, Any] = {}
    for name in ("born_x", "born_y", "on"):
        if isinstance(given := getattr(request, name), str):
            with at(f"--{name.replace('_', '-')}"):
                days[name] = _day(given, request.date_order)
    return replace(request, **days)


def _ages(life: str, request: QuoteRequest) -> dict[str, float]:
    age, born = getattr(request, f"age_{life}"), getattr(request, f"born_{life}")
    day = request.on if isinstance(request.on, date) else date.today()
    more = getattr(request, f"months_{life}")
    if more is not None and not (0 <= more < 12 and re.fullmatch(r"[0-9]+", str(age))):
        raise BadInput(f"--months-{life} lies from 0 to 11, and needs --age-{life} in whole years.")
    if born is None and age is None:
        return {}
    if born and age is not None:
        raise BadInput(f"give --age-{life} or --born-{life}, not both.")
    if born and born > day:
        raise BadInput(f"--born-{life} {born} lies after the day of entry, {day}.")
    with at(f"--age-{life}"):
        years, months = age_on(born, day, request.age_rule) if born else parse_age(age)
    return {f"age_{life}": years, f"months_{life}": more or months}


def _number(given: Any) -> Any:
    with suppress(ValueError):
        if math.isfinite(number := float(str(given).replace(",", "."))):
            return number
    return given


def _interest(given: str | float | None) -> float | None:
    try:
        return None if given is None else parse_rate(_number(given))
    except ValueError as error:
        raise BadInput(f"--interest: {error}") from None


def _axis_value(name: str, given: Any, kind: str) -> Any:
    if kind == "string":
        return str(given)
    if re.fullmatch(r"[1-9][0-9]{0,2}[.,][0-9]{3}", str(given)) and isinstance(given, str):
        raise BadInput(f"--set {name}: {given} has two readings. Write it without a mark, or with a fourth decimal.")
    try:
        value = parse_rate(given) if isinstance(_number(given), str) else float(_number(given))
    except (ValueError, TypeError):
        raise BadInput(f"--set {name}: {given!r:.40} is not a number. Write one such as 20, 0.02 or 2%.") from None
    return int(value) if kind == "integer" and value.is_integer() else value


def _asked(table: Table, request: QuoteRequest) -> dict[str, Any]:
    axes, kinds = table.metadata.get("axes", []), {column.name: column.type for column in table.columns}
    asked = {name: getattr(request, name) for name in ("curve", "frequency", "timing")}
    asked |= {"interest": _interest(request.interest), **_ages("x", request), **_ages("y", request)}
    for name, given in request.set.items():
        if name not in axes:
            raise BadInput(f'--set: {table.name} has no axis "{name:.64}". {suggestion(name, axes)}')
        asked[name] = _axis_value(name, given, kinds[name])
    for name, fault in {
        "age_y": "has one life. Leave out --age-y and --born-y.",
        "interest": "is priced on a curve. Give --curve in place of --interest.",
        "curve": "is priced at flat rates. Give --interest in place of --curve.",
    }.items():
        if asked.get(name) is not None and name not in table.key:
            raise BadInput(f"{table.name} {fault}")
    return asked


def key_of(table: Table, offered: Mapping[str, list[Any]], request: QuoteRequest) -> dict[str, Any]:
    """An age that is not whole adds its months, which need not be whole either."""
    asked, key, faults = _asked(table, request), dict[str, Any](), []
    variants = [changes for at, changes in table.metadata.get("variants", ()) if at.items() <= asked.items()]
    if variants:
        offered = {**offered, **variants[0].get("modes", table.metadata.get("modes", {}))}
    for name in table.key:
        known, value = offered[name], asked.get(name)
        words = f"{known[0]} to {known[-1]}" if name in ("age_x", "age_y") else choices(known)
        if name in ("months_x", "months_y"):
            key.setdefault(name, 0)
        elif value is None and len(known) > 1:
            flag = f"set {name}=VALUE" if name in table.metadata.get("axes", ()) else name.replace("_", "-")
            faults.append(f"give --{flag}: {table.name} has {words}.")
        elif value is None or value in known or request.compute:
            key[name] = known[0] if value is None else known[known.index(value)] if value in known else value
        else:
            faults.append(f"{name} {value} is outside {table.name}, which has {words}. Add --compute to price it.")
        if name in ("age_x", "age_y") and asked.get(months := name.replace("age", "months")):
            key[months] = asked[months]
    if faults:
        raise BadInput("\n  ".join(faults))
    return key
