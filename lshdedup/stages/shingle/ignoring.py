"""Reading the documents that `--ignore` names, and setting them against what the index ignores."""

import os
import re
from dataclasses import replace

import numpy as np

from lshdedup import arrays
from lshdedup.errors import LshdedupError, Reason
from lshdedup.families.fieldwise import in_field
from lshdedup.index.access import Writer
from lshdedup.index.corpus import Corpus, Skipped
from lshdedup.index.files import Folder
from lshdedup.index.ignored import Ignored, digest_of
from lshdedup.index.manifest import Manifest
from lshdedup.request import Request
from lshdedup.request.making import contradiction
from lshdedup.request.settings import Reading, Selection
from lshdedup.sources.inputs import Inputs
from lshdedup.stages.context import Context
from lshdedup.stages.shingle.demand import SHINGLES_ALONE
from lshdedup.stages.shingle.update import update_index

MOST_IGNORED = 20_000_000  # shingles; each process holds a table of them
_FEWEST_WORDS = 5


def _is_text(value: str) -> bool:
    """Several words, with nothing of a path about them: a mistyped path must stay an error."""
    has_ending, folder = re.search(r"\.\w{1,8}\Z", value), os.path.dirname(value)
    may_be_path = has_ending or re.match(r"[.~]*/|s3://", value) or os.path.isdir(folder)
    is_prose = "\n" in value or (len(value.split()) >= _FEWEST_WORDS and not may_be_path)
    return is_prose and not os.path.lexists(value)


def to_ignore(request: Request) -> Inputs:
    texts = list(filter(_is_text, request.ignore))
    files = Inputs.of([value for value in request.ignore if value not in texts])
    typed = Inputs.of([(f"--ignore text {at}", text) for at, text in enumerate(texts, 1)])
    return replace(typed, sources=typed.sources + files.sources)


def _read(inputs: Inputs, manifest: Manifest, request: Request, context: Context) -> np.ndarray:
    """Their distinct shingles, sorted."""
    # Read like the sources, but for the choice of files and the kind of records: a template is prose.
    reading = request.over(manifest.options[0][0] if manifest.options else Reading())
    reading = reading if reading.read_as in ("text", "lines") else replace(reading, read_as="auto")
    scheme = replace(manifest.scheme, min_words=0, fields=1)
    writer = Writer(context.scratch, Manifest(scheme, options=((reading, Selection()),)))
    update_index(writer, inputs.all, Request(), inputs.spool(context.workspace), SHINGLES_ALONE, context)
    corpus = Corpus(writer.manifest.parts, writer.catalog, context.workspace)
    for each in (*(Skipped(*entry[1:]) for entry in writer.manifest.passed_over), *corpus.skipped()):
        if Reason(each.reason).is_failure:
            raise LshdedupError(f"--ignore cannot read {each.id} ({each.reason}). Mend it, or leave it out.")
    if not (count := int(corpus.sets.sizes.sum())):
        raise LshdedupError(f"--ignore {inputs.all[0].name} holds no words. Check the path.")
    if count > MOST_IGNORED:
        raise LshdedupError(
            f"--ignore takes at most {MOST_IGNORED:,} shingles, and these documents have {count:,}. "
            "To drop the documents that another set holds, use --against with --contained."
        )
    shingles = np.concatenate([part.items()[0] for part in corpus.parts])
    if (fields := manifest.scheme.fields) > 1:
        shingles = np.concatenate([in_field(shingles, field) for field in range(fields)])
    shingles.sort()
    return shingles[np.append(True, shingles[1:] != shingles[:-1])]


def with_ignored(manifest: Manifest, request: Request, folder: Folder, context: Context) -> Manifest:
    """With what this run ignores, stored in `folder`. That may change only while the index is empty."""
    stored = manifest.ignored
    if not request.ignore:
        if stored and not stored.shingles:
            raise LshdedupError(
                "the index has lost the shingles that it ignores. "
                f"Give --ignore {' --ignore '.join(stored.sources)} again, or --rebuild."
            )
        return manifest
    inputs = to_ignore(request)
    if manifest.parts and not stored:
        raise contradiction("ignore", None, request.ignore)
    shingles = _read(inputs, manifest, request, context)
    digest = digest_of(shingles)
    if stored and stored.digest == digest and stored.shingles:
        return manifest
    if stored and stored.digest != digest and manifest.parts:
        raise LshdedupError(
            f"the index ignores {', '.join(stored.sources)} as read when it was made, but --ignore now names "
            "other text. Leave the flag out, or start again with --rebuild."
        )
    file = folder.write_column("ignored", None, arrays.from_numpy(shingles))
    return replace(manifest, ignored=Ignored(tuple(each.path for each in inputs.all), digest, file))
