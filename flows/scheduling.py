"""Serves the flow on a schedule, and makes up for a run that was missed."""

import asyncio
import logging
import multiprocessing
import os
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from uuid import UUID
from zoneinfo import ZoneInfo

from tarifwerk.config.errors import BadInput

from .orchestration import publish  # configures Prefect, so it must be imported first
from .runtime.notices import tell
from .runtime.prefect_server import Server, running_server
from .runtime.prefect_settings import is_server_fault
from .runtime.schedule_clock import ScheduleClock

# isort: split
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import DeploymentFilter, FlowFilter, FlowRunFilter
from prefect.exceptions import ObjectNotFound, TerminationSignal
from prefect.logging.handlers import APILogHandler
from prefect.runner import Runner
from prefect.schedules import Cron, Interval, Schedule
from prefect.server.schemas.schedules import CronSchedule, IntervalSchedule
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType

MISSED = "missed"  # the tag of a run that makes up for one
ASKING_SECONDS = 5
MOST_UNANSWERED = 9  # a server that is restarted is back by then


@dataclass(frozen=True)
class Times:
    when: str | timedelta  # cron's five fields, or an interval
    timezone: str

    def __str__(self) -> str:
        return f'on "{self.when}" ({self.timezone})' if isinstance(self.when, str) else f"every {self.when}"

    def schedule(self, anchor: datetime) -> Schedule:
        if isinstance(self.when, str):
            return Cron(self.when, timezone=self.timezone)
        return Interval(self.when, anchor_date=anchor, timezone=self.timezone)

    def after(self, moment: datetime, anchor: datetime, count: int = 1) -> list[datetime]:
        """As the server will find them: this is its own code."""
        try:
            own = {"cron": self.when} if isinstance(self.when, str) else {"interval": self.when, "anchor_date": anchor}
            rule = (CronSchedule if "cron" in own else IntervalSchedule).model_validate(
                {**own, "timezone": self.timezone}
            )
            found = asyncio.run(rule.get_dates(count, moment + timedelta(microseconds=1)))
        except ValueError:
            found = []
        if not found or (isinstance(self.when, str) and len(self.when.split()) != 5):
            raise BadInput(
                f'--cron: "{self.when}" names no time. '
                'Write minute, hour, day, month and weekday, such as "0 6 * * 1-5".'
            )
        return [due.astimezone(ZoneInfo(self.timezone)) for due in found]


def drop_waiting_runs(name: str, parameters: dict[str, str]) -> None:
    """Those of an earlier start: the missed ones would all run now, and others may be for another book or store."""
    with get_client(sync_client=True) as client:
        while stale := [
            run
            for run in client.read_flow_runs(
                flow_filter=FlowFilter.model_validate({"name": {"any_": [publish.name]}}),
                deployment_filter=DeploymentFilter.model_validate({"name": {"any_": [name]}}),
                flow_run_filter=FlowRunFilter.model_validate({"state": {"type": {"any_": ["SCHEDULED"]}}}),
            )
            if MISSED in run.tags
            or (run.auto_scheduled and run.expected_start_time and run.expected_start_time < datetime.now(UTC))
            or any(run.parameters.get(key) != value for key, value in parameters.items())
        ]:
            for run in stale:
                with suppress(ObjectNotFound):
                    client.delete_flow_run(run.id)


def _clock(store: Path, name: str, times: Times) -> ScheduleClock:
    if not (clock := ScheduleClock.read(store, name)) or clock.when != str(times):
        now = datetime.now(UTC).replace(microsecond=0)
        (clock := ScheduleClock(store, name, str(times), started=now, served=now)).write()
    return clock


def _show_next_runs(times: Times, clock: ScheduleClock) -> None:
    now = datetime.now(UTC)
    if isinstance(times.when, str) and not {"*", "?"} & {times.when.split()[2], times.when.split()[4]}:
        print("The day and the weekday are both given: see that these are the days you mean.")
    print(f"Next runs: {', '.join(f'{due:%a %Y-%m-%d %H:%M:%S}' for due in times.after(now, clock.started, 3))}")


def _make_up_missed_run(times: Times, clock: ScheduleClock, deployment: UUID) -> None:
    if (missed := times.after(clock.served, clock.started)[0]) <= datetime.now(UTC):
        print(f"The run of {missed:%Y-%m-%d %H:%M:%S} was missed, and is made now.")
        with get_client(sync_client=True) as client:
            client.create_flow_run_from_deployment(deployment, tags=[MISSED])


async def _watch(server: Server) -> None:
    """Returns once the server is lost. It counts questions and not seconds, since a machine may sleep."""
    unanswered = 0
    async with get_client() as client:
        while not server.has_ended and unanswered < MOST_UNANSWERED:
            pause = asyncio.create_task(asyncio.sleep(ASKING_SECONDS))
            unanswered += 1
            with suppress(TimeoutError):
                if not await asyncio.wait_for(client.api_healthcheck(), ASKING_SECONDS):
                    unanswered = 0
            await pause


async def _abandon(running: asyncio.Task[None]) -> None:
    """Prefect would wait for a run that can no longer report, and retry for minutes. The next run clears up."""
    while not running.done():
        for process in multiprocessing.active_children():
            process.kill()
        for task in asyncio.all_tasks() - {asyncio.current_task()}:
            task.cancel()
        await asyncio.wait([running], timeout=1)


async def _run_while_served(runner: Runner, server: Server) -> bool:
    """False if the server was lost."""
    running, watching = asyncio.create_task(runner.start()), asyncio.create_task(_watch(server))
    try:
        await asyncio.wait([running, watching], return_when=asyncio.FIRST_COMPLETED)
    finally:
        is_lost = watching.done() or server.has_ended
        runner.pause_on_shutdown = not is_lost
        watching.cancel()
        running.cancel()
        if is_lost:
            await _abandon(running)
        fault, _ = await asyncio.gather(running, watching, return_exceptions=True)
    if isinstance(fault, Exception) and not (is_lost := is_lost or is_server_fault(fault)):
        raise fault
    return not is_lost


def _keep_log_off_the_server() -> None:
    """At its exit this process would wait to send it to a server that has stopped. Runs send their own."""
    for name in ("prefect.flow_runs", "prefect.runner"):
        log = logging.getLogger(name)
        log.handlers = [handler for handler in log.handlers if not isinstance(handler, APILogHandler)]


def serve(book: Path, store: Path, name: str, times: Times, port: int | None) -> None:
    """Returns when it is stopped. Each run is a new process, which reads the book afresh."""
    _keep_log_off_the_server()
    with running_server(port) as server:
        parameters, clock = {"book": str(book), "store": str(store)}, _clock(store, name, times)
        drop_waiting_runs(name, parameters)
        # Prefect's global limit could stay taken after a power cut. The store's lock cannot.
        runner = Runner(name, limit=1)
        deployment = runner.add_flow(
            publish,
            name=name,
            schedule=times.schedule(clock.started),
            parameters=parameters,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        assert isinstance(deployment, UUID)  # outside an event loop it is no coroutine
        print(f"Prefect UI: {get_current_settings().ui_url}")
        _show_next_runs(times, clock)
        _make_up_missed_run(times, clock, deployment)
        print(f"Publishing {book} to {store} {times}. Ctrl-C stops.", flush=True)
        # Prefect prints a traceback whenever the server is slow to answer.
        with Path(os.devnull).open("w") as nowhere, redirect_stdout(nowhere):
            try:
                if asyncio.run(_run_while_served(runner, server)):
                    return
            except (KeyboardInterrupt, TerminationSignal):
                return
        tell(f"{name}: the schedule has stopped", str(server.lost()), is_failure=True)
        raise server.lost()
