"""Stopping a run by a signal, so that it clears up first."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

BROKEN_PIPE = 141  # the exit code of a process that SIGPIPE has ended
_STOPPING = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # no system has all


class Stopped(BaseException):
    """Not a KeyboardInterrupt, which Click would turn into exit code 1."""

    def __init__(self, signal_number: int) -> None:
        self.signal_number = signal_number


def raise_on_signals() -> None:
    for number in (getattr(signal, name) for name in _STOPPING if hasattr(signal, name)):
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, _stop)
    sys.unraisablehook = _stop_again


def _stop(signal_number: int, _: object) -> None:
    if not isinstance(sys.exception(), Stopped):  # a second Ctrl-C must not cut the clearing up short
        raise Stopped(signal_number)


def _stop_again(unraisable: Any) -> None:
    """An exception inside a finaliser, or a callback from the compiler, is lost."""
    if isinstance(unraisable.exc_value, Stopped):
        send = signal.raise_signal if sys.platform == "win32" else partial(os.kill, os.getpid())
        threading.Timer(0.02, send, [unraisable.exc_value.signal_number]).start()
    else:
        sys.__unraisablehook__(unraisable)


@contextmanager
def children_deaf_to_ctrl_c() -> Iterator[None]:
    """A terminal signals every process of a job, but the first alone should answer, by closing the rest."""
    if sys.platform == "win32":  # which has no masks
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # now, because starting it unblocks the signal
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
