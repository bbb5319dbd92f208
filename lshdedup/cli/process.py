"""The process around a command: signals, exit codes, and errors without tracebacks."""

import gc
import os
import sys
from contextlib import suppress
from typing import NoReturn

import click

from lshdedup.cli.main import main
from lshdedup.cli.terminal import printable
from lshdedup.errors import IndexBusyError, LshdedupError, UsageError
from lshdedup.system import limits, shell, signals
from lshdedup.system.files import is_broken_pipe

_COMPLETION = "_LSHDEDUP_COMPLETE"


def _fail(message: str, code: int) -> int:
    with suppress(OSError):
        click.echo(f"Error: {printable(message)}", err=True)
    return code


def _exit_code() -> int:
    try:
        if instruction := os.environ.get(_COMPLETION):
            from click.shell_completion import shell_complete

            return shell_complete(main, {}, "lshdedup", _COMPLETION, instruction)
        # Not `main()`, which would end a broken pipe with exit code 1.
        with main.make_context("lshdedup", sys.argv[1:]) as context:
            main.invoke(context)
        sys.stdout.flush()
        return 0
    except click.exceptions.Exit as done:
        return done.exit_code
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except LshdedupError as error:
        return _fail(
            str(error), 2 if isinstance(error, UsageError) else 75 if isinstance(error, IndexBusyError) else 1
        )
    except OSError as error:
        if is_broken_pipe(error):
            return signals.BROKEN_PIPE
        return _fail(f"{os.fsdecode(error.filename or 'input or output')}: {error.strerror or error}.", 1)
    except MemoryError:
        return _fail("out of memory. Lower --memory, --jobs or --max-size, or raise `ulimit -v`.", 1)


def _suit_process_to_job() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the engine has the threads
    gc.set_threshold(100_000)  # importing makes many objects and no garbage
    shell.use_utf8_and_line_feeds()
    limits.allow_all_open_files()  # each scratch file that is mapped stays open
    if limits.is_address_space_limited():
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # its own pool reserves a gigabyte


def run() -> NoReturn:
    _suit_process_to_job()
    signals.raise_on_signals()
    try:
        code = _exit_code()
        for stream in filter(None, (sys.stdout, sys.stderr)):
            with suppress(OSError):
                stream.flush()
    except signals.Stopped as stopped:
        code = 128 + stopped.signal_number
    if "distributed" in sys.modules and code < 128:
        sys.exit(code)  # its worker processes leave things for the exit handlers to clear
    os._exit(code)  # all is cleared up, and a thread may be stuck in a slow document
