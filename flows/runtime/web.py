"""Downloads over http and https, within limits of size and time."""

import os
import time
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from netrc import NetrcParseError
from typing import NamedTuple

import httpx

from tarifwerk.config.errors import BadInput

PAUSES = (1.0, 2.0, 4.0)
LONGEST_PAUSE = 30  # whatever Retry-After asks for
SILENT_SECONDS = 30
LONGEST_SECONDS = 900
PASSING = (408, 425, 429, 500, 502, 503, 504)


class Answer(NamedTuple):
    status: int
    headers: httpx.Headers
    content: bytes = b""

    @property
    def in_words(self) -> str:
        return f"the server answers {self.status} {httpx.codes.get_reason_phrase(self.status)}".strip()


@cache
def _client() -> httpx.Client:
    login = None
    try:
        with suppress(FileNotFoundError):
            login = httpx.NetRCAuth(os.environ.get("NETRC"))
    except NetrcParseError as error:  # its message may quote a password
        raise BadInput(f"{error.filename or '.netrc'}: it is no valid .netrc, or others may read it.") from None
    # A hash is that of the file as it lies on the server.
    headers = {"user-agent": "Tarifwerk", "accept-encoding": "identity"}
    return httpx.Client(auth=login, headers=headers, timeout=SILENT_SECONDS, follow_redirects=True)


def _once(address: str, headers: Mapping[str, str], limit: int, method: str) -> Answer:
    deadline, content = time.monotonic() + LONGEST_SECONDS, bytearray()
    too_large = BadInput(f"{address}: the file is over the limit of {limit / 2**20:.3g} MB.")
    with _client().stream(method, address, headers=headers) as response:
        if address.lower().startswith("https:") and response.url.scheme != "https":
            raise BadInput(f"{address}: the server redirects to plain http. If that is meant, write the new address.")
        if response.status_code != 200:
            return Answer(response.status_code, response.headers)
        if "content-encoding" not in response.headers and int(response.headers.get("content-length", 0)) > limit:
            raise too_large
        for piece in response.iter_bytes():
            content += piece
            if len(content) > limit:
                raise too_large
            if time.monotonic() > deadline:
                raise OSError(f"{address}: the download took over {LONGEST_SECONDS // 60} minutes. Try again later.")
        return Answer(200, response.headers, bytes(content))


def get(address: str, limit: int, headers: Mapping[str, str] = {}, method: str = "GET") -> Answer:
    """A fault that may pass is tried again, and then is an OSError. Any other status is the caller's to judge."""
    for pause in (*PAUSES, None):
        asked = ""
        try:
            if (answer := _once(address, headers, limit, method)).status not in PASSING:
                return answer
            fault, asked = answer.in_words, answer.headers.get("retry-after", "")
        except (httpx.UnsupportedProtocol, httpx.TooManyRedirects, httpx.InvalidURL, UnicodeError):
            raise BadInput(f"{address}: this leads to no file on http or https. Correct the address.") from None
        except httpx.TimeoutException:
            fault = f"the server was silent for {SILENT_SECONDS} seconds"
        except httpx.RequestError as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                raise BadInput(
                    f"{address}: the server's certificate is not trusted. "
                    "If your company signs its own, name its authority's file in SSL_CERT_FILE."
                ) from None
            fault = f"the connection failed ({str(error).rstrip('.') or type(error).__name__})"
        if pause is not None:
            time.sleep(min(int(asked), LONGEST_PAUSE) if asked.isdecimal() else pause)
    raise OSError(f"{address}: {fault}, in {len(PAUSES) + 1} tries. Check the address, or try again later.")
