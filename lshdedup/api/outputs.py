"""Keeping a run from writing over what it reads."""

import os

from lshdedup.errors import LshdedupError, UsageError
from lshdedup.pipeline import Pipeline
from lshdedup.results.overwriting import check_replaceable
from lshdedup.settings import Path
from lshdedup.storage import is_remote


def refuse_as_output(path: Path, pipeline: Pipeline, is_copy: bool = False) -> None:
    """A filtered copy looks like a user's data set, so `filter` has its own test of what it may replace."""
    name, index = os.fsdecode(path), pipeline.run.index
    real = name if is_remote(name) else os.path.realpath(name)
    if pipeline.corpus.catalog.holds(real):
        raise UsageError(
            f"{name} is one of the inputs, and is not written over. Write elsewhere, or --exclude it."
        )
    ignored = pipeline.shingled.manifest.ignored
    if ignored and any(f"{real}/".startswith(f"{source}/") for source in ignored.sources):
        raise UsageError(f"{name} is among the documents of --ignore, and is not written. Write elsewhere.")
    if index and real.startswith(os.path.realpath(index) + "/"):
        raise LshdedupError(f"{name} is inside the index. Write elsewhere.")
    if not is_copy:
        check_replaceable(name)
