"""Reading the documents that `--ignore` names, and setting them against what the index ignores."""

from dataclasses import replace

import numpy as np

from lshdedup import arrays
from lshdedup.errors import LshdedupError, Reason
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


def _read(inputs: Inputs, manifest: Manifest, request: Request, context: Context) -> np.ndarray:
    """Their distinct shingles, sorted."""
    # Read like the sources, but for the choice of files and the kind of records: a template is prose.
    reading = request.over(manifest.options[0][0] if manifest.options else Reading())
    reading = reading if reading.read_as in ("text", "lines") else replace(reading, read_as="auto")
    scheme = replace(manifest.scheme, min_words=0)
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
    inputs = Inputs.of(request.ignore)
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
