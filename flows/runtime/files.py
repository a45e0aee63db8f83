"""The files behind a book. Each is read once, so a release agrees with its recorded hashes."""

import errno
import hashlib
import re
import stat
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PureWindowsPath

from tarifwerk.config.errors import BadInput
from tarifwerk.config.limits import MAX_FILE_BYTES


@dataclass(frozen=True, eq=False)
class InputFile:
    name: str  # as the user wrote it, for messages
    content: bytes

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    @property
    def stored_name(self) -> str:
        """Its place in a release: safe on every system, wherever the original lay."""
        plain = re.sub(r"[^A-Za-z0-9_.-]", "_", PureWindowsPath(self.name).name)[-80:].rstrip(".").lower()
        return f"inputs/{self.sha256[:12]}-{plain}"


def read_file(path: Path, name: str | None = None, limit: int = MAX_FILE_BYTES) -> InputFile:
    """Faults of the user are BadInput. Other I/O faults may pass, so they stay OSError."""
    name = name or str(path)
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise BadInput(f"{name}: this is not a file. Give the path of a file.")
        if status.st_size > limit:
            raise BadInput(f"{name}: the file is over the limit of {limit // 2**20} MB. Save only what is needed.")
        content = path.read_bytes()
        after = path.stat()
        if (after.st_size, after.st_mtime_ns) != (status.st_size, status.st_mtime_ns):
            raise OSError(f"{name}: the file changed while it was read. Run again.")
        return InputFile(name, content)
    except (FileNotFoundError, NotADirectoryError):
        raise BadInput(f"{name}: no such file (looked for {path.absolute()}). Correct the path.") from None
    except PermissionError:
        raise BadInput(f"{name}: no permission to read it. Close it in Excel, or change its rights.") from None
    except OSError as error:
        if error.errno in (errno.EINVAL, errno.ENAMETOOLONG, errno.ELOOP):
            raise BadInput(f"{name[:200]}: this is not a usable path. Correct it.") from None
        raise


class Inputs:
    """Hands out the files that a book names, and remembers them for the release."""

    def __init__(self, folder: Path, stored: Mapping[str, Path] | None = None) -> None:
        """With `stored`, the copies in a release stand in for the originals."""
        self.folder = folder
        self.stored = stored
        self.files: dict[str, InputFile] = {}
        self.user_files: set[str] = set()

    def read(self, path: str) -> InputFile:
        """A user's file, by its path relative to the book."""
        if not path.isprintable():
            raise BadInput(f"{path!r}: the path holds a control character. Write / in place of each \\.")
        self.user_files.add(path)
        return self.shipped(path, lambda: self.folder / path.replace("\\", "/"))

    def shipped(self, name: str, locate: Callable[[], Path]) -> InputFile:
        """A file that comes with a package, under a name such as `soa:2585.xml`."""
        if name not in self.files:
            if self.stored is not None and name not in self.stored:
                raise BadInput(f"{name}: the release holds no copy of this file.")
            self.files[name] = read_file(locate() if self.stored is None else self.stored[name], name)
        return self.files[name]
