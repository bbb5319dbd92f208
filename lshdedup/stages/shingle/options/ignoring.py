"""Reading the documents that `--ignore` names, and setting them against what the index ignores."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from lshdedup import arrays
from lshdedup.errors import LshdedupError, Reason, UsageError
from lshdedup.index.access import Writer
from lshdedup.index.corpus import Corpus, Skipped
from lshdedup.index.files import Folder
from lshdedup.index.ignored import Ignored, digest_of
from lshdedup.index.manifest import Manifest
from lshdedup.request.settings import Reading, Scheme
from lshdedup.sources.inputs import Inputs
from lshdedup.stages.context import Context
from lshdedup.stages.shingle.needs import SHINGLES_ALONE
from lshdedup.stages.shingle.options.by_source import contradiction
from lshdedup.stages.shingle.update import update_index

MOST_IGNORED = 20_000_000  # shingles; each process holds a table of them


def _reading_options(manifest: Manifest, given: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the sources, but for their choice of files and their kind of records: a template is prose."""
    remembered = vars(manifest.options[0][0]) if manifest.options else {}
    options = remembered | {each.name: given[each.name] for each in fields(Reading) if each.name in given}
    return options if options.get("read_as") in ("text", "lines") else options | {"read_as": "auto"}


def _read(inputs: Inputs, scheme: Scheme, options: Mapping[str, Any], context: Context) -> np.ndarray:
    """Their distinct shingles, sorted."""
    writer = Writer(context.scratch, Manifest(replace(scheme, min_words=0)))
    update_index(writer, inputs.all, options, inputs.spool(context.workspace), SHINGLES_ALONE, context)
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


def with_ignored(manifest: Manifest, given: Mapping[str, Any], folder: Folder, context: Context) -> Manifest:
    """With what this run ignores, stored in `folder`. That may change only while the index is empty."""
    stored = manifest.ignored
    if "ignore" not in given:
        if stored and not stored.shingles:
            raise LshdedupError(
                "the index has lost the shingles that it ignores. "
                f"Give --ignore {' --ignore '.join(stored.sources)} again, or --rebuild."
            )
        return manifest
    if not manifest.scheme.is_shingled:
        raise UsageError("--ignore takes shingles out of texts, so not out of sets, vectors or fingerprints.")
    inputs = Inputs.of(given["ignore"])
    if manifest.parts and not stored:
        raise contradiction("ignore", None, given["ignore"])
    shingles = _read(inputs, manifest.scheme, _reading_options(manifest, given), context)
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
