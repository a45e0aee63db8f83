"""`make catalogues`: brings each language's catalogue up to date with the messages in the source."""

import ast
import io
import sys
from pathlib import Path

from babel.messages import Catalog
from babel.messages.pofile import read_po, write_po

from tarifwerk.config.dictionary import declared_findings, declared_tables
from tarifwerk.flows.export import columns, wording
from tarifwerk.flows.site.pages import MESSAGE
from tarifwerk.transforms.ages import AGE_RULES

FLOWS = Path(__file__).parents[2] / "flows"
FOLDER = FLOWS / "export/catalogues"


def in_python(text):
    """Babel's own reader misses a message within another's values, or within an f-string."""
    for call in (node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Call) and node.args):
        name = getattr(call.func, "attr", None) or getattr(call.func, "id", None)
        if name in ("_", "N_", "gettext") and isinstance(call.args[0], ast.Constant):
            yield call.args[0].value


def in_the_source():
    for path in sorted(path for part in ("export", "site") for path in (FLOWS / part).rglob("*")):
        if path.suffix == ".py":
            yield from in_python(path.read_text(encoding="utf-8"))
        elif path.suffix in (".js", ".html"):
            yield from (message for _, message in MESSAGE.findall(path.read_text(encoding="utf-8")))


def in_the_dictionary():
    for table in (table for table in declared_tables().values() if not table.personal):
        yield from (table.title, *wording.readers_sentences(table.description))
        for column in table.columns:
            yield from (columns.HEADINGS.get(column.name) or columns.label(column.name), column.meaning, column.unit)
    yield from (finding.sentence for finding in declared_findings())
    yield from (*AGE_RULES.values(), "The result of a query in the book.", "From the book's own query")


def messages():
    return list(filter(None, dict.fromkeys([*in_the_source(), *in_the_dictionary()])))


def updated(language):
    path, catalogue = FOLDER / f"{language}.po", Catalog(language, fuzzy=False)
    known = read_po(io.BytesIO(path.read_bytes())) if path.exists() else {}
    for message in messages():
        catalogue.add(message, known[message].string if message in known else "").flags.clear()
    text = io.BytesIO()
    write_po(text, catalogue, width=120, omit_header=True)
    return b'msgid ""\nmsgstr "Content-Type: text/plain; charset=utf-8\\n"\n\n' + text.getvalue().rstrip() + b"\n"


if __name__ == "__main__":
    for language in {*sys.argv[1:], *(path.stem for path in FOLDER.glob("*.po"))}:
        (FOLDER / f"{language}.po").write_bytes(updated(language))
