"""Small stores for the tests of diff, verify and prune."""

import hashlib
import json
import shutil

from support.publishing import TINY_BOOK, TINY_TABLE, write_book

ONE_LIFE = TINY_BOOK.replace('pairs = [["men", "men"]]\n', "")


def book_with_rate(folder, qx, text=ONE_LIFE):
    """The tiny book, with this death rate at 61 in place of 0.2."""
    book = write_book(folder, text)
    (folder / "men.csv").write_text(TINY_TABLE.replace("61,0.2", f"61,{qx}"))
    return book


def copy_of(release, folder):
    """Releases share files by hard link, so damage must be done to a copy."""
    return shutil.copytree(release, folder / "copy of [it]")


def flip(file, place, bits=1):
    content = bytearray(file.read_bytes())
    content[place] ^= bits
    file.write_bytes(content)


def forge(release, edit=lambda manifest: None):
    """Edits datapackage.json, and makes all hashes agree with the files as they now are."""
    text = (release / "datapackage.json").read_text(encoding="utf-8")
    listed = [line.split("  ") for line in (release / "SHA256SUMS").read_text().splitlines()]
    for old, path in listed:
        text = text.replace(old, hashlib.sha256((release / path).read_bytes()).hexdigest())
    manifest = json.loads(text)
    edit(manifest)
    (release / "datapackage.json").write_text(json.dumps(manifest))
    lines = [f"{hashlib.sha256((release / path).read_bytes()).hexdigest()}  {path}\n" for _, path in listed]
    (release / "SHA256SUMS").write_bytes("".join(lines).encode())
