"""Warning of what could not be read: not too often, and knowing what an earlier run has said."""

from lshdedup.observer import MOST_WARNINGS, Observer


class Failures:
    def __init__(self, observer: Observer) -> None:
        self._observer = observer
        self._all = self._new = self._gaps = self._remarks = 0

    def warn(self, name: str, problem: object, repeated: bool) -> None:
        self._all += 1
        self._new += not repeated
        if (self._all if repeated else self._new) <= MOST_WARNINGS:
            self._observer.warn(f"skipped {name}: {problem}", repeated)

    def warn_of_gap(self, name: str, gap: str) -> None:
        self._gaps += 1
        if self._gaps <= MOST_WARNINGS:
            self._observer.warn(f"{name} was read in part: {gap}")

    def remark(self, message: str) -> None:
        self._remarks += 1
        if self._remarks <= MOST_WARNINGS:
            self._observer.warn(message)

    def count(self, unnamed: int) -> None:
        self._all += unnamed
        self._new += unnamed

    def sum_up(self) -> None:
        if self._all > MOST_WARNINGS:
            message = f"{self._all:,} could not be read in all; --stats FILE lists each."
            self._observer.warn(message, repeated=self._new <= MOST_WARNINGS)
