"""A file that a book names by its `url`."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

from tarifwerk.config.addresses import web_address
from tarifwerk.config.errors import BadInput
from tarifwerk.config.limits import MAX_FILE_BYTES
from tarifwerk.config.metadata import DownloadRecord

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


def download(address: str, earlier: Download | None = None) -> Download:
    """With `earlier`, the server is asked to send the file only if it has changed."""
    from .web import get

    known = earlier and {"if-none-match": earlier.record["etag"], "if-modified-since": earlier.record["last_modified"]}
    conditions = {name: value for name, value in (known or {}).items() if value and value.isascii()}
    answer = get(web_address(address), MAX_FILE_BYTES, conditions)
    if earlier and conditions and answer.status == 304:
        return replace(earlier, was_sent=False)
    if answer.status != 200:
        cure = "Put the login into your .netrc file." if answer.status == 401 else "Correct `url`, if the file moved."
        raise BadInput(f"{address}: {answer.in_words}. {cure}")
    if WEB_PAGE.match(answer.content) and not re.search(rb"(?i)<table\b", answer.content):
        raise BadInput(f"{address}: the server sent a web page with no table in place of the file. Look at it there.")
    record: DownloadRecord = {
        "fetched": datetime.now(UTC).isoformat(timespec="seconds"),
        "etag": answer.headers.get("etag"),
        "last_modified": _settled(answer.headers.get("last-modified"), answer.headers.get("date")),
    }
    return Download(answer.content, record)
