from support.publishing import tarifwerk
from tarifwerk.flows.runtime.files import SHIPPED_BOOKS


def test_the_starter_book_publishes_and_is_never_overwritten(tmp_path):
    assert tarifwerk("init", tmp_path / "fund").status == 0
    book, store = tmp_path / "fund" / "book.toml", ("--store", tmp_path / "store")
    assert "Published pensions v1" in tarifwerk("publish", book, "--direct", *store).out
    assert "v1" in tarifwerk("releases", *store).out
    book.write_text("mine")
    assert tarifwerk("init", tmp_path / "fund").status == 2
    assert book.read_text() == "mine"


def test_every_example_is_written_with_all_that_it_needs(tmp_path):
    for path in SHIPPED_BOOKS.glob("*.toml"):
        assert tarifwerk("init", tmp_path / path.stem, "--example", path.stem).status == 0
        (book,) = (tmp_path / path.stem).glob("*.toml")
        assert tarifwerk("publish", book, "--dry-run").status == 0
