"""The virtual environments that hold the peers, apart from the one under test."""

import hashlib
import subprocess
import sys
from dataclasses import dataclass
from importlib.metadata import distributions
from pathlib import Path

from benchmarks.cache import cached
from benchmarks.measure import Command


@dataclass(frozen=True)
class Environment:
    """It is made on first use, and anew when its requirements change."""

    name: str
    requirements: tuple[str, ...]
    bare: tuple[str, ...] = ()  # installed without their own requirements

    @property
    def folder(self) -> Path:
        wanted = hashlib.sha256(repr(self).encode()).hexdigest()[:8]
        return cached(f"{self.name}-{sys.implementation.cache_tag}-{wanted}", self._make)

    @property
    def python(self) -> Path:
        return self.folder / "bin/python"

    def _make(self, out: Path) -> None:
        subprocess.run([sys.executable, "-m", "venv", out], check=True)
        install = [out / "bin/python", "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        subprocess.run([*install, *self.requirements], check=True, stdout=sys.stderr)
        if self.bare:
            subprocess.run([*install, "--no-deps", *self.bare], check=True, stdout=sys.stderr)


def _listed_in(name: str) -> tuple[str, ...]:
    lines = Path(__file__).with_name(name).read_text().splitlines()
    return tuple(filter(None, (line.partition("#")[0].strip() for line in lines)))


LIBRARIES = Environment("peers", _listed_in("peers-requirements.txt"))
LINKERS = Environment("linkers", ("splink==5.0.0", "sparse_dot_topn==1.2.0", "scikit-learn"))
# The extras of datatrove would bring much that MinHash does not use. It fails with xxhash 4.
DATATROVE = Environment("datatrove", ("datatrove==0.10.1", "orjson", "regex", "tokenizers", "xxhash<4"))
# Likewise, text-dedup would bring Spark and a neural model. Its 0.4.1 needs Python 3.12 and is slower. Unless
# that compares all the pairs of each cluster, it also removes the one member that should stay.
TEXT_DEDUP = Environment(
    "text-dedup",
    ("click-option-group", "datasets", "ftfy", "regex", "rich", "scipy", "xxhash"),
    bare=("text-dedup==0.4.0",),
)


def program(name: str, *arguments: object, python: object = None) -> Command:
    """The command for a module of `benchmarks.programs`, by default in the libraries' environment."""
    return [python or LIBRARIES.python, "-m", f"benchmarks.programs.{name}", *arguments]


def peer_version(name: str, environment: Environment = LIBRARIES) -> str:
    folders = [str(folder) for folder in environment.folder.glob("lib/*/site-packages")]
    return next(iter(distributions(name=name, path=folders))).version
