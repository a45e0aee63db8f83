"""HTTP answers with validators and ranges."""

import gzip
import hashlib
import re
from pathlib import PurePosixPath

from fastapi import HTTPException, Request, Response
from fastapi.responses import FileResponse

from .media_types import media_type
from .public_release import PublicRelease

ONE_RANGE = re.compile(r"bytes=([0-9]{0,18})-([0-9]{0,18})")


def by_conditions(request: Request, headers: dict[str, str]) -> Response | None:
    """The answer that If-Match or If-None-Match calls for, if any. A weak tag never meets If-Match."""

    def tags(name: str) -> set[str]:
        return {tag.strip() for line in request.headers.getlist(name) for tag in line.split(",")}

    etag = headers["etag"]
    if tags("if-match") and not tags("if-match") & ({"*"} if etag.startswith("W/") else {"*", etag}):
        raise HTTPException(412, "this is no longer the file that If-Match names. Start again, or name a version.")
    known = {tag.removeprefix("W/") for tag in tags("if-none-match")}
    return Response(status_code=304, headers=headers) if known & {"*", etag.removeprefix("W/")} else None


def etag_of(content: bytes) -> str:
    return f'"{hashlib.sha256(content).hexdigest()}"'


def stored_file(request: Request, public: PublicRelease, path: str) -> Response:
    headers = {"etag": f'"{public.stored[path].sha256}"'}
    if answer := by_conditions(request, headers):
        return answer
    name = PurePosixPath(path).name
    return FileResponse(public.location(path), headers=headers, media_type=media_type(path), filename=name)


def document(request: Request, content: bytes, media: str) -> Response:
    """A file that exists only in memory, which Starlette would send without ranges."""
    etag, size = etag_of(content), len(content)
    headers = {"etag": etag, "accept-ranges": "bytes"}
    if answer := by_conditions(request, headers):
        return answer
    asked = ONE_RANGE.fullmatch(request.headers.get("range", ""))
    if not (asked and any(asked.groups()) and request.headers.get("if-range", etag) == etag):
        return Response(content, headers=headers, media_type=media)
    first, last = asked.groups()
    start, end = (int(first), min(size, int(last or size) + 1)) if first else (max(0, size - int(last)), size)
    if start >= end:
        return Response(status_code=416, headers={"content-range": f"bytes */{size}"})
    return Response(content[start:end], 206, headers | {"content-range": f"bytes {start}-{end - 1}/{size}"}, media)


def packed(request: Request, content: bytes, media: str) -> Response:
    """For what only browsers read. Downloads keep the bytes that their hashes are of."""
    if "gzip" not in request.headers.get("accept-encoding", "") or "range" in request.headers:
        response = document(request, content, media)
    else:
        response = document(request, gzip.compress(content, compresslevel=1, mtime=0), media)
        response.headers["content-encoding"] = "gzip"
    response.headers["vary"] = "accept-encoding"
    return response
