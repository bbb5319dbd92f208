"""Making a kernel callable: from stored machine code, or else through plain Numba."""

from collections.abc import Callable
from functools import cache as once
from typing import Any

from lshdedup.errors import LshdedupError
from lshdedup.observer import announce_compilation, logger
from lshdedup.system.calls import require_executable_memory


def _compiled_with_help(kernel: Callable[..., Any], any_order: bool) -> bytes:
    from lshdedup.native.ahead import compiled_with_help

    return compiled_with_help(kernel, any_order)


def load(kernel: Callable[..., Any], any_order: bool) -> Callable[..., Any]:
    require_executable_memory()
    try:
        from lshdedup.native.linking import linked

        return linked(kernel, any_order, _compiled_with_help)
    except MemoryError:
        raise
    except Exception:  # a new Numba or llvmlite may fail in any way
        logger.debug("cannot link the kernel %s", kernel.__name__, exc_info=True)
    announce_compilation()
    try:
        from lshdedup.native.plain import compiled

        function = compiled(kernel, any_order)
    except MemoryError:
        raise
    except Exception as error:
        cause = str(error).strip().partition("\n")[0].rstrip(".") or type(error).__name__
        raise LshdedupError(
            f"Numba cannot compile {kernel.__name__}: {cause}. Install lshdedup again, or an earlier Numba."
        ) from error
    _warn_of_slow_starts()
    return function


@once
def _warn_of_slow_starts() -> None:
    logger.warning(
        "lshdedup cannot keep the machine code of this Numba, so every run compiles anew. The results are "
        "the same. For a quick start, upgrade lshdedup or install an earlier Numba."
    )
