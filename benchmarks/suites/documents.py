"""What it costs to be right about documents: relations, extras and exact copies."""

import base64
import compileall
import shutil
import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.cache import CHECKOUT, cached, scratch
from benchmarks.corpora import debian
from benchmarks.figures import Figure, at_most, exactly, shown
from benchmarks.floor import preload
from benchmarks.measure import FailedError, in_turns, run
from benchmarks.product import LSHDEDUP, count_lines, lshdedup

RELEASE = "eb5d44d923de83260c4f19b74ba22bb87a082647"  # 1.1.0


def released_package() -> Path:
    def make(folder: Path) -> None:
        archive = subprocess.run(["git", "-C", CHECKOUT, "archive", RELEASE, "lshdedup"], capture_output=True)
        if archive.returncode:
            raise FailedError("this needs a clone with its history")
        folder.mkdir()
        subprocess.run(["tar", "-xC", folder], input=archive.stdout, check=True)

    return cached(f"lshdedup-{RELEASE[:7]}", make)


def release() -> Iterator[Figure]:
    """`find` and `groups` against release 1.1.0, whose groups had no digests. Medians of five."""
    earlier = {"PYTHONPATH": str(released_package())}
    compileall.compile_dir(released_package(), quiet=1)  # as an installed one is
    for corpus in (debian.kernel(), debian.paragraphs()):
        preload(corpus)
        for command, limit in (("find", 1.05), ("groups", 1.15)):
            with scratch() as folder:
                job = partial(run, [*LSHDEDUP, command, corpus.name], folder / "out")
                then, now = in_turns(partial(job, earlier), job)
            yield shown(name := f"`{command} {corpus.name}`", now, "s")
            yield at_most(f"{name} against 1.1.0", now / then, limit, "times")


def mails(count: int) -> Path:
    """One text, and another attachment in each."""

    def make(path: Path) -> None:
        with path.open("w") as box:
            for number in range(count):
                box.write(
                    "From scanner@example.org Mon Jan  5 09:00:00 2026\nFrom: scanner@example.org\n"
                    "MIME-Version: 1.0\nContent-Type: multipart/mixed; boundary=b\n\n--b\n\n"
                    "Please find attached the document that was scanned for you today.\n--b\n"
                    "Content-Type: application/pdf\nContent-Transfer-Encoding: base64\n\n"
                    f"{base64.b64encode(b'%%PDF %d' % number).decode()}\n--b--\n\n"
                )

    return cached(f"mails-{count}.mbox", make)


def sparing() -> Iterator[Figure]:
    """`groups` on mails with one text and different attachments. Medians of five."""
    with scratch() as folder:
        jobs = [partial(lshdedup, "groups", mails(count), output=folder / "out") for count in (5000, 50_000)]
        few, many = in_turns(*jobs)
        spared = (folder / "out").read_text().count('"attachments"')
        yield exactly("groups", count_lines(folder / "out"), 1)
    yield exactly("spared of 50,000", spared, 49_999)
    yield shown("50,000 mails", many, "s")
    yield at_most("against 5,000 mails", many / few, 12, "times")


def copies() -> Iterator[Figure]:
    """`groups --same bytes` on `kernel`, against jdupes. Medians of five."""
    if not shutil.which("jdupes"):
        raise FailedError("this needs jdupes on PATH")
    preload(corpus := debian.kernel())
    ours, theirs = in_turns(
        partial(lshdedup, "groups", corpus.name, "--same", "bytes", "--hidden"),
        partial(run, ["jdupes", "-r", corpus.name]),
    )
    yield shown("`jdupes -r`", theirs, "s")
    yield at_most("time against `jdupes -r`", ours / theirs, 1, "times")
