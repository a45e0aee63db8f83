"""Where releases are delivered to and read from: a folder or a bucket, and for reading a web site."""

import hashlib
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple, Protocol

from tarifwerk.config.addresses import bucket_address, is_address, is_web_address, web_address
from tarifwerk.config.errors import BadInput
from tarifwerk.config.limits import MAX_FILE_BYTES

from .retry import with_retries

Content = bytes | Path
PENDING = ".pending-"


class Refused(BadInput):
    """Hosts that allow no listing say this of a missing file too."""


class Entry(NamedTuple):
    size: int
    stamp: str  # changes when the file does


class Readable(Protocol):
    """Paths have forward slashes, and count from the address."""

    address: str

    def read(self, path: str) -> bytes | None:
        """None where there is no such file."""


class Place(Readable, Protocol):
    def folders(self) -> list[str]:
        """Those at the top."""

    def files(self, folder: str) -> dict[str, Entry]:
        """At any depth."""

    def md5(self, path: str, entry: Entry) -> str: ...

    def put(self, path: str, content: Content, media_type: str) -> None:
        """A reader gets the old file or the new one, whole."""

    def copy(self, source: str, path: str) -> None: ...

    def remove(self, path: str) -> None: ...


def md5_of(content: Content) -> str:
    """The hash that a bucket lists. It tells equal files, and vouches for none."""
    md5 = partial(hashlib.md5, usedforsecurity=False)
    if isinstance(content, bytes):
        return md5(content).hexdigest()
    with content.open("rb") as file:
        return hashlib.file_digest(file, md5).hexdigest()


def write_content(path: Path, content: Content) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, bytes):
        path.write_bytes(content)
    else:
        shutil.copyfile(content, path)


def link_or_copy(source: Path, target: Path) -> None:
    """A hard link costs no space; a copy works anywhere."""
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        target.hardlink_to(source)
    except OSError:
        shutil.copyfile(source, target)


class Folder:
    def __init__(self, path: Path) -> None:
        self.path, self.address = path, str(path)

    def read(self, path: str) -> bytes | None:
        return with_retries(file.read_bytes) if (file := self.path / path).is_file() else None

    def folders(self) -> list[str]:
        # A disk's own folders, such as lost+found, cannot be looked into.
        return [entry.name for entry in self.path.glob("*") if entry.is_dir() and os.access(entry, os.X_OK)]

    def files(self, folder: str) -> dict[str, Entry]:
        found = {file: file.stat() for file in (self.path / folder).rglob("*") if file.is_file()}
        return {
            file.relative_to(self.path).as_posix(): Entry(status.st_size, str(status.st_mtime_ns))
            for file, status in found.items()
        }

    def md5(self, path: str, entry: Entry) -> str:
        return md5_of(self.path / path)

    @contextmanager
    def _replacing(self, path: str) -> Iterator[Path]:
        pending = (target := self.path / path).with_name(f"{PENDING}{os.urandom(4).hex()}")
        try:
            yield pending
            with pending.open("r+b") as file:
                os.fsync(file.fileno())
            with_retries(partial(pending.replace, target))
        finally:
            with suppress(OSError):
                pending.unlink()

    def put(self, path: str, content: Content, media_type: str) -> None:
        with self._replacing(path) as pending:
            write_content(pending, content)

    def copy(self, source: str, path: str) -> None:
        with self._replacing(path) as pending:
            link_or_copy(self.path / source, pending)

    def remove(self, path: str) -> None:
        with_retries((self.path / path).unlink)
        with suppress(OSError):
            for folder in Path(path).parents[:-1]:
                (self.path / folder).rmdir()


class WebSite:
    def __init__(self, address: str) -> None:
        self.address = web_address(address).removesuffix("/index.html").rstrip("/")

    def read(self, path: str) -> bytes | None:
        from .web import get

        answer = get(address := f"{self.address}/{path}", MAX_FILE_BYTES)
        if answer.status not in (200, 404, 410):
            cure = " If it needs a login, put that into your .netrc file." * (answer.status in (401, 403))
            raise Refused(f"{address}: {answer.in_words}.{cure}")
        return answer.content if answer.status == 200 else None


def writable_place(address: str, beside: Path = Path()) -> Place:
    """A folder's path counts from `beside`."""
    if not is_address(address):
        return Folder(beside / os.path.expanduser(address.replace("\\", "/")))  # noqa: PTH111, which raises for ~nobody
    from .bucket import Bucket

    return Bucket(bucket_address(address))


def readable_place(address: str) -> Readable:
    if is_address(address) and not (is_web_address(address) or address.startswith("s3:")):
        raise BadInput("a store is a folder, or an address that starts with https://, http:// or s3://.")
    return WebSite(address) if is_web_address(address) else writable_place(address)
