"""From candidates to keepers and their duplicates."""

import math
import os
from collections.abc import Iterator

import numpy as np

from lshdedup import arrays
from lshdedup.families import Family
from lshdedup.index.corpus import Corpus
from lshdedup.results.groups.kernels import claim, connect, follow_keepers
from lshdedup.results.groups.model import ComparedFile, Group, Match
from lshdedup.stages.band.candidates import Candidates
from lshdedup.stages.band.join import Join
from lshdedup.stages.context import Context
from lshdedup.stages.pairs import BATCH, Pairs
from lshdedup.stages.verify.exact import verified

_SMALLEST_WAVE = 256
_DUPLICATES_AT_ONCE = 1 << 15


def duplicates_of_keepers(join: Join, connected: bool, context: Context) -> Pairs:
    """Each duplicate as `b` with its keeper as `a`, where documents are numbered best first.

    Candidates are verified in waves. A document that one wave settles is never looked at again, so
    n mutual duplicates cost about n checks.
    """
    count, roles, family = len(join.sets), join.roles.array, join.layout.family
    keepers, scores = context.workspace.unnamed(count, np.int32), context.workspace.unnamed(count, np.float64)
    keepers[:] = np.arange(count, dtype=np.int32)
    context.observer.begin("Grouping", count, " documents")
    wave, done = _SMALLEST_WAVE, 0
    for block in join.blocks():
        candidates = Candidates(join, block)
        while candidates:
            a, b = candidates.take(wave, keepers) if connected else candidates.take(wave)
            pairs = verified(join, a, b)
            if connected:
                connect(pairs.a, pairs.b, keepers)
                wasted = np.count_nonzero(keepers[a] != a)
            else:
                claim(pairs.a, pairs.b, pairs.scores, roles, keepers, scores)
                wasted = np.count_nonzero(roles[a] == 0)
            is_wasteful = wasted > max(len(a) // 2, 16 * _SMALLEST_WAVE)
            wave = max(wave // 2, _SMALLEST_WAVE) if is_wasteful else min(2 * wave, BATCH)
        context.observer.advance(block.stop - done)
        done = block.stop
    follow_keepers(join.next_copy.array, join.all_alike, float(family.score(np.ones(1))[0]), keepers, scores)
    b = np.flatnonzero(keepers != np.arange(count, dtype=np.int32))
    a, store = keepers[b].astype(np.int64), join.sets.store
    return Pairs(a, b, family.measure(store, a, store, b, -math.inf) if connected else scores[b])


def matches(corpus: Corpus, family: Family, documents: np.ndarray, scores: np.ndarray) -> list[Match]:
    distances = family.distance(scores)
    similarities = family.similarity(scores).tolist()
    return list(
        map(
            Match,
            corpus.id_texts(documents),
            similarities,
            [None] * len(scores) if distances is None else distances.tolist(),
        )
    )


def _compared_files(
    corpus: Corpus, documents: np.ndarray, is_reference: np.ndarray
) -> dict[int, ComparedFile]:
    files = corpus.files_of(documents)
    is_whole = corpus.catalog.facts["format"][files] == 0
    documents, files = documents[is_whole], files[is_whole]
    facts, paths = corpus.catalog.facts[files], arrays.take(corpus.catalog.paths, files).to_pylist()
    digests = np.column_stack([facts["digest_low"], facts["digest_high"]]).astype("<u8")
    return {
        document: ComparedFile(os.fsdecode(path), size, digest.tobytes().hex(), bool(is_reference[document]))
        for document, path, size, digest in zip(
            documents.tolist(), paths, facts["size"].tolist(), digests, strict=True
        )
    }


def as_groups(corpus: Corpus, family: Family, duplicates: Pairs, is_reference: np.ndarray) -> Iterator[Group]:
    """In the source order of the keepers, each with its closest duplicate first."""
    duplicates = duplicates[np.lexsort((duplicates.b, -duplicates.scores, duplicates.a))]
    start = 0
    while start < len(duplicates):
        last_keeper = duplicates.a[min(start + _DUPLICATES_AT_ONCE, len(duplicates)) - 1]
        some = duplicates[start : np.searchsorted(duplicates.a, last_keeper, side="right")]
        start += len(some)
        keepers, firsts = np.unique(some.a, return_index=True)
        found, numbers = matches(corpus, family, some.b, some.scores), some.b.tolist()
        files = _compared_files(corpus, np.concatenate([keepers, some.b]), is_reference)
        bounds = [*firsts.tolist(), len(some)]
        for keeper, name, first, stop in zip(
            keepers.tolist(), corpus.id_texts(keepers), bounds, bounds[1:], strict=False
        ):
            members = (
                [(keeper, name), *((numbers[at], found[at].id) for at in range(first, stop))] if files else []
            )
            yield Group(
                name,
                tuple(found[first:stop]),
                {id: files[number] for number, id in members if number in files},
            )
