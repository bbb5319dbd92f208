"""How the library tells a caller what is going on, without printing anything itself."""

import logging
from collections.abc import Callable

MOST_WARNINGS = 20  # of one kind; the rest are only counted

logger = logging.getLogger("lshdedup")
compilation_listeners: list[Callable[[], None]] = []


class Observer:
    """Hears of a run's progress. This one logs the warnings to `lshdedup` and ignores the rest."""

    def begin(self, activity: str, total: int, unit: str) -> None:
        """A step starts, which ends the one before it."""

    def advance(self, amount: int) -> None:
        """So many more units of the step are done."""

    def warn(self, message: str, repeated: bool = False) -> None:
        """Something needs a person's eye. It is `repeated` if an earlier run on the index said it too."""
        logger.warning(message)


def announce_compilation() -> None:
    for listener in compilation_listeners:
        listener()
