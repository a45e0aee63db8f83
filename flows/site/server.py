"""The live site. A path is never joined to a folder: it is looked up among what a release offers."""

import re
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager
from functools import partial
from pathlib import Path
from typing import Any

import anyio
import pyarrow as pa
from fastapi import APIRouter, FastAPI, HTTPException, Request, Response
from fastapi.responses import JSONResponse, RedirectResponse, StreamingResponse
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException as Refusal
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tarifwerk.config.errors import BadInput, at, suggestion
from tarifwerk.config.rates import refuse_thousands_point

from ..export.quote_keys import settings, without_flags
from ..export.quotes import published_tariff, quote, request_of
from ..runtime.terminal import say
from ..store.csv_files import DIALECTS
from ..store.release import BOOK_LIST, VERSION_LIST, DamagedRelease, versions
from . import downloads, pages, responses
from .library import Library
from .media_types import media_type
from .public_release import name_list
from .selection import parse_selection

HEADERS = {
    "content-security-policy": "default-src 'self'; base-uri 'none'; form-action 'self'",
    # Slices are scripts, which a foreign page could otherwise load and read.
    "cross-origin-resource-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "cache-control": "no-cache",
}
# Threads that make downloads. They are not those that answer pages, which so stay quick.
THREADS = {"csv": 2, "parquet": 2, "xlsx": 1}
PAGE_THREADS = 6

router = APIRouter()
route = partial(router.api_route, methods=["GET", "HEAD"])


def _library(request: Request) -> Library:
    library: Library = request.app.state.library
    return library


@route("/")
@route("/index.html")
def front(request: Request) -> Response:
    library = _library(request)
    return responses.packed(request, pages.front_page(map(library.entry, library.books())), "text/html")


@route(f"/{BOOK_LIST}")
def book_list(request: Request) -> Response:
    return responses.document(request, name_list(_library(request).books()), "text/plain")


@route(f"/{{book}}/{VERSION_LIST}")
def version_list(request: Request, book: str) -> Response:
    library = _library(request)
    library.public(book, "latest")
    return responses.document(request, name_list(versions(library.store, book)), "text/plain")


@route(f"/{{book}}/{pages.VERSIONS_SCRIPT}")
def versions_script(request: Request, book: str) -> Response:
    library = _library(request)
    library.public(book, "latest")
    return responses.packed(request, library.entry(book).script(), "text/javascript")


@route("/{name}")
def asset_or_book(request: Request, name: str) -> Response:
    if name in pages.ASSETS:
        return responses.packed(request, pages.asset(name), media_type(name))
    _library(request).public(name, "latest")
    return RedirectResponse(f"{name}/latest/")


@route("/{book}/")
@route("/{book}/{version}")
def short_address(request: Request, book: str) -> Response:
    version = request.path_params.get("version", "latest")
    _library(request).public(book, version)
    return RedirectResponse(f"{version}/")


@route("/{book}/{version}/")
@route("/{book}/{version}/index.html")
def release(request: Request, book: str, version: str) -> Response:
    return responses.packed(request, pages.release_page(_library(request).public(book, version)), "text/html")


@route("/{book}/{version}/tables/{table}.html")
def viewer(request: Request, book: str, version: str, table: str) -> Response:
    return responses.packed(request, pages.table_page(_library(request).view(book, version, table)), "text/html")


@route("/{book}/{version}/tables/{table}.txt")
def file_list(request: Request, book: str, version: str, table: str) -> Response:
    return responses.document(
        request, _library(request).view(book, version, table).public.file_list(table), "text/plain"
    )


@route("/{book}/{version}/slices/{table}/{number}.js")
def slice_script(request: Request, book: str, version: str, table: str, number: str) -> Response:
    view = _library(request).view(book, version, table)
    if number == "index":
        return responses.packed(request, view.index_script(), "text/javascript")
    if not re.fullmatch(r"[0-9]{1,9}", number) or int(number) >= len(view.slices):
        raise HTTPException(404, f"{table} has no such slice.")
    return responses.packed(request, view.script(int(number)), "text/javascript")


@route("/{book}/{version}/tables/{table}.{form}")
def download(request: Request, book: str, version: str, table: str, form: str) -> Response:
    view = _library(request).view(book, version, table)
    if form not in THREADS:
        raise HTTPException(404, f"a table comes as .{', .'.join(THREADS)} or .html.")
    query = request.query_params
    dialect = query.get("csv_dialect", "comma")
    if dialect not in DIALECTS:
        raise BadInput(f'csv_dialect: there is no "{dialect[:40]}". {suggestion(dialect[:40], DIALECTS)}')
    filters = [(name, text) for name, text in query.multi_items() if name != "csv_dialect"]
    selection = parse_selection(view.public, view.table, filters)
    if not selection.head(1).height and selection.conditions:
        raise HTTPException(404, f"no row of {table} meets this filter. Widen it.")
    if form == "xlsx":
        downloads.refuse_too_large_for_excel(selection)
    # Once the answer has begun, a damaged file could only cut it short.
    for partition in selection.partitions:
        view.public.location(partition.files["parquet"].path)
    files = [partition.files["parquet"].sha256 for partition in selection.partitions]
    etag = responses.etag_of(repr([view.public.release.manifest.created, files, form, str(query)]).encode())
    name = f"{book}-{view.public.release.version}-{table}.{form}"
    headers = {"etag": f"W/{etag}", "content-disposition": f'attachment; filename="{name}"', "accept-ranges": "none"}
    if answer := responses.by_conditions(request, headers):
        return answer
    stream = {
        "csv": downloads.csv_stream(selection, dialect),
        "parquet": downloads.parquet_stream(selection),
        "xlsx": downloads.xlsx_stream(selection, "&".join(map("=".join, filters))),
    }[form]
    pieces = _in_threads(iter(()) if request.method == "HEAD" else stream, request.app.state.threads[form])
    return StreamingResponse(pieces, headers=headers, media_type=media_type(name))


async def _in_threads(stream: Iterator[bytes], threads: anyio.CapacityLimiter) -> AsyncIterator[bytes]:
    while (piece := await anyio.to_thread.run_sync(next, stream, None, limiter=threads)) is not None:
        yield piece


@route("/{book}/{version}/quote/{plan}")
def price(request: Request, book: str, version: str, plan: str) -> Response:
    offered, query = _library(request).public(book, version).release, request.query_params
    if plan not in offered.plans:
        raise HTTPException(404, f'{book} has no plan "{plan[:64]}". {suggestion(plan[:64], offered.plans)}')
    for name in query:
        if len(query.getlist(name)) > 1 and name != "set":
            raise BadInput(f"duplicate {name[:64]}. A quote is for one value of each.")
        with at(name[:64]):
            refuse_thousands_point(query[name])
    try:
        tariff = published_tariff(offered, plan)
        return JSONResponse(
            quote(tariff, request_of({**query, "set": settings(query.getlist("set"))}, tariff)).as_json()
        )
    except BadInput as error:
        if str(offered.path) in str(error):
            raise DamagedRelease(str(error)) from None
        raise BadInput(without_flags(str(error).replace(" Add --compute to price it.", ""))) from None


@route("/{book}/{version}/{path:path}")
def release_file(request: Request, book: str, version: str, path: str) -> Response:
    public = _library(request).public(book, version)
    if path in public.stored:
        return responses.stored_file(request, public, path)
    if path in public.documents:
        return responses.document(request, public.documents[path], media_type(path))
    raise HTTPException(404, f"{book} {version} offers no such file. Its SHA256SUMS lists those that it does.")


def _refusal(request: Request, error: Exception) -> Response:
    headers = None
    if isinstance(error, Refusal):
        status, message, headers = error.status_code, error.detail, error.headers
    elif isinstance(error, BadInput) and not isinstance(error, DamagedRelease):
        status, message = 400, str(error)
    else:
        say(f"error: {error}")  # it names folders of this machine, so it stays here
        status, message = 500, "this release cannot be read. Its publisher should run `tarifwerk verify`."
    if "text/html" not in request.headers.get("accept", ""):
        return JSONResponse({"error": message}, status, headers)
    root = "../" * (request.scope["path"].count("/") - 1)
    return Response(pages.error_page(root, status, message), status, headers, "text/html")


class Gate:
    """Refuses foreign host names and odd paths, and gives every answer the same headers."""

    def __init__(self, app: ASGIApp, hosts: Sequence[str] | None) -> None:
        self.app, self.hosts = app, hosts

    def _fault(self, request: Request) -> str | None:
        # A web page can point a name of its own at this machine, and would then be allowed to read from it.
        host = re.sub(r":[0-9]+$", "", request.headers.get("host", "")).strip("[]").lower()
        if self.hosts is not None and host not in self.hosts:
            return f'this server does not answer to "{host[:64]}". Start it with --allow-host NAME.'
        if re.search(r"\.\.|[\\\x00-\x1f]", request.scope["path"]):
            return 'a path holds no "..", backslash or control character.'
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(HEADERS)
            await send(message)

        fault = scope["type"] == "http" and self._fault(Request(scope))
        answer: Any = _refusal(Request(scope), BadInput(fault)) if fault else self.app
        await answer(scope, receive, send_with_headers)


@asynccontextmanager
async def _few_threads(app: FastAPI) -> AsyncIterator[None]:
    # Each thread that has read Parquet keeps memory of its own, and more of them would be no quicker.
    anyio.to_thread.current_default_thread_limiter().total_tokens = PAGE_THREADS
    yield


def create_app(
    store: Path, book: str | None = None, with_inputs: bool = False, hosts: Sequence[str] | None = None
) -> FastAPI:
    """`hosts` are the names by which the site may be asked for; None allows any."""
    app = FastAPI(openapi_url=None, redirect_slashes=False, lifespan=_few_threads)
    app.state.library = Library(store, book, with_inputs)
    app.state.threads = {form: anyio.CapacityLimiter(count) for form, count in THREADS.items()}
    app.include_router(router)
    app.add_middleware(Gate, hosts=hosts)
    for kind in (Refusal, BadInput, OSError, pa.ArrowException):
        app.add_exception_handler(kind, _refusal)
    return app
