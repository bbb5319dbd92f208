"""Starting other processes, and seeing to it that they end."""

import os
import selectors
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, Self, cast

if sys.platform == "win32":
    from lshdedup.system import windows
else:
    import fcntl
    import resource

_LONGEST_WAIT = 1_000_000  # seconds; the system's timers take no infinity
_LAST_WORDS = 4096  # bytes that are kept of what a program says on standard error

# The package is found by its place: the folder that it is in may be the current one.
_BOOTSTRAP = """
import importlib, importlib.machinery, importlib.util, sys
module, home, *paths = sys.argv[1:]
sys.path[:0] = paths
spec = importlib.machinery.PathFinder.find_spec("lshdedup", [home])
sys.modules["lshdedup"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["lshdedup"])
importlib.import_module(module).serve()
"""
_HOME = str(Path(__file__).absolute().parents[2])


def _start(arguments: Sequence[str], **options: Any) -> tuple[Any, ...]:
    """The process, and then its lifeline: what ends it by being closed."""
    if sys.platform == "win32":
        return windows.start(arguments, **options)
    # Nothing is written to this pipe. When it closes, Linux sends the whole group SIGIO, which ends it.
    theirs, ours = os.pipe()
    lifeline = open(ours, "wb"), open(theirs, "rb")  # noqa: SIM115
    process = subprocess.Popen(arguments, pass_fds=[theirs], start_new_session=True, **options)
    with suppress(OSError):  # it may have ended already
        fcntl.fcntl(theirs, fcntl.F_SETOWN, -process.pid)
        fcntl.fcntl(theirs, fcntl.F_SETFL, os.O_ASYNC)
    return process, *lifeline


def _readable(pipes: Sequence[BinaryIO], seconds: float) -> list[BinaryIO]:
    if sys.platform == "win32":
        return windows.readable(pipes, seconds)
    with getattr(selectors, "PollSelector", selectors.DefaultSelector)() as selector:  # macOS may lack it
        for pipe in pipes:
            selector.register(pipe, selectors.EVENT_READ)
        return [cast(BinaryIO, key.fileobj) for key, _ in selector.select(seconds)]


class Child:
    """A process out of the reach of Ctrl-C. It ends with `close` or with this one, as do its children."""

    def __init__(self, arguments: Sequence[str], **options: Any) -> None:
        process, *self._lifeline = _start(arguments, stdout=subprocess.PIPE, **options)
        self._process, self.pid, self.poll = process, process.pid, process.poll
        self.input, self.output = cast(BinaryIO, process.stdin), cast(BinaryIO, process.stdout)

    @classmethod
    def helper(cls, module: str) -> Self:
        """One that calls `serve` in a module of this very package."""
        # Not the current folder: it may be the one being searched.
        libraries = (path for path in sys.path if os.path.isabs(path) and os.path.exists(path))
        folders = (path for path in libraries if not os.path.samefile(path, os.curdir))
        arguments = [sys.executable, "-P", "-c", _BOOTSTRAP, module, _HOME, *folders]
        variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        return cls(arguments, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL, env=variables)

    @classmethod
    def program(cls, arguments: Sequence[str], input: BinaryIO, memory: int) -> Self:
        child = cls(arguments, stdin=input, stderr=subprocess.PIPE)
        if sys.platform == "win32":
            child._lifeline[0].limit(memory)
            return child
        with suppress(OSError, AttributeError, ValueError):  # macOS has no such call
            # Not the address space, of which Java and Go reserve far more than they use.
            resource.prlimit(child.pid, resource.RLIMIT_DATA, (memory, memory))
        return child

    def answers_within(self, seconds: float) -> bool:
        return bool(_readable([self.output], min(seconds, _LONGEST_WAIT)))

    def outcome(self, seconds: float, most: int) -> tuple[int, bytes, bytes]:
        """A program's exit status, output and last complaints; early if the output is over `most`."""
        printed, complaints, deadline = bytearray(), bytearray(), time.monotonic() + seconds
        unfinished = {self.output: printed, cast(BinaryIO, self._process.stderr): complaints}
        with suppress(subprocess.TimeoutExpired):
            while (time_left := min(deadline - time.monotonic(), _LONGEST_WAIT)) > 0:
                if len(printed) > most or not unfinished:
                    status = 0 if len(printed) > most else self._process.wait(time_left)
                    return status, bytes(printed), bytes(complaints)
                for pipe in _readable([*unfinished], time_left):
                    if piece := os.read(pipe.fileno(), 1 << 16):
                        unfinished[pipe] += piece
                    else:
                        del unfinished[pipe]
                del complaints[:-_LAST_WORDS]
        raise TimeoutError

    def close(self) -> None:
        if sys.platform == "win32":
            self._process.kill()  # its children end with the lifeline
        elif self._process.returncode is None:  # after that, the number may be another's
            with suppress(OSError):
                os.killpg(self.pid, signal.SIGKILL)
        self._process.wait()
        for stream in filter(None, (self.input, self.output, self._process.stderr, *self._lifeline)):
            with suppress(OSError):  # a broken pipe
                stream.close()


@contextmanager
def confined(memory: int, seconds: float) -> Iterator[None]:
    """Within a helper: the kernel ends it once it overstays or is orphaned, even while it holds the GIL."""
    if sys.platform == "win32":  # where its parent sees to both, or its parent's job does
        windows.own_job().limit(memory)
        try:
            yield
        finally:
            windows.own_job().limit(None)
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for number in (signal.SIGIO, signal.SIGALRM):
        signal.signal(number, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [number])
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    soft, hard = resource.getrlimit(resource.RLIMIT_AS)
    if soft == resource.RLIM_INFINITY or memory < soft:
        with suppress(ValueError, OverflowError):  # macOS has no such limit
            resource.setrlimit(resource.RLIMIT_AS, (memory, hard))
    signal.alarm(int(min(seconds, _LONGEST_WAIT)) + 10)  # only Linux dies of SIGIO
    try:
        yield
    finally:
        signal.alarm(0)
        resource.setrlimit(resource.RLIMIT_AS, (soft, hard))


def after_fork(forget: Callable[[], None]) -> None:
    if sys.platform != "win32":
        os.register_at_fork(after_in_child=forget)
