"""The keys with which a section names a file: on the disk, or on the web."""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, model_validator

from .addresses import is_web_address, web_address
from .fields import Section, Text

FILE_KEYS = ("path", "url")


def _local(path: str) -> str:
    if is_web_address(path):
        raise ValueError("this is an address. Write `url` in place of `path`.")
    return path


def _hash(text: str) -> str:
    if not re.fullmatch(r"[0-9a-f]{64}", digits := text.strip().lower().removeprefix("sha256:")):
        raise ValueError("write the 64 digits that sha256sum, or Get-FileHash on Windows, gives for the file.")
    return digits


class NamedFile(Section):
    path: Annotated[Text, AfterValidator(_local)] | None = None
    url: Annotated[str, AfterValidator(web_address)] | None = None
    sha256: Annotated[str, AfterValidator(_hash)] | None = None

    @property
    def file(self) -> str | None:
        """The name under which messages and the release know it."""
        return self.path or self.url

    @model_validator(mode="after")
    def _names_one_file(self) -> Self:
        if self.path and self.url:
            raise ValueError("give `path` or `url`, not both.")
        if self.sha256 and not self.file:
            raise ValueError("`sha256` belongs beside a `path` or `url`. Remove it.")
        return self
