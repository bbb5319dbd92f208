"""`query --same`: what an index has with the very bytes or text of a query. It needs no signatures."""

import threading

import numpy as np

from lshdedup.index.catalog import READ_STATES
from lshdedup.index.corpus import text_of
from lshdedup.results.groups.model import Match
from lshdedup.results.relations.any_file import digest_files
from lshdedup.results.relations.relation import IDENTICAL, RELATIONS, SAME_TEXT, Traits, relate
from lshdedup.results.relations.traits import StoredTraits
from lshdedup.stages.context import Context
from lshdedup.stages.shingle import Shingled


class Equals:
    def __init__(self, shingled: Shingled, traits: StoredTraits, context: Context) -> None:
        self._shingled, self._traits, self._context = shingled, traits, context
        self._reading = threading.Lock()

    def of_files(self, asked: Shingled) -> dict[int, list[Match]]:
        """By file, of any kind. One that the index did not read whole is read now, if its size fits."""
        catalog, sizes = self._shingled.corpus.catalog, asked.corpus.catalog.facts["size"]
        held = np.flatnonzero(np.isin(catalog.facts["size"], sizes))
        facts, own = catalog.facts[held], np.flatnonzero(np.isin(sizes, catalog.facts["size"]))
        digests = np.column_stack([facts["digest_low"], facts["digest_high"]])
        is_due = ~digests.any(axis=1) | ~np.isin(facts["state"], READ_STATES)
        digests[is_due], failures = digest_files(held[is_due], self._shingled, self._context, whole=True)
        by_digest: dict[bytes, list[Match]] = {}
        for file, digest in zip(held.tolist(), digests, strict=True):
            name = text_of(catalog.names[file].as_py())
            if file in failures:
                self._context.observer.warn(f"cannot compare with {name}: {failures[file]}")
            else:
                by_digest.setdefault(digest.tobytes(), []).append(Match(name, 1.0, relation="identical"))
        digests, failures = digest_files(own, asked, self._context, whole=True)
        found = zip(own.tolist(), (by_digest.get(digest.tobytes()) for digest in digests), strict=True)
        return {file: matches for file, matches in found if matches and file not in failures}

    def of_document(self, own: Traits, same: str) -> list[Match]:
        corpus = self._shingled.corpus
        shingles, sizes = corpus.columns("fingerprint_low", "size")
        documents = np.flatnonzero((shingles == own.shingles[0]) & (sizes > 0))
        with self._reading:
            self._traits.learn_wording(documents if same == "text" else documents[:0])
            others = self._traits.of(documents)
        kinds = relate(own.repeated(len(documents)), others, self._shingled.manifest.scheme.content).kinds
        found = zip(corpus.id_texts(documents), kinds.tolist(), strict=True)
        most = SAME_TEXT if same == "text" else IDENTICAL
        return [Match(name, 1.0, relation=RELATIONS[kind]) for name, kind in found if kind <= most]
