"""From document numbers to the groups and matches that a user gets."""

import os
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, repeat

import numpy as np

from lshdedup import arrays
from lshdedup.families import Family
from lshdedup.index.corpus import Corpus
from lshdedup.joins.grouping import Grouped
from lshdedup.results.groups.digests import Digests
from lshdedup.results.groups.model import ComparedFile, Group, Match
from lshdedup.results.relations.relation import Relations
from lshdedup.results.relations.traits import StoredTraits
from lshdedup.sources.files.named import is_stream
from lshdedup.stages.pairs import Pairs

_MEMBERS_AT_ONCE = 1 << 15


def matches(
    corpus: Corpus,
    family: Family,
    documents: np.ndarray,
    scores: np.ndarray,
    relations: Relations | None,
    own_sizes: np.ndarray,
) -> list[Match]:
    """`own_sizes` are those of the keepers, or of the query."""
    shares = family.shares(scores, own_sizes, corpus.sets.sizes[documents])
    distances = family.distance(scores)
    return list(
        map(
            Match,
            corpus.id_texts(documents),
            family.similarity(scores).tolist(),
            repeat(None) if distances is None else distances.tolist(),
            *(relations.names() if relations else (repeat(None), repeat(()))),
            *(each.tolist() for each in shares.values()),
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


def _keepers_apart(corpus: Corpus, pairs: Pairs) -> dict[int, str]:
    """The path of each keeper that is a record in another file than some member."""
    keepers = np.unique(pairs.a[(corpus.files_of(pairs.a) != corpus.files_of(pairs.b))])
    keepers = keepers[corpus.rows_of(keepers) > 0]
    paths = map(os.fsdecode, arrays.take(corpus.catalog.paths, corpus.files_of(keepers)).to_pylist())
    return {keeper: path for keeper, path in zip(keepers.tolist(), paths, strict=True) if not is_stream(path)}


def as_groups(
    digests: Digests,
    family: Family,
    grouped: Grouped,
    traits: StoredTraits,
    is_reference: np.ndarray,
    sources: tuple[str, ...],
) -> Iterator[Group]:
    """In the source order of the keepers, each with its closest duplicate first."""
    corpus, members = digests.corpus, Pairs.joined([grouped.duplicates, grouped.spared])
    digests.of(np.concatenate([members.a, members.b]))  # so that each file is read only once more
    is_spared = np.arange(len(members)) >= len(grouped.duplicates)
    order = np.lexsort((members.b, -members.scores, is_spared, members.a))
    members, is_spared, start = members[order], is_spared[order], 0
    relations = traits.relations(members.a, members.b)
    while start < len(members):
        last_keeper = members.a[min(start + _MEMBERS_AT_ONCE, len(members)) - 1]
        chunk = slice(start, int(np.searchsorted(members.a, last_keeper, side="right")))
        some, start = members[chunk], chunk.stop
        keepers, firsts = np.unique(some.a, return_index=True)
        spared_counts = np.add.reduceat(is_spared[chunk], firsts, dtype=np.int64).tolist()
        found = matches(corpus, family, some.b, some.scores, relations[chunk], corpus.sets.sizes[some.a])
        if family.explains:
            explained = zip(found, family.fields(some.a, some.b).to_pylist(), strict=True)
            found = [replace(match, fields=fields) for match, fields in explained]
        numbers = some.b.tolist()
        files = _compared_files(corpus, everyone := np.concatenate([keepers, some.b]), is_reference)
        records, paths = everyone[corpus.rows_of(everyone) > 0], _keepers_apart(corpus, some)
        texts = dict(zip(records.tolist(), digests.texts(records), strict=True))
        bounds = pairwise([*firsts.tolist(), len(some)])
        for keeper, name, (first, stop), spared in zip(
            keepers.tolist(), corpus.id_texts(keepers), bounds, spared_counts, strict=True
        ):
            # The keeper comes first: that tells later whom the figures were measured against.
            named = [(keeper, name), *((numbers[at], found[at].id) for at in range(first, stop))]
            own_files = {id: files[number] for number, id in named if number in files}
            yield Group(
                name,
                tuple(found[first : stop - spared]),
                own_files,
                tuple(found[stop - spared : stop]),
                sources,
                digests={id: text for number, id in named if (text := texts.get(number))},
                keep_in=paths.get(keeper),
            )
