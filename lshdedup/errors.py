"""One family of errors. Each message names the file, the cause and the fix."""

from enum import StrEnum


class LshdedupError(Exception):
    """The job could not be finished."""


class UsageError(LshdedupError, ValueError):
    """The options are wrong in themselves, whatever the input."""


class ClosedError(UsageError):
    def __str__(self) -> str:
        return (
            "This search is closed, and its scratch files are gone. Take its results inside the `with` block."
        )


class IndexBusyError(LshdedupError):
    """Another run is writing the index."""


class Reason(StrEnum):
    """Why a document is not compared. The values are stored in indexes and shown in `--stats`."""

    EMPTY = "no words"
    TOO_SHORT = "too few words"
    IGNORED = "only ignored text"
    SCAN = "scan with no text"
    BINARY = "binary"
    NOT_SERVED = "redirect or error page"
    LINK = "link"
    SPECIAL = "not a regular file"
    PLACEHOLDER = "in the cloud"
    UNSUPPORTED = "unsupported kind"
    ENCRYPTED = "encrypted"
    DAMAGED = "damaged"
    TOO_LARGE = "too large"
    TIMED_OUT = "timed out"
    NO_PERMISSION = "no permission"
    READ_ERROR = "read error"
    MALFORMED = "malformed record"
    MISSING_FIELD = "missing field"
    BAD_VALUE = "bad value"
    COMMAND = "command failed"
    OPENED = "opened archive"  # whose members are documents, so it counts as a folder does

    @property
    def is_failure(self) -> bool:
        """Whether there may be text that could not be read, as opposed to there being none."""
        was_read = self in (Reason.TOO_SHORT, Reason.IGNORED, Reason.NOT_SERVED, Reason.OPENED)
        is_no_file = self in (Reason.LINK, Reason.SPECIAL, Reason.PLACEHOLDER)
        return not (was_read or is_no_file) and self not in (Reason.EMPTY, Reason.BINARY)

    @property
    def may_pass(self) -> bool:
        """Whether this lies with the disk, the network or permissions, and not with the file's content."""
        return self in (Reason.NO_PERMISSION, Reason.READ_ERROR)


class UnreadableError(LshdedupError):
    """One document cannot be read. Whoever catches this knows its name, and adds it."""

    def __init__(self, reason: Reason, detail: str = "") -> None:
        super().__init__(reason, detail)
        self.reason = reason
        self.detail = detail

    def __str__(self) -> str:
        return f"{self.reason}: {self.detail}" if self.detail else str(self.reason)

    @classmethod
    def from_os_error(cls, error: OSError) -> "UnreadableError":
        reason = Reason.NO_PERMISSION if isinstance(error, PermissionError) else Reason.READ_ERROR
        return cls(reason, error.strerror or str(error))
