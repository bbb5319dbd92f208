"""The virtual environment that holds the peers, apart from the one under test."""

import hashlib
import subprocess
import sys
from importlib.metadata import distributions
from pathlib import Path

from benchmarks.cache import cached
from benchmarks.measure import Command

REQUIREMENTS = Path(__file__).with_name("peers-requirements.txt")


def peers_environment() -> Path:
    def make(out: Path) -> None:
        subprocess.run([sys.executable, "-m", "venv", out], check=True)
        install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-r", str(REQUIREMENTS)]
        subprocess.run([out / "bin/python", *install], check=True, stdout=sys.stderr)

    wanted = hashlib.sha256(REQUIREMENTS.read_bytes()).hexdigest()[:8]
    return cached(f"peers-{sys.implementation.cache_tag}-{wanted}", make)


def program(name: str, *arguments: object, python: object = None) -> Command:
    """The command for a module of `benchmarks.programs`, by default in the peers' environment."""
    return [python or peers_environment() / "bin/python", "-m", f"benchmarks.programs.{name}", *arguments]


def peer_version(name: str) -> str:
    folders = [str(folder) for folder in peers_environment().glob("lib/*/site-packages")]
    return next(iter(distributions(name=name, path=folders))).version
