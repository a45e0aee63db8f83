"""Publishers in processes of their own, and the accidents that befall them."""

import errno
import multiprocessing
import os
import signal
import sys

from support.publishing import publish_book

CHANGES_DISK = ("os.mkdir", "os.link", "os.rename", "os.remove", "open")


def start(target, *arguments):
    """Forks from a process that has imported Tarifwerk already, where the system can."""
    can_fork = "forkserver" in multiprocessing.get_all_start_methods()
    context = multiprocessing.get_context("forkserver" if can_fork else "spawn")
    if can_fork:
        # Before Python 3.12.8 the server lacks pytest's search path, so it gets installed modules alone.
        context.set_forkserver_preload(["pytest", "tarifwerk.flows.orchestration", "tarifwerk.flows.tasks.load"])
    process = context.Process(target=target, args=arguments)
    process.start()
    return process


def finish(process):
    process.join(120)
    process.kill()
    return process.exitcode


def publish(book, store):
    publish_book(book, store)


def publish_until(book, store, moment):
    """Is killed at its nth touch of the store. With no moment it survives, and notes how many there were."""
    touches = []

    def count(event, arguments):
        if event in CHANGES_DISK and str(arguments[0]).startswith(str(store)):
            touches.append(event)
            if len(touches) == moment:
                os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))

    sys.addaudithook(count)
    publish_book(book, store)
    book.with_name("touches").write_text(str(len(touches)))


def fail_once(event, ending):
    """From now on, the first such call on such a path meets an I/O error."""
    pending = [OSError(errno.EIO, "Input/output error")]

    def fail(name, arguments):
        if pending and name == event and str(arguments[0]).replace(os.sep, "/").endswith(ending):
            raise pending.pop()

    sys.addaudithook(fail)
