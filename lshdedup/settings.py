"""Frozen settings, grouped by how long they last."""

from dataclasses import dataclass

MEGABYTE = 1 << 20


@dataclass(frozen=True)
class Reading:
    """How the files of one source become documents."""

    read_as: str = "auto"
    text_fields: tuple[str, ...] = ()
    id_field: str | None = None
    set_field: str | None = None
    vector_field: str | None = None
    encoding: str | None = None
    max_size: int = 256 * MEGABYTE
    extract_timeout: float = 60.0

    @property
    def names_a_field(self) -> bool:
        return bool(self.text_fields or self.set_field or self.vector_field)


@dataclass(frozen=True)
class Shingle:
    unit: str
    size: int
