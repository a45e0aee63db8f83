"""The files behind a book. Each is read once, so a release agrees with its recorded hashes."""

import errno
import stat
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from importlib.resources import files
from pathlib import Path

from tarifwerk.config.addresses import is_web_address
from tarifwerk.config.errors import BadInput
from tarifwerk.config.limits import MAX_BOOK_BYTES, MAX_FILE_BYTES
from tarifwerk.transforms.parsing.inputs import InputFile

from .downloads import Download, download
from .soa import soa_path

SHIPPED = Path(str(files("tarifwerk.config")))
SHIPPED_BOOKS = SHIPPED / "books"
DEFAULT_BOOK = SHIPPED_BOOKS / "default.toml"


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


def read_book_file(path: Path) -> InputFile:
    return read_file(path, limit=MAX_BOOK_BYTES)


def _stamp(path: Path) -> object:
    with suppress(OSError):
        status = path.stat()
        return status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return None


class InputFolder:
    """Hands out the files that a book names, and remembers them for the release."""

    def __init__(self, folder: Path, stored: Mapping[str, Path] | None = None) -> None:
        """With `stored`, the copies in a release stand in for the originals."""
        self.folder = folder
        self.stored = stored
        self.files: dict[str, InputFile] = {}
        self.user_files: set[str] = set()
        self.downloads: dict[str, Download] = {}
        self._contents: dict[Path, bytes] = {}
        self._stamps: dict[Path, object] = {}

    def watch(self, path: Path) -> None:
        self._stamps[path] = _stamp(path)

    def download(self, address: str, earlier: Callable[[str], Download | None] = lambda _: None) -> Download:
        if address not in self.downloads:
            self.downloads[address] = found = download(address, earlier(address))
            self.files[address] = InputFile(address, found.content)
        return self.downloads[address]

    def book(self, path: Path) -> InputFile:
        self.watch(path)
        return read_book_file(path)

    def read(self, path: str) -> InputFile:
        if not path.isprintable():
            raise BadInput(f"{path!r}: the path holds a control character. Write / in place of each \\.")
        self.user_files.add(path)
        if self.stored is None and is_web_address(path):
            self.download(path)
        return self._once(path, lambda: self.folder / path.replace("\\", "/"))

    def builtin(self, name: str) -> InputFile:
        return self._once(f"builtin:{name}.csv", lambda: SHIPPED / "tables" / f"{name}.csv")

    def soa(self, number: int) -> InputFile:
        return self._once(f"soa:{number}.xml", partial(soa_path, number))

    def _once(self, name: str, locate: Callable[[], Path]) -> InputFile:
        if name not in self.files:
            if self.stored is not None and name not in self.stored:
                raise BadInput(f"{name}: the release holds no copy of this file.")
            path = locate() if self.stored is None else self.stored[name]
            # A book may name one file both as men.csv and as ./men.csv.
            if path not in self._contents:
                self.watch(path)
                self._contents[path] = read_file(path, name).content
            self.files[name] = InputFile(name, self._contents[path])
        return self.files[name]

    def have_changed(self) -> bool:
        """Since they were read. It opens none of them."""
        return any(_stamp(path) != stamp for path, stamp in self._stamps.items())
