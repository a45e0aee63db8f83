"""The translations in catalogues/, a gettext file for each language."""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files


def N_(message: str) -> str:
    """Marks a message for the catalogues where it is not yet translated."""
    return message


@cache
def translations(language: str) -> Mapping[str, str]:
    """By the English message. Empty for a language that has no catalogue."""
    path = files(__package__).joinpath("catalogues", f"{language}.po")
    if not (language.isalpha() and path.is_file()):
        return {}
    from babel.messages.pofile import read_po

    with path.open("rb") as file:
        return {str(one.id): str(one.string) for one in read_po(file) if one.id and one.string and not one.fuzzy}
