import re
import tomllib

import pytest

from support.publishing import REPOSITORY, publish_text, select
from support.reference_page import PAGE, reference_page

PAGES = [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").glob("*.md"))]


def books_on(page):
    """A block with a name starts a book, and the blocks after it continue it."""
    books = []
    for block in re.findall(r"```toml\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL):
        if "name" in tomllib.loads(block):
            books.append(block)
        elif books:
            books[-1] += block
    return books


@pytest.mark.parametrize("book", [pytest.param(book, id=page.name) for page in PAGES for book in books_on(page)])
def test_every_book_in_the_docs_publishes(tmp_path, book):
    result = publish_text(tmp_path, book)
    for plan in tomllib.loads(book).get("plans", ()):
        assert select(result, f"select min(single_premium) from tariff_{plan}").item() > 0
    assert result.version == "v1"


def test_the_table_reference_is_current():
    assert PAGE.read_text(encoding="utf-8") == reference_page(), "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
