"""Addresses on the web and in object storage, as a book or `--store` gives them."""

import re
from urllib.parse import parse_qsl, urlsplit

from .errors import BadInput

SECRET_PARAMETER = re.compile(r"(?i)(.*[-_.])?(password|passwd|pwd|secret|token|api_?key|signature|sig)")


def is_address(text: str) -> bool:
    """A Path has lost one of the two slashes, and one letter is a drive."""
    return bool(re.match(r"[A-Za-z][A-Za-z0-9+.-]+:[/\\]", text))


def is_web_address(text: str) -> bool:
    return text.lower().startswith(("http://", "https://"))


def web_address(text: str) -> str:
    """A release records the address and its site shows it, so it may hold no secret. No message repeats it."""
    try:
        parts = urlsplit(text)
        is_valid = is_web_address(text) and bool(parts.hostname) and parts.port != 0 and text.isprintable()
    except ValueError:
        is_valid = False
    if not is_valid:
        raise BadInput('only http and https are fetched. Write an address such as "https://example.org/table.xlsx".')
    if "@" in parts.netloc:
        raise BadInput("the address holds a login, which would be stored and shown. Put it into your .netrc file.")
    for name in (name for name, _ in parse_qsl(parts.query) if SECRET_PARAMETER.fullmatch(name)):
        raise BadInput(
            f'the address holds a secret in "{name}", which would be stored and shown. '
            "Download the file with another program, and give its `path`."
        )
    return text


def bucket_address(text: str) -> str:
    if not re.fullmatch(r"s3://[\w.-]+(/[^/?#\\\x00-\x1f]+)*/?", text) or {".", ".."} & set(text.split("/")):
        raise BadInput(
            'write a bucket as "s3://bucket" or "s3://bucket/folder". '
            "Keys belong in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, and a server in AWS_ENDPOINT_URL."
        )
    return text.rstrip("/")
