"""`tarifwerk serve`: the download site, live."""

import ipaddress
import socket
from argparse import ArgumentParser, Namespace
from pathlib import Path

from tarifwerk.config.errors import BadInput

from ..runtime.terminal import say
from ..store.release import books, choose_book
from .site import add_site_options, warn_of_inputs

LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1", help="the address to listen on (default: this machine only)")
    parser.add_argument("--port", type=int, default=8000, help="0 takes a free one (default: 8000)")
    parser.add_argument(
        "--allow-host", metavar="NAME", action="append", default=[], help="answer to this name, as behind a proxy"
    )
    add_site_options(parser)


def listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError) as error:
        raise BadInput(f"cannot listen on {host}, port {port}: {error}. Give another --port or --host.") from None
    # asyncio does this only for sockets of its own; without it every small answer waits 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def run(args: Namespace) -> int:
    if args.book:
        choose_book(args.store, args.book)
    elif not books(args.store):
        say(f"warning: {args.store} holds no release yet. Run `tarifwerk publish`, or give --store DIR.")
    warn_of_inputs(args)
    import uvicorn

    from ..site.server import create_app

    with listen(args.host, args.port) as listener:
        address, port = listener.getsockname()[:2]
        is_private = ipaddress.ip_address(address).is_loopback
        if not is_private:
            say("warning: the site has no login. Whoever reaches this address can read the releases.")
        names = [name.lower() for name in (*LOOPBACK_NAMES, args.host, *args.allow_host)]
        app = create_app(
            Path(args.store), args.book, args.with_inputs, names if is_private or args.allow_host else None
        )
        shown = f"[{address}]" if ":" in address else address
        print(f"Serving {args.store} at http://{shown}:{port}/ (Ctrl+C stops it)", flush=True)
        uvicorn.Server(uvicorn.Config(app, log_level="warning", ws="none", timeout_graceful_shutdown=3)).run([listener])
    return 0
