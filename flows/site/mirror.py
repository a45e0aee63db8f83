"""Makes folders of a bucket or a disk hold certain files, and sends as few bytes as that takes."""

import hashlib
from collections import defaultdict
from collections.abc import Mapping
from pathlib import PurePosixPath

from ..runtime.executor import in_threads
from ..runtime.places import Content, Place, md5_of
from ..runtime.terminal import with_progress
from .media_types import media_type


def _size(content: Content) -> int:
    return len(content) if isinstance(content, bytes) else content.stat().st_size


class Mirror:
    """It goes by what is there, so a delivery that was cut short needs no journal."""

    def __init__(self, place: Place, top: str) -> None:
        self.place, self.top = place, top
        self.present = place.files(top)
        self.files_sent = self.bytes_sent = self.files_copied = 0
        self._md5 = dict[str, str]()

    def within(self, folder: str) -> list[str]:
        return sorted(path for path in self.present if path.startswith(f"{self.top}/{folder}/"))

    def stamp(self, folder: str) -> str:
        """Changes when a file of the folder does."""
        return hashlib.sha256(repr([(path, *self.present[path]) for path in self.within(folder)]).encode()).hexdigest()

    def _holds(self, path: str, md5: str) -> bool:
        if path not in self._md5 and path in self.present:
            self._md5[path] = self.place.md5(path, self.present[path])
        return self._md5.get(path) == md5

    def _put(self, path: str, content: Content) -> int:
        kind = media_type(path)
        self.place.put(path, content, f"{kind}; charset=utf-8" if kind.startswith("text/") else kind)
        return _size(content)

    def _count(self, sizes: list[int]) -> None:
        self.files_sent += len(sizes)
        self.bytes_sent += sum(sizes)

    def update(self, path: str, content: bytes) -> bool:
        """One small file, anywhere in the place. True if it was another."""
        if differs := self.place.read(path) != content:
            self._count([self._put(path, content)])
        return differs

    def fill(self, folder: str, *rounds: Mapping[str, Content]) -> None:
        """Each round is whole before the next begins. Then the folder's other files go."""
        prefix = f"{self.top}/{folder}/"
        for files in rounds:
            self._send({prefix + path: content for path, content in files.items()}, prefix)
        for path in set(self.within(folder)) - {prefix + path for files in rounds for path in files}:
            self.place.remove(path)
        others = {path: entry for path, entry in self.present.items() if not path.startswith(prefix)}
        self.present = others | self.place.files(prefix.rstrip("/"))

    def _send(self, files: Mapping[str, Content], changing: str) -> None:
        """A file that lies in another folder there already is copied from it, with its content type."""
        alike = defaultdict[tuple[int, str], list[str]](list)
        for path, entry in self.present.items():
            if not path.startswith(changing):
                alike[entry.size, PurePosixPath(path).suffix].append(path)

        def send(path: str) -> tuple[bool, int] | None:
            if self._holds(path, md5 := md5_of(files[path])):
                return None
            candidates = reversed(alike.get((_size(files[path]), PurePosixPath(path).suffix), ()))
            if twin := next((other for other in candidates if self._holds(other, md5)), None):
                self.place.copy(twin, path)
            size = 0 if twin else self._put(path, files[path])
            self._md5[path] = md5
            return bool(twin), size

        done = list(filter(None, with_progress(in_threads(send, [*files]), len(files), "deliver")))
        self._count([size for is_copy, size in done if not is_copy])
        self.files_copied += sum(is_copy for is_copy, _ in done)
