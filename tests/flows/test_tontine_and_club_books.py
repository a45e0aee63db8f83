"""The example books and the manual's sections, from the book to a released table."""

import re

import pytest
from pytest import approx

from support.publishing import REPOSITORY, publish_example, publish_text, select, tarifwerk, write_book

TABLES = """
name = "manual"
[mortality.baumann]
builtin = "suessmilch_baumann"
[mortality.suessmilch]
builtin = "suessmilch_1000"
"""


@pytest.mark.parametrize(
    ("book", "sql", "expected"),
    [
        ("tontines", "select payout from tontine_seventy where year = 20", 118.1121),
        ("levy_clubs", "select unfunded from levy_club_pyritz where year = 40", 11870.8333),
        ("prussian_institute", "select min(cap_age) from institute_classes_prussia where society = 1", 85),
    ],
)
def test_example_books_publish(tmp_path, book, sql, expected):
    assert select(publish_example(tmp_path, book), sql).item() == approx(expected, abs=5e-5)


def test_the_sections_in_the_manual_publish(tmp_path):
    pages = [
        (REPOSITORY / "docs" / page).read_text("utf-8") for page in ("tontines.md", "institutes.md", "levy-clubs.md")
    ]
    sections = re.findall(r"```toml\n(.*?)```", "".join(pages), re.DOTALL)
    result = publish_text(tmp_path, TABLES + "".join(sections))
    assert select(result, "select count(*) from institute_runs_small").item() == 1000


def test_a_refusal_names_the_book_and_the_section(tmp_path):
    section = '[tontines.old]\nmortality = "baumann"\nage = 120\nmembers = 9\nstake = 1\ninterest = 0.04'
    result = tarifwerk("publish", "--direct", write_book(tmp_path, TABLES + section), "--store", tmp_path / "s")
    assert result.status == 2
    assert re.search(r"book.toml: tontines.old: .*nobody aged 120", result.err)
