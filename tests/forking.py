"""Runs the command in a fork of a process that has done its imports, which are most of a small run."""

import json
import multiprocessing
import os
import shlex
import socket
import socketserver
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, chdir, suppress
from multiprocessing import forkserver
from multiprocessing.connection import Connection
from pathlib import Path
from unittest import mock

CAN_FORK = sys.platform == "linux"  # macOS can, but not safely after these imports
_FORKS = multiprocessing.get_context("forkserver" if CAN_FORK else "spawn")


def start_server():
    if not CAN_FORK:
        return
    _FORKS.set_forkserver_preload(["tests.preloading"])
    with chdir(Path(__file__).parent.parent):  # where it looks for that
        forkserver.ensure_running()


def _be_the_command(arguments, environment, folder, ends):
    from lshdedup import cli

    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = ["lshdedup", *arguments]
    for number, (name, mode, end) in enumerate(zip(("stdin", "stdout", "stderr"), "rww", ends, strict=True)):
        os.dup2(end.fileno(), number)
        end.close()
        errors = getattr(sys, f"__{name}__").errors
        setattr(sys, name, open(number, mode, errors=errors, closefd=False))  # noqa: SIM115
    cli.run()


def _started(arguments, environment, folder, stdin, stdout, stderr):
    child = _FORKS.Process(
        target=_be_the_command, args=(arguments, environment, folder, [stdin, stdout, stderr])
    )
    with stdin, stdout, stderr:
        child.start()
    return child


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
    child = _started(arguments, dict(os.environ), os.getcwd(), stdin, out, err)
    with ThreadPoolExecutor(3) as threads:
        threads.submit(_write, feed, input or "")
        printed = threads.map(_read, [stdout, stderr])
        child.join(timeout)
        if child.is_alive():
            child.kill()
            raise subprocess.TimeoutExpired(arguments, timeout)
        return subprocess.CompletedProcess(arguments, child.exitcode, *printed)


def run_here(arguments, input=None):
    """Where there is no fork: in this process, with files for its streams."""
    from lshdedup.cli.process import _exit_code

    with ExitStack() as stack:
        streams = [stack.enter_context(tempfile.TemporaryFile("w+", -1, "utf-8", "\n")) for _ in range(3)]
        streams[0].write(input or "")
        streams[0].seek(0)
        named = dict(zip(("stdin", "stdout", "stderr"), streams, strict=True))
        with mock.patch.multiple(sys, argv=["lshdedup", *arguments], **named):
            code = _exit_code()
        for stream in streams:
            stream.seek(0)
        return subprocess.CompletedProcess(arguments, code, streams[1].read(), streams[2].read())


# What a shell starts in place of the command. It hands over all that it was given, and ends as the fork does.
_STAND_IN = """
import json, os, socket, sys
(line := socket.socket(socket.AF_UNIX)).connect(sys.argv[1])
socket.send_fds(line, [b"."], [0, 1, 2])
line.sendall(json.dumps([sys.argv[2:], dict(os.environ), os.getcwd()]).encode() + b"\\n")
sys.exit(line.recv(1)[0])
"""


class _Request(socketserver.StreamRequestHandler):
    def handle(self):
        ends = map(Connection, socket.recv_fds(self.request, 1, 3)[1])
        (child := _started(*json.loads(self.rfile.readline()), *ends)).join()
        self.wfile.write(bytes([child.exitcode % 256]))


def run_in_shell(script):
    """Bash, in which each `lshdedup` is a fork that has the three standard streams and no others."""
    with (
        tempfile.TemporaryDirectory() as folder,
        socketserver.ThreadingUnixStreamServer(address := f"{folder}/socket", _Request) as server,
    ):
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        stand_in = shlex.join([sys.executable, "-IS", "-c", _STAND_IN, address])
        try:
            command = ["bash", "-c", f'lshdedup() {{ {stand_in} "$@"; }}\n{script}']
            return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=240)
        finally:
            server.shutdown()
