"""`tarifwerk schedule`: serves the flow as a Prefect deployment until it is stopped."""

import re
from argparse import ArgumentParser, Namespace
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import available_timezones

from cronsim import CronSim, CronSimError

from tarifwerk.config.errors import BadInput, suggestion

from ..runtime.prefect_settings import quiet_prefect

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


def _cron(text: str) -> str:
    try:
        if len(text.split()) == 5:
            next(CronSim(text, datetime.now()))
            return " ".join(text.split())
    except (CronSimError, StopIteration):
        pass
    raise BadInput(
        f'--cron: "{text}" names no time. Write minute, hour, day, month and weekday, such as "0 6 * * 1-5".'
    )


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


def run(args: Namespace) -> int:
    _refuse_bad_options(args)
    when = _cron(args.cron) if args.every is None else _interval(args.every)
    from ..tasks.book_files import BookFiles
    from ..tasks.load import load

    book, store = args.book.absolute(), Path(args.store).absolute()
    load(files := BookFiles(args.book), Path(args.store))
    files.plan.try_prices()
    name = files.plan.book.name
    with quiet_prefect():
        from ..scheduling import serve

        serve(book, store, args.name or name, when, args.timezone, args.port)
    return 0
