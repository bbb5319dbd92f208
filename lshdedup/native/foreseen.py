"""What `ahead` may compile before it is needed. Kernels are loaded for the whole process, so this is too."""

from collections.abc import Callable
from typing import Any

FORESEEN: list[Callable[..., Any]] = []


class Helpers:
    allowed = 0  # processes; a search raises it to its spare jobs
