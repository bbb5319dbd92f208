"""What the user has told Numba, as far as it bears on kernels."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

_WITHOUT_EFFECT_ON_CODE = ("NUMBA_CACHE_", "NUMBA_DISABLE_JIT", "NUMBA_NUM_THREADS", "NUMBA_THREADING_")


def version_and_settings() -> list[object]:
    """Something that changes with either. Numba is not imported, and nor is the slow `importlib.metadata`."""
    found: list[object] = [
        (name, os.environ[name])
        for name in sorted(os.environ)
        if name.startswith("NUMBA_") and not name.startswith(_WITHOUT_EFFECT_ON_CODE)
    ]
    with suppress(OSError):
        found.append(Path(".numba_config.yaml").read_bytes())
    if (numba := find_spec("numba")) and numba.origin:
        try:
            found.append(Path(numba.origin).with_name("_version.py").read_bytes())
        except OSError:
            found.append(os.stat(numba.origin).st_mtime_ns)
    return found


@contextmanager
def jit_enabled() -> Iterator[None]:
    """NUMBA_DISABLE_JIT is for debugging other code: kernels work on addresses, and cannot run as Python."""
    import numba

    config = vars(numba.config)
    before, config["DISABLE_JIT"] = config.get("DISABLE_JIT", 0), 0
    try:
        yield
    finally:
        config["DISABLE_JIT"] = before
