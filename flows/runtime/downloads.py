"""A file that a book names by its `url`."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import partial
from typing import TYPE_CHECKING

from tarifwerk.config.addresses import web_address
from tarifwerk.config.errors import BadInput
from tarifwerk.config.limits import MAX_FILE_BYTES
from tarifwerk.config.metadata import DownloadRecord

if TYPE_CHECKING:
    from .web import Answer

WEB_PAGE = re.compile(rb"(?is)(?:\xef\xbb\xbf)?\s*(?:<\?xml[^>]*>\s*)?<(?:!doctype html|html|head|body)\b")


@dataclass(frozen=True)
class Download:
    content: bytes
    record: DownloadRecord
    was_sent: bool = True  # False where the server said that the earlier copy is still the file


def _settled(last_modified: str | None, date: str | None) -> str | None:
    """A file that is fetched in the second of its change may change again under the same date."""
    with suppress(ValueError, TypeError):
        if last_modified and date and parsedate_to_datetime(last_modified) < parsedate_to_datetime(date):
            return last_modified
    return None


def _answer(address: str, earlier: DownloadRecord | None) -> "Answer":
    from .web import get

    ask = partial(get, web_address(address), MAX_FILE_BYTES)
    if earlier and (etag := earlier["etag"]) and etag.isascii():
        return ask({"if-none-match": etag})
    if earlier and (date := earlier["last_modified"]):
        answer = ask({"if-modified-since": date})
        # "Not modified since" is also said of an older file that has taken its place.
        if answer.status != 304 or ask(method="HEAD").headers.get("last-modified", date) == date:
            return answer
    return ask()


def _refuse_cut(address: str, answer: "Answer") -> None:
    """Where only the end of the connection ends the file, one that broke off looks whole."""
    is_framed = {"content-length", "transfer-encoding"} & answer.headers.keys()
    if not is_framed and len(_answer(address, None).content) != len(answer.content):
        raise OSError(f"{address}: two downloads differ in length, so one may have broken off. Try again later.")


def download(address: str, earlier: Download | None = None) -> Download:
    """With `earlier`, the server is asked to send the file only if it has changed."""
    answer = _answer(address, earlier.record if earlier else None)
    if earlier and answer.status == 304:
        return replace(earlier, was_sent=False)
    if answer.status != 200:
        cure = "Put the login into your .netrc file." if answer.status == 401 else "Correct `url`, if the file moved."
        raise BadInput(f"{address}: {answer.in_words}. {cure}")
    if WEB_PAGE.match(answer.content) and not re.search(rb"(?i)<table\b", answer.content):
        raise BadInput(f"{address}: the server sent a web page with no table in place of the file. Look at it there.")
    _refuse_cut(address, answer)
    record: DownloadRecord = {
        "fetched": datetime.now(UTC).isoformat(timespec="seconds"),
        "etag": answer.headers.get("etag"),
        "last_modified": _settled(answer.headers.get("last-modified"), answer.headers.get("date")),
    }
    return Download(answer.content, record)
