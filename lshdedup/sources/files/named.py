"""A source as the user named it: a file, a folder, a URL or a stream."""

from dataclasses import dataclass

from lshdedup.errors import LshdedupError
from lshdedup.storage import Place, place_at
from lshdedup.system.files import descriptor_named_by

STANDARD_INPUT = "-"
TABLE, REFERENCE_TABLE = "<table>", "<against>"  # the names of tables in memory
SHARD = "<shard>/"  # starts the path of a file that `--append` has made final


@dataclass(frozen=True)
class Source:
    name: str  # as it was typed
    path: str  # its identity: absolute, with no links
    is_listed: bool = False  # from `--files-from`, so treated as a file met in a folder

    @classmethod
    def named(cls, name: str, is_listed: bool = False) -> "Source":
        if is_stream(name) and name != REFERENCE_TABLE:
            return cls(name, name)
        return cls((place := place_at(name)).text, place.resolved().text, is_listed)

    @property
    def place(self) -> Place:
        return place_at(self.path)


def is_stream(name: str) -> bool:
    """What no later run can open: standard input, `<(command)`, a table in memory, or a final shard."""
    return (
        name in (STANDARD_INPUT, REFERENCE_TABLE)
        or name.startswith(SHARD)
        or descriptor_named_by(name) is not None
    )


def unreadable_source(source: Source, error: Exception) -> LshdedupError:
    fix = source.place.advice(error)
    if isinstance(error, FileNotFoundError | NotADirectoryError):
        return LshdedupError(f"{source.name or repr('')} does not exist. {fix}.")
    return LshdedupError(f"cannot read {source.name}: {getattr(error, 'strerror', '') or error}. {fix}.")
