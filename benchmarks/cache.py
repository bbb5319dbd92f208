"""The folder where corpora, exact answers and the peers' environment are made once and kept."""

import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

CACHE = Path(os.environ.get("CORPORA") or Path.home() / ".cache/lshdedup-corpora").absolute()
KERNELS = CACHE / "compiled-kernels"
CHECKOUT = Path(__file__).absolute().parent.parent


def note(message: str) -> None:
    """Progress goes to stderr, so that stdout is the Markdown alone."""
    print(message, file=sys.stderr, flush=True)


@contextmanager
def scratch() -> Iterator[Path]:
    """A folder for one measurement, on the same disk as the corpora."""
    CACHE.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=CACHE, prefix="scratch-") as folder:
        yield Path(folder)


def cached(name: str, make: Callable[[Path], object]) -> Path:
    """The file or folder `name`, which `make` writes if it is not there. It appears whole or not at all."""
    path = CACHE / name
    if not path.exists():
        note(f"making {path}")
        with scratch() as folder:
            make(folder / name)
            (folder / name).rename(path)
    return path
