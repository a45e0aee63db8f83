"""Whether a release's files are the ones that were published."""

import re
from dataclasses import dataclass
from pathlib import Path

from .datapackage import sums_text
from .release import MANIFEST, SUMS, DamagedRelease, Release, read_release, sha256_of

SITE_PAGE = re.compile(r"index\.html|tables/\w+\.(?:html|txt)|slices/\w+/(?:[0-9]+|index)\.js")
# What file managers, shares and spreadsheets leave in a folder that someone has looked at.
SYSTEM_FILE = re.compile(
    r"(?i)(?:.*/)?(?:\.ds_store|\._[^/]*|(?:eh)?thumbs\.db|desktop\.ini|\.directory|icon\r|~\$[^/]*|\.~lock\.[^/]*#"
    r"|\.(?:nfs|smbdelete)\w+|(?:@eadir|\.appledouble|__macosx|\.@__thumb)/.*)"
)


@dataclass(frozen=True)
class Inspection:
    release: Release | None  # None when datapackage.json cannot be trusted
    files: int
    damage: list[str]
    strays: list[str]
    pages: int  # the files that a static site adds, which have no hashes


def _fault(file: Path | None, sha256: str) -> str | None:
    if file is None:
        return "missing"
    try:
        return None if sha256_of(file) == sha256 else "changed: it does not match its hash"
    except OSError as error:
        return f"cannot be read: {error.strerror}"


def inspect_files(folder: Path) -> Inspection:
    """datapackage.json and SHA256SUMS vouch for each other, and each lists all other files."""
    present = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if not path.is_dir()}
    present = {name: path for name, path in present.items() if not SYSTEM_FILE.fullmatch(name)}
    sums = present[SUMS].read_bytes() if SUMS in present else b""
    hashes = {path: sha256 for sha256, path in re.findall(r"(?m)^([0-9a-f]{64})  (\S+)", sums.decode("latin-1"))}
    release, damage = None, []
    if MANIFEST not in present:
        damage.append(f"{MANIFEST}: missing")
    elif hashes.get(MANIFEST, own_hash := sha256_of(present[MANIFEST])) != own_hash:
        damage.append(f"{MANIFEST}: it does not match its hash in {SUMS}, so one of the two has changed")
    else:
        try:
            release = read_release(folder)
        except DamagedRelease:
            damage.append(f"{MANIFEST}: it does not describe a release")
        else:
            hashes = {file.path: file.sha256 for file in release.files} | {MANIFEST: own_hash}
            if SUMS in present and sums != sums_text(hashes):
                damage.append(f"{SUMS}: changed: it does not agree with {MANIFEST}")
    if SUMS not in present:
        damage.append(f"{SUMS}: missing")
    hashes.pop(MANIFEST, None)
    damage += [f"{path}: {fault}" for path in sorted(hashes) if (fault := _fault(present.get(path), hashes[path]))]
    unlisted = present.keys() - hashes.keys() - {MANIFEST, SUMS} if hashes else set()
    pages = set(filter(SITE_PAGE.fullmatch, unlisted)) if "index.html" in unlisted else set()
    strays = [
        f"{path}: stray: no part of the release. Move it out, or close the program that made it"
        for path in sorted(unlisted - pages)
    ]
    return Inspection(release, len(present) - len(pages), damage, strays, len(pages))
