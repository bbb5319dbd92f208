"""Runs the command in a fork of a process that has done its imports, which are most of a small run."""

import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir, suppress
from multiprocessing import forkserver
from pathlib import Path

_FORKS = multiprocessing.get_context("forkserver")


def start_server():
    _FORKS.set_forkserver_preload(["tests.preloading"])
    with chdir(Path(__file__).parent.parent):  # where it looks for that
        forkserver.ensure_running()


def _be_the_command(arguments, environment, ends):
    from lshdedup import cli

    os.environ.clear()
    os.environ.update(environment)
    sys.argv = ["lshdedup", *arguments]
    for number, (name, mode, end) in enumerate(zip(("stdin", "stdout", "stderr"), "rww", ends, strict=True)):
        os.dup2(end.fileno(), number)
        end.close()
        errors = getattr(sys, f"__{name}__").errors
        setattr(sys, name, open(number, mode, errors=errors, closefd=False))  # noqa: SIM115
    cli.run()


def _write(end, text):
    with suppress(BrokenPipeError), end, open(end.fileno(), "wb", closefd=False) as pipe:
        pipe.write(text.encode())


def _read(end):
    with end, open(end.fileno(), encoding="utf-8", closefd=False) as pipe:
        return pipe.read()


def run_forked(arguments, timeout, input=None):
    """As `subprocess.run` would, with text in pipes."""
    (stdin, feed), (stdout, out), (stderr, err) = (_FORKS.Pipe(duplex=False) for _ in range(3))
    if input is None:
        with open(os.devnull) as nothing:
            os.dup2(nothing.fileno(), stdin.fileno())
    child = _FORKS.Process(target=_be_the_command, args=(arguments, dict(os.environ), [stdin, out, err]))
    with stdin, out, err:
        child.start()
    with ThreadPoolExecutor(3) as threads:
        threads.submit(_write, feed, input or "")
        printed = threads.map(_read, [stdout, stderr])
        child.join(timeout)
        if child.is_alive():
            child.kill()
            raise subprocess.TimeoutExpired(arguments, timeout)
        return subprocess.CompletedProcess(arguments, child.exitcode, *printed)
