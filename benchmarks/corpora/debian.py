"""Real text, taken from Debian packages."""

import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from benchmarks.cache import cached, scratch
from benchmarks.texts import documents, files_in, write_records

RECORDS = 10**6


def unpack(packages: list[str], into: Path) -> None:
    if not shutil.which("apt-get"):
        sys.exit("This corpus comes from Debian packages: build it on Debian 12, or copy it into $CORPORA.")
    subprocess.run(["apt-get", "update", "-qq"], stdout=sys.stderr)  # only root can; older lists may do
    subprocess.run(["apt-get", "download", "-qq", *packages], cwd=into, check=True, stdout=sys.stderr)
    for package in into.glob("*.deb"):
        subprocess.run(["dpkg-deb", "-x", package, into], check=True)


def is_text(data: bytes) -> bool:
    try:
        return "\0" not in data.decode()
    except UnicodeDecodeError:
        return False


def kernel() -> Path:
    """The UTF-8 text files of the Linux 6.1 tree: about 78,000 files, 1.3 GB."""

    def make(out: Path) -> None:
        with scratch() as folder:
            unpack(["linux-source-6.1"], folder)
            out.mkdir()
            archive = folder / "usr/src/linux-source-6.1.tar.xz"
            subprocess.run(["tar", "xf", archive, "-C", out, "--strip-components=1"], check=True)
        for path in list(out.rglob("*")):
            if path.is_symlink() or (path.is_file() and not is_text(path.read_bytes())):
                path.unlink()

    return cached("kernel", make)


def kernel_arch() -> Path:
    """Its arch/ folder alone: about 16,000 files, 100 MB."""
    return cached("kernel-arch", lambda out: shutil.copytree(kernel() / "arch", out))


def paragraphs() -> Path:
    """The first million blocks of 200 to 5,000 characters from that tree."""

    def make(out: Path) -> None:
        blocks = (block for path in files_in(kernel()) for block in path.read_text("utf-8").split("\n\n"))
        write_records(out, islice((block for block in blocks if 200 <= len(block) <= 5000), RECORDS))

    return cached("paragraphs.jsonl", make)


def phrases() -> Path:
    """A million distinct lines of 20 to 60 characters from that tree."""

    def distinct() -> Iterator[str]:
        seen = set()
        for _, text in documents(kernel()):
            for line in text.lower().splitlines():
                phrase = " ".join(re.findall("[a-z]+", line))
                if 20 <= len(phrase) <= 60 and phrase not in seen:
                    seen.add(phrase)
                    yield phrase

    return cached("phrases.jsonl", lambda out: write_records(out, islice(distinct(), RECORDS)))


def manuals() -> Path:
    """Debian manuals, each as PDF, EPUB and gzipped text, in several languages."""

    def make(out: Path) -> None:
        references = [f"debian-reference-{language}" for language in ("en", "de", "fr", "ja", "zh-cn")]
        with scratch() as folder:
            unpack([*references, "developers-reference", "debian-policy", "maint-guide"], folder)
            out.mkdir()
            for path in files_in(folder):
                if path.name.endswith((".pdf", ".pdf.gz", ".epub", ".txt.gz")) and not path.is_symlink():
                    shutil.copy(path, out)

    return cached("manuals", make)
