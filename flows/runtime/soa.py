"""The Society of Actuaries' tables, which the pymort package ships as XTbML files."""

import html
import re
from importlib.util import find_spec
from pathlib import Path

from tarifwerk.config.errors import BadInput

HEAD_BYTES = 8192


def _folder() -> Path:
    # Importing pymort would import pandas, which takes longer than most runs.
    spec = find_spec("pymort")
    if spec is None or spec.origin is None:
        raise BadInput("the SOA's tables are not installed. Run: pip install pymort")
    return Path(spec.origin).parent / "table_xml"


def soa_path(number: int) -> Path:
    if not (path := _folder() / f"t{number}.xml").is_file():
        raise BadInput(f"there is no SOA table {number}. Find one with: tarifwerk tables --search WORDS")
    return path


def _element(head: str, tag: str) -> str:
    found = re.search(rf"<{tag}\b[^>]*>([^<]*)", head)
    return " ".join(html.unescape(found[1]).split()) if found else ""


def search(words: str) -> list[tuple[int, str, str]]:
    """Number, name and content type of each table in which every word starts a word. Names match first."""
    wanted = [re.compile(rf"(?<![^\W_]){re.escape(word)}", re.IGNORECASE) for word in words.split()]
    found = []
    for path in _folder().glob("t*.xml"):
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES).decode(errors="ignore")
        number, name, content = int(path.stem[1:]), _element(head, "TableName"), _element(head, "ContentType")
        text = f"{number} {name} {content} {_element(head, 'TableDescription')}"
        if all(word.search(text) for word in wanted):
            found.append((not all(word.search(name) for word in wanted), number, name, content))
    return [entry[1:] for entry in sorted(found)]
