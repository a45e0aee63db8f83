"""The file that `--output` names."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tarifwerk.config.errors import BadInput

from ..store.release import MANIFEST, SUMS


def refuse_unfit_output(path: Path) -> None:
    if not path.parent.is_dir():
        raise BadInput(f"{path}: its folder does not exist. Make it first.")
    if path.is_dir():
        raise BadInput(f"{path}: this is a folder. Name a file in it.")
    if any((folder / MANIFEST).exists() and (folder / SUMS).exists() for folder in path.resolve().parents):
        raise BadInput(f"{path}: this lies inside a release, which never changes. Name a file elsewhere.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives the file to write. One that is at `path` stays as it is until the new one is whole."""
    with tempfile.TemporaryDirectory(prefix=".tarifwerk-", dir=path.parent) as folder:
        yield (pending := Path(folder, "pending").absolute())
        try:
            pending.replace(path)
        except PermissionError:
            raise BadInput(f"{path}: it cannot be replaced. If it is open in Excel, close it.") from None
