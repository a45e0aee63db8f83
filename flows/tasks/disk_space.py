"""Whether the disk can hold a release, asked before the work and told plainly during it."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tarifwerk.config.errors import BadInput, CheckFailed, is_full_disk

from ..runtime.terminal import size_in_words
from .partitions import Builder


def refuse_without_disk_space(builder: Builder, store: Path) -> None:
    folder = next(path for path in (store.absolute(), *store.absolute().parents) if path.exists())
    if not folder.is_dir():
        raise BadInput(f"{folder}: this is a file, so it cannot hold the store. Give a folder with --store.")
    own = store / builder.plan.book.name
    if own.is_file():
        raise BadInput(f"{own}: this is a file, and the book needs a folder of its name. Move it.")
    if not os.access(own if own.exists() else folder, os.W_OK):
        raise BadInput(f"{store}: no permission to write here. Give another folder with --store.")
    new = [partition for job in builder.plan.jobs if not builder.reusable(job) for partition in job.partitions]
    needed = sum(map(builder.estimated_bytes, new))
    if needed > (free := shutil.disk_usage(folder).free):
        raise BadInput(
            f"{store}: the release needs about {size_in_words(needed)}, and the disk has {size_in_words(free)} "
            'free. Free some, take fewer rates or modes, or write formats = ["parquet"] under [output].'
        )


@contextmanager
def full_disk_in_words(folder: Path) -> Iterator[None]:
    try:
        yield
    except (BadInput, CheckFailed):
        raise
    except Exception as error:
        if not is_full_disk(error):
            raise
        raise BadInput(
            f"{folder}: the disk is full, so nothing was written. Free some space, as `tarifwerk prune` does."
        ) from None
