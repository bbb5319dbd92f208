"""What a person sees on stderr: progress and warnings. Also, text made safe for a terminal."""

import json
import re
import sys
import threading
from collections.abc import Sequence
from typing import Any

import click

from lshdedup.observer import Observer, compilation_listeners

# Control characters, line separators, overrides of the writing direction, and bytes that were not UTF-8.
UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    def escaped(match: re.Match[str]) -> str:
        point = ord(match[0])
        return f"\\x{point - 0xDC00:02x}" if 0xDC80 <= point <= 0xDCFF else ascii(match[0])[1:-1]

    return UNSAFE.sub(escaped, text)


def printable_line(line: str) -> str:
    """With its tabs, and without its end."""
    return "\t".join(map(printable, line.removesuffix("\n").removesuffix("\r").split("\t")))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def size_text(size: float) -> str:
    for unit in ("bytes", "KB", "MB", "GB"):
        if size < 1024:
            return f"{size:.0f} {unit}" if unit == "bytes" else f"{size:.1f} {unit}"
        size /= 1024
    return f"{size:.1f} TB"


class Terminal(Observer):
    def __init__(self, quiet: bool) -> None:
        self.quiet = quiet
        self._shows_progress = not quiet and sys.stderr is not None and sys.stderr.isatty()
        self._bar: Any = None
        self._has_announced = False
        self._drawing = threading.RLock()
        compilation_listeners[:] = [self._announce_compilation]

    def begin(self, activity: str, total: int, unit: str) -> None:
        self.clear()
        if self._shows_progress:
            from tqdm import tqdm

            tqdm.set_lock(self._drawing)  # its own lock would need multiprocessing
            tqdm.monitor_interval = 0
            layout = None if total else "{desc}..."
            scaled = {
                "unit": unit,
                "unit_scale": total >= 1000,
                "unit_divisor": 1024 if unit == "B" else 1000,
            }
            self._bar = tqdm(
                desc=printable(activity),
                total=total,
                leave=False,
                dynamic_ncols=True,
                bar_format=layout,
                **scaled,
            )

    def advance(self, amount: int) -> None:
        if self._bar is not None:
            self._bar.update(amount)

    def clear(self) -> None:
        with self._drawing:
            if self._bar is not None:
                self._bar.close()
            self._bar = None

    def hide_progress(self) -> None:
        """For when data goes to the same terminal."""
        self.clear()
        self._shows_progress = False

    def say(self, line: str) -> None:
        with self._drawing:
            if self._bar is not None:
                self._bar.clear()
            click.echo(line, err=True)

    def warn(self, message: str, repeated: bool = False) -> None:
        if not (repeated and self.quiet):  # or cron would send the same mail every night
            self.say(f"{click.style('Warning:', fg='yellow')} {printable(message)}")

    def _announce_compilation(self) -> None:
        if self._shows_progress and not self._has_announced:
            self._has_announced = True
            self.say("Compiling the code that this job needs. That takes some seconds, the first time only.")


def relation_text(relation: str | None, differs: Sequence[str]) -> str:
    return f"{relation}: {', '.join(differs)}" if differs else relation or ""


def json_text(value: Any, indent: int | None = None) -> str:
    """Readable in any script, with an escape for whatever a terminal or a line reader could trip on."""
    text = json.dumps(value, ensure_ascii=False, indent=indent)
    return UNSAFE.sub(lambda match: "\n" if match[0] == "\n" else f"\\u{ord(match[0]):04x}", text)


def measure_text(similarity: float, distance: float | None = None) -> str:
    """Only what is identical shows as 1."""
    text = f"{min(similarity, 0.999) if similarity < 1 else similarity:.3f}"
    return text if distance is None else f"{text}  at {distance:g}"
