"""The content type of each file that the site gives out."""

from pathlib import PurePosixPath

from ..store.datapackage import MEDIA_TYPES

FILE_TYPES = {
    **MEDIA_TYPES,
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "json": "application/json",
    **dict.fromkeys(("sql", "txt", ""), "text/plain"),
}
PAGE_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


def media_type(path: str) -> str:
    """An input of any other kind is only ever saved, never shown as a page."""
    types = FILE_TYPES if path.startswith("inputs/") else FILE_TYPES | PAGE_TYPES
    return types.get(PurePosixPath(path).suffix[1:], "application/octet-stream")
