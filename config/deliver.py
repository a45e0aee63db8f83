"""The `[deliver]` section: where a book's releases go once they are published."""

from typing import Annotated

from pydantic import AfterValidator

from .addresses import bucket_address, is_address
from .fields import Section, Text


def _destination(text: str) -> str:
    if text.lower().startswith("s3:"):
        return bucket_address(text)
    if is_address(text):
        raise ValueError('give a folder, or a bucket as "s3://bucket/folder". No other address can be written to.')
    if not text.isprintable():
        raise ValueError("the path holds a control character. Write / in place of each \\.")
    return text


class Deliver(Section):
    to: Annotated[Text, AfterValidator(_destination)]
    site: bool = True
