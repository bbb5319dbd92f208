"""Warning that rows which pass for duplicates may each say something of their own."""

import os
from difflib import SequenceMatcher
from functools import reduce

import numpy as np

from lshdedup import arrays
from lshdedup.api.cautions import speakers_in
from lshdedup.api.matching import Matching
from lshdedup.api.statistics import warn_of_emptied
from lshdedup.families.jaccard import Jaccard
from lshdedup.stages.pairs import Pairs

_SAMPLE, _MOST_SHINGLES = 200, 20_000
_NOTABLE, _MOST = 0.2, 0.75  # of the rows that are no copies, and of what a row shares with its keeper
_LEAST_WORDS, _MOST_READ, _QUOTED = 10, 8000, 200  # the last two in characters


def _of_records(matching: Matching, pairs: Pairs) -> Pairs:
    """Rows that `--auto` matches field by field are expected to be spelled differently."""
    pipeline = matching.pipeline
    is_text = pipeline.family.scheme.is_shingled and not (
        pipeline.request.equality or "fields" in pipeline.run.chosen
    )
    return pairs[(matching.corpus.columns("row")[0][pairs.b] > 0) & is_text]


def _with_one_text(matching: Matching, sample: Pairs) -> Pairs:
    """The pairs that share little but the text which is commonest in them, if their rows differ beyond it."""
    sets = matching.pipeline.shingled.sets
    a, b = ([sets.items_of(document).values for document in side] for side in (sample.a, sample.b))
    shared = list(map(np.intersect1d, a, b))
    shingles, counts = np.unique(np.concatenate(shared), return_counts=True)
    typical = max(
        shared, key=lambda own: np.median(counts[np.searchsorted(shingles, own)]) if len(own) else 0
    )
    alike = [at for at, own in enumerate(shared) if 2 * np.isin(typical, own).sum() >= len(typical)]
    template = reduce(np.intersect1d, (shared[at] for at in alike))
    alike = [at for at in alike if len(template) >= _MOST * len(shared[at])]
    rests = {np.setdiff1d(b[at], template).tobytes() for at in alike}
    # A few rows that each have a word changed are what they seem.
    is_own = (
        np.median([0, *map(len, rests)]) > 8 * matching.pipeline.family.scheme.window.size
        or len(rests) >= _LEAST_WORDS
    )
    return sample[np.array(alike if len(rests) > 1 and is_own else [], int)]


def _longest_shared(one: list[str], other: list[str]) -> list[str]:
    start, _, length = SequenceMatcher(None, one, other, autojunk=False).find_longest_match()
    return one[start : start + length]


def warn_of_template(matching: Matching, pairs: Pairs, fate: str) -> None:
    pipeline, pairs = matching.pipeline, _of_records(matching, pairs)
    prints, sizes, words = matching.corpus.columns("fingerprint_low", "size", "words")
    pairs = pairs[
        (prints[pairs.a] != prints[pairs.b])
        & (words[pairs.b] > _LEAST_WORDS)
        & (sizes[pairs.b] < _MOST_SHINGLES)
    ]
    if len(pairs) < 2 or not isinstance(pipeline.family, Jaccard) or pipeline.request.contained:
        return
    sample = pairs[np.unique(np.linspace(0, len(pairs) - 1, _SAMPLE).astype(int))]
    if len(found := _with_one_text(matching, sample)) < _NOTABLE * len(sample):
        return
    texts = [
        text.split() for _, text in matching.originals.texts(np.append(found.a[0], found.b[:3]), _MOST_READ)
    ]
    if len(texts) < 2:
        return
    quote, reading = (
        " ".join(reduce(_longest_shared, texts)),
        matching.originals.reading(int(matching.corpus.files_of(found.b[0]))),
    )
    advice = "If that is a template, give it to --ignore, or take it out with `lshdedup strip`"
    if "system" in speakers_in(pipeline) and not reading.role:
        advice = "If that is a system prompt, add --role user --role assistant"
    elif len(reading.text_fields) > 1 and not pipeline.family.scheme.each_field:
        advice = "If that is one of the fields, add --each-field. If it is a template, give it to --ignore"
    count = f"{'about ' * (len(sample) < len(pairs))}{len(found) * len(pairs) // len(sample):,}"
    pipeline.run.observer.warn(
        f'{count} {fate} rows share little but "{quote[:_QUOTED]}{"..." * (len(quote) > _QUOTED)}". {advice}.'
    )


def warn_of_losses(matching: Matching, removed: Pairs) -> None:
    corpus, inputs, observer = matching.corpus, matching.inputs, matching.pipeline.run.observer
    roots = arrays.binaries_of([os.fsencode(source.path) for source in inputs.sources])
    is_outside = corpus.spread(arrays.positions_in(corpus.catalog.sources, roots) < 0)
    warn_of_emptied(corpus, inputs, removed.b[is_outside[removed.a]], observer)
    warn_of_template(matching, removed, "removed")
    removed = _of_records(matching, removed)
    if len(found := removed[matching.traits.relations(removed.a, removed.b).differ_in_signs]):
        keeper, row = corpus.id_texts(np.array([found.a[0], found.b[0]]))
        observer.warn(
            f"some removed rows differ from their keepers only in numbers or symbols ({len(found):,}, such "
            f"as {row} from {keeper}). --same numbers keeps those with other numbers, and --same text all."
        )
