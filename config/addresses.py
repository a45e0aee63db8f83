"""Addresses on the web and in object storage, as a book or `--store` gives them."""

import re
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import urlsplit

from .errors import BadInput

SECRET_PARAMETER = re.compile(
    r"(?i)(?:^|[&;])([\w.-]*(?:pass|password|passwd|pwd|secret|token|key|auth|signature|sig))="
)


def is_address(text: str) -> bool:
    """A Path has lost one of the two slashes, and one letter is a drive."""
    return bool(re.match(r"[A-Za-z][A-Za-z0-9+.-]+:[/\\]", text))


def is_web_address(text: str) -> bool:
    return text.lower().startswith(("http://", "https://"))


def web_address(text: str) -> str:
    """A release records the address, so it may hold no secret. No message repeats it."""
    try:
        parts = urlsplit(text)
        is_valid = is_web_address(text) and bool(parts.hostname) and parts.port != 0 and text.isprintable()
    except ValueError:
        is_valid = False
    if not is_valid:
        raise BadInput('only http and https are fetched. Write an address such as "https://example.org/table.xlsx".')
    if "@" in parts.netloc:
        raise BadInput("the address holds a login, which a release would store. Put it into your .netrc file.")
    if secret := SECRET_PARAMETER.search(parts.query):
        raise BadInput(
            f'the address seems to hold a secret in "{secret[1]}", which a release would store. '
            "Download the file with another program, and give its `path`."
        )
    return text


def public_name(file: str) -> str:
    """For a site. No list of parameters that hold a secret can be whole, so an address loses them all."""
    return re.sub(r"[?#].*", "?…", file) if is_web_address(file) else file


def addresses_in(section: Mapping[str, Any], place: str = "") -> Iterator[tuple[str, str]]:
    """Each that a book fetches from, with the section that names it."""
    for key, value in section.items():
        if isinstance(value, dict):
            yield from addresses_in(value, f"{place}.{key}".lstrip("."))
        elif key in ("url", "deaths") and isinstance(value, str) and is_web_address(value):
            yield value, place


def bucket_address(text: str) -> str:
    if not re.fullmatch(r"s3://[\w.-]+(/[^/?#\\\x00-\x1f]+)*/?", text) or {".", ".."} & set(text.split("/")):
        raise BadInput(
            'write a bucket as "s3://bucket" or "s3://bucket/folder". '
            "Keys belong in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, and a server in AWS_ENDPOINT_URL."
        )
    return text.rstrip("/")
