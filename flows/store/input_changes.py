"""What changed in the book, its files and the software, in plain sentences."""

import json
from collections.abc import Iterator
from typing import Any

from tarifwerk.config.addresses import addresses_in
from tarifwerk.transforms.parsing.book import parse_toml

from ..runtime.files import read_book_file
from .release import Release

LONGEST_VALUE = 80


def _shown(value: Any) -> str | None:
    """None for what is too long to quote, and for an address: a site shows these sentences."""
    text = json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= LONGEST_VALUE and "://" not in text else None


def _is_flat_list(value: Any) -> bool:
    return isinstance(value, list) and not any(isinstance(entry, dict) for entry in value)


def _book_changes(place: str, old: Any, new: Any) -> Iterator[str]:
    if old == new:
        return
    if old is None or new is None:
        value = new if old is None else old
        quoted = None if isinstance(value, dict) or place.endswith(".sql") else _shown(value)
        yield f"{place}{f' = {quoted}' if quoted else ''} was {'added' if old is None else 'removed'}."
    elif isinstance(old, dict) and isinstance(new, dict):
        for key in new | old:
            yield from _book_changes(f"{place}.{key}".lstrip("."), old.get(key), new.get(key))
    elif isinstance(old, list) and isinstance(new, list) and not _is_flat_list(old + new):
        for number in range(max(len(old), len(new))):
            entries = (entries[number] if number < len(entries) else None for entries in (old, new))
            yield from _book_changes(f"{place}[{number + 1}]", *entries)
    elif place.endswith(".sql"):
        # A query can name a member.
        yield f"{place} changed."
    elif _shown(old) and _shown(new):
        yield f"{place} changed from {_shown(old)} to {_shown(new)}."
    else:
        yield f"{place} changed{_entries_changed(old, new)}."


def _entries_changed(old: Any, new: Any) -> str:
    if not (_is_flat_list(old) and _is_flat_list(new)):
        return ""
    sides = {
        "gained": [entry for entry in new if entry not in old],
        "lost": [entry for entry in old if entry not in new],
    }
    told = [f"{verb} {_shown(found) or f'{len(found):,} entries'}" for verb, found in sides.items() if found]
    return f": it {' and '.join(told)}" if told else ""


def _readers(release: Release, sha256: str) -> str:
    sections = [name for name, record in release.manifest.curves_and_rates.items() if record["sha256"] == sha256]
    return f" It is the source of {', '.join(sections)}." if sections else ""


def _files(release: Release, book: dict[str, Any]) -> dict[str, str]:
    """The hash of each file that the book names. A download goes by each section that reads it, not by its address."""
    sections, found = list(addresses_in(book)), dict[str, str]()
    for name, file in list(release.inputs.items())[1:]:
        names = [f"download for {section}" for address, section in sections if address == name] or [f"file {name}"]
        found |= dict.fromkeys(names, file.sha256)
    return found


def _file_changes(old: Release, new: Release) -> list[str]:
    if not (old.book_file and new.book_file):
        return ["The book and its files were not compared: a copy from a site has no inputs."]
    books = [
        parse_toml(read_book_file(path)) for path in (old.path / old.book_file.path, new.path / new.book_file.path)
    ]
    sentences = []
    if old.book_file.sha256 != new.book_file.sha256:
        sentences += list(_book_changes("", *books)) or ["Only the book's comments or layout changed."]
    before, after = (_files(release, book) for release, book in zip((old, new), books, strict=True))
    for name in after | before:
        if name not in before:
            sentences.append(f"The {name} was added.")
        elif name not in after:
            sentences.append(f"The {name} is no longer used.")
        elif before[name] != after[name]:
            sentences.append(f"The {name} changed.{_readers(new, after[name])}")
    return sentences


def input_changes(old: Release, new: Release) -> list[str]:
    sentences = _file_changes(old, new)
    was, now = old.manifest.software, new.manifest.software
    upgrades = [name for name in now if name != "code" and was.get(name, now[name]) != now[name]]
    sentences += [f"The software {name} went from version {was[name]} to {now[name]}." for name in upgrades]
    if was["code"] != now["code"] and "tarifwerk" not in upgrades:
        sentences.append("Tarifwerk's code changed.")
    return sentences
