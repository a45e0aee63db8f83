"""`tarifwerk schedule`: serves the flow as a Prefect deployment until it is stopped."""

import re
from argparse import ArgumentParser, Namespace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import available_timezones

from tarifwerk.config.errors import BadInput, suggestion
from tarifwerk.transforms.parsing.book import parse_book

from ..runtime.notices import warn_of_bad_addresses
from ..runtime.prefect_settings import quiet_prefect
from ..runtime.terminal import say
from ..tasks.book_files import BookFiles
from ..tasks.fetch import fetch

UNITS = {"s": "seconds", "m": "minutes", "min": "minutes", "h": "hours", "d": "days", "w": "weeks"}


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("book", metavar="BOOK", type=Path, help="a TOML file")
    when = parser.add_mutually_exclusive_group(required=True)
    when.add_argument("--cron", metavar="FIELDS", help='such as "0 6 * * 1-5": at 6:00, Monday to Friday')
    when.add_argument("--every", metavar="TIME", help="such as 30s, 15m, 1h, 1d or 2w")
    parser.add_argument("--timezone", metavar="ZONE", default="UTC", help="such as Europe/Berlin (default: UTC)")
    parser.add_argument("--name", help="the deployment's name in Prefect (default: the book's)")
    parser.add_argument(
        "--port", type=int, help="for the server that is started (default: 4200, or any if that is taken)"
    )


def _interval(text: str) -> timedelta:
    match = re.fullmatch(rf"([1-9][0-9]{{0,3}}) ?({'|'.join(UNITS)})", text.strip())
    if not match:
        raise BadInput(f'--every: "{text}" is not a length of time. Write one such as 30s, 15m, 1h, 1d or 2w.')
    return timedelta(**{UNITS[match[2]]: int(match[1])})


def _refuse_bad_options(args: Namespace) -> None:
    zones = {zone for zone in available_timezones() if "/" in zone or zone == "UTC"}
    if args.timezone not in zones:
        near = suggestion(args.timezone, zones)
        hint = near if near.startswith("Did") else "Write one such as Europe/Berlin or UTC."
        raise BadInput(f'--timezone: there is no zone "{args.timezone}". {hint}')
    if args.port is not None and not 0 < args.port < 2**16:
        raise BadInput("--port must lie from 1 to 65535.")
    if args.name is not None and not re.fullmatch(r"[\w-]{1,100}", args.name):
        raise BadInput("--name takes up to 100 letters, digits, - and _.")


def _refuse_bad_book(book: BookFiles, store: Path) -> None:
    from ..tasks.load import load

    parse_book(book.file)
    try:
        fetch(book, store)
        load(book, store)
        book.plan.try_prices()
    except (BadInput, OSError) as error:
        # After a reboot the network may come later, and a source's fault is for the runs to tell of.
        if not (book.addresses and book.latest_release(store)):
            raise
        say(f"warning: a run would fail now: {error}")


def run(args: Namespace) -> int:
    _refuse_bad_options(args)
    when = " ".join(args.cron.split()) if args.every is None else _interval(args.every)
    _refuse_bad_book(book := BookFiles(args.book), Path(args.store))
    warn_of_bad_addresses()
    with quiet_prefect():
        from ..scheduling import Times, serve

        times, now = Times(when, args.timezone), datetime.now(UTC)
        times.after(now, now)  # before a server is started for it
        serve(args.book.absolute(), Path(args.store).absolute(), args.name or book.name, times, args.port)
    return 0
