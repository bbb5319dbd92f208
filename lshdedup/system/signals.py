"""Stopping a run by a signal, so that it clears up first."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

BROKEN_PIPE = 128 + signal.SIGPIPE  # as an exit code


class Stopped(BaseException):
    """Not a KeyboardInterrupt, which Click would turn into exit code 1."""

    def __init__(self, signal_number: int) -> None:
        self.signal_number = signal_number


def raise_on_signals() -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, _stop)
    sys.unraisablehook = _stop_again


def _stop(signal_number: int, _: object) -> None:
    if not isinstance(sys.exception(), Stopped):  # a second Ctrl-C must not cut the clearing up short
        raise Stopped(signal_number)


def _stop_again(unraisable: Any) -> None:
    """An exception inside a finaliser, or a callback from the compiler, is lost."""
    if isinstance(unraisable.exc_value, Stopped):
        threading.Timer(0.02, os.kill, (os.getpid(), unraisable.exc_value.signal_number)).start()
    else:
        sys.__unraisablehook__(unraisable)


@contextmanager
def children_deaf_to_ctrl_c() -> Iterator[None]:
    """A terminal signals every process of a job, but the first alone should answer, by closing the rest."""
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # now, because starting it unblocks the signal
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
