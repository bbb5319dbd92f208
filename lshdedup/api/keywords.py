"""The keywords that every function takes. `make docs` writes this file from `request/options.py`."""

from collections.abc import Sequence
from typing import TypedDict

from lshdedup.request.settings import Path


class Options(TypedDict, total=False):
    """The command line's options under their Python names. What is left out, or None, is not given."""

    threshold: float | None
    max_distance: float | None
    shingle: str | None
    metric: str | None
    hex: bool | None
    each_field: bool | None
    ignore: Path | Sequence[Path] | None
    auto: bool | None
    contained: bool | None
    against_text_fields: Sequence[str] | None
    against_id_field: str | None
    decisions: Path | Sequence[Path] | None
    accept: bool | None
    append: bool | None
    wait: bool | None
    include: Sequence[str] | None
    exclude: Sequence[str] | None
    hidden: bool | None
    follow_links: bool | None
    archives: bool | None
    min_size: int | str | None
    min_words: int | None
    text_fields: Sequence[str] | None
    role: Sequence[str] | None
    id_field: str | None
    sheet: str | None
    set_field: str | None
    vector_field: str | None
    read_as: str | None
    main_content: bool | None
    extract_with: Sequence[str] | None
    encoding: str | None
    max_size: int | str | None
    extract_timeout: float | None
    recall: float | None
    bands: int | None
    rows: int | None
    construction: str | None
    hashes: int | None
    seed: int | None
    sketch: str | None
    jobs: int | None
    memory: int | str | None
    scratch: Path | None
    scheduler: str | None
