"""One DuckDB statement a file: `models/` compute tables, `checks/` return bad rows."""

from functools import cache
from importlib.resources import files

# Each may use those before it.
MACROS = ("exp_minus_one", "log_survival", "geometric_sum")
CHECK_MACROS = (
    *MACROS,
    "implied_assurance",
    "differ",
    "whole_years",
    "part_year",
    "part_year_survival",
    "survival",
    "status_probability",
    "broken_recursions",
)


@cache
def statement(name: str) -> str:
    """The text of a statement such as `models/life_table`."""
    return files(__name__).joinpath(f"{name}.sql").read_text(encoding="utf-8")


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    """For the places where DuckDB takes no bound parameter, such as a view's file list."""
    return "'" + text.replace("'", "''") + "'"
