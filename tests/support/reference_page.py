"""Writes docs/tables.md from the column dictionary. `make docs` runs it."""

from pathlib import Path

from tarifwerk.config.dictionary import declared_tables
from tarifwerk.transforms.quality.checks import check_named

PAGE = Path(__file__).parents[2] / "docs" / "tables.md"
HEAD = """<!-- Written by `make docs` from config/dictionary/. -->
# Table reference

Key columns are **bold**. They come first, and rows are sorted by them. A table of a plan or study carries its
section's name, as in `tariff_widow`. `tarifwerk tables` prints the same for one release.
"""


def built_from(table):
    words = {"mortality": "the mortality tables", "list": "the section's list"}
    names = [words.get(kind, f"[{kind}](#{kind})") for kind in table.built_from]
    return " and ".join(names) or "the book alone"


def reference_page():
    tables = declared_tables().values()
    lines = [HEAD]
    for table in tables:
        personal = " It is personal, and stays off the site." if table.personal else ""
        lines += [f"## {table.kind}\n", f"{table.description}{personal}\n", f"Built from {built_from(table)}.\n"]
        lines += ["| Column | Type | Unit | Meaning |", "|---|---|---|---|"]
        for column in table.columns:
            name = f"**`{column.name}`**" if column.name in table.key else f"`{column.name}`"
            lines.append(f"| {name} | {column.type} | {column.unit} | {column.meaning.replace('|', '&#124;')} |")
        lines += ["", *(f"- Check `{check}`: {check_named(check).rule}" for check in table.checks)]
        lines += [""] if table.checks else []
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(reference_page(), encoding="utf-8")
