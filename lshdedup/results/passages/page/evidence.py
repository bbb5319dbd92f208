"""What the page carries, each within a budget: the ranked documents, their passages, and text around those.

Texts come in blocks of `BLOCK` characters, so that of a book only the pages that matter need be there.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lshdedup.index.corpus import Corpus
from lshdedup.joins.runs.growing import pair_starts
from lshdedup.joins.runs.store import WordStore
from lshdedup.joins.runs.windows import shares
from lshdedup.results.differences.alignment import Gap, walked
from lshdedup.results.passages.page.ranking import Ranking

BLOCK = 500


@dataclass(frozen=True)
class Limits:
    documents: int = 10_000  # that are listed
    sources: int = 20  # of one document
    passages_per_source: int = 200
    passages: int = 200_000  # in all
    edited_words: int = 20_000  # in a longer passage, the edits are not marked
    edits: int = 200_000  # in all
    whole_text: int = 200_000  # characters; of a longer text, only the passages and what is around them
    characters_per_document: int = 1_000_000  # with its sources
    characters: int = 12_000_000  # in all


LIMITS = Limits()
_MOST_ROWS = 1 << 18  # of passages to choose from at a time


@dataclass
class Evidence:
    """Documents go by their numbers in the corpus."""

    listed: list[dict[str, Any]] = field(default_factory=list)
    sources: dict[int, list[dict[str, Any]]] = field(default_factory=dict)
    blocks: dict[int, set[int]] = field(default_factory=lambda: defaultdict(set))
    characters: int = 0
    passages: int = 0
    edits: int = 0

    @property
    def is_full(self) -> bool:
        return (
            self.characters >= LIMITS.characters
            or self.passages >= LIMITS.passages
            or self.edits >= LIMITS.edits
        )

    def want(self, document: int, start: int, end: int, most_characters: int) -> None:
        """Some text and a block on either side of it, as long as all of them stay within so many."""
        held = self.blocks[document]
        for block in range(max(start // BLOCK - 1, 0), end // BLOCK + 2):
            if self.characters >= most_characters:
                return
            self.characters += BLOCK * (block not in held)
            held.add(block)

    def texts(self, words: WordStore) -> dict[int, dict[str, Any]]:
        return {document: _in_blocks(words.text(document), held) for document, held in self.blocks.items()}


def _in_blocks(text: str, wanted: set[int]) -> dict[str, Any]:
    blocks = {block: text[block * BLOCK : (block + 1) * BLOCK] for block in sorted(wanted)}
    return {"length": len(text), "blocks": {block: part for block, part in blocks.items() if part}}


def _edits(words: WordStore, passages: np.ndarray) -> list[tuple[list[list[int]], ...]]:
    """For each passage of one pair, and in it for each document: where the words are that the other lacks."""
    documents = int(passages["a"][0]), int(passages["b"][0])
    left, right = map(words.hashes, documents)

    def in_characters(document: int, runs: list[range]) -> list[list[int]]:
        bounds = np.array([(run.start, run.stop) for run in runs if run], np.int64).reshape(-1, 2)
        return np.column_stack(words.characters(np.full(len(bounds), document), *bounds.T)).tolist()

    def edits(a_first: int, a_stop: int, b_first: int, b_stop: int) -> tuple[list[list[int]], ...]:
        a, b = left[a_first:a_stop], right[b_first:b_stop]
        if len(a) > LIMITS.edited_words or np.array_equal(a, b):
            return [], []
        gaps = walked(left, right, [Gap(range(a_first, a_stop), range(b_first, b_stop))])
        return tuple(
            in_characters(document, [gap[side] for gap in gaps]) for side, document in enumerate(documents)
        )

    return [edits(*row) for row in passages[["a_first", "a_stop", "b_first", "b_stop"]].tolist()]


def _sources(corpus: Corpus, passages: np.ndarray) -> list[dict[str, Any]]:
    """Of one document: those that cover most of it, each with its longest passages."""
    words, starts = WordStore(corpus.sets), np.append(pair_starts(passages), len(passages))
    best = np.argsort(-passages["a_covered"][starts[:-1]], kind="stable")[: LIMITS.sources]
    sources = []
    for pair, name in zip(best, corpus.id_texts(passages["b"][starts[best]].astype(np.int64)), strict=True):
        own = passages[starts[pair] : starts[pair + 1]]
        lengths = own["a_stop"] - own["a_first"]
        longest = np.sort(np.argsort(-lengths, kind="stable")[: LIMITS.passages_per_source])
        kept = own[longest]
        in_a, in_b = (words.characters(kept[s], kept[f"{s}_first"], kept[f"{s}_stop"]) for s in "ab")
        sources.append(
            {
                "number": int(own["b"][0]),
                "id": name,
                "covered": float(own["a_covered"][0]),
                "passages": np.column_stack([*in_a, *in_b, lengths[longest]]).tolist(),
                "edits": _edits(words, kept),
            }
        )
    return sources


def _add_document(evidence: Evidence, corpus: Corpus, document: int, passages: np.ndarray) -> None:
    sources = evidence.sources[document] = _sources(corpus, passages)
    most = evidence.characters + LIMITS.characters_per_document
    if (length := len(WordStore(corpus.sets).text(document))) <= LIMITS.whole_text:
        evidence.want(document, 0, length, most)
    for source in sources:
        evidence.passages += len(source["passages"])
        evidence.edits += sum(len(own) + len(theirs) for own, theirs in source["edits"])
        for start, end, source_start, source_end, _ in source["passages"]:
            # Or one passage as long as a book would leave no room for its other side.
            shown = min(end - start, LIMITS.whole_text), min(source_end - source_start, LIMITS.whole_text)
            evidence.want(document, start, start + shown[0], most)
            evidence.want(source["number"], source_start, source_start + shown[1], most)


def gather_evidence(corpus: Corpus, ranking: Ranking) -> Evidence:
    evidence, ranked = Evidence(), ranking.most_covered_first()[: LIMITS.documents]
    columns = {
        "number": ranked.tolist(),
        "id": corpus.id_texts(ranked),
        "words": ranking.word_counts[ranked].tolist(),
        "covered": ranking.covered[ranked].tolist(),
        "passages": ranking.passage_counts[ranked].tolist(),
        "sources": ranking.source_counts[ranked].tolist(),
    }
    evidence.listed = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    for some in shares(ranking.passage_counts[ranked], _MOST_ROWS):
        passages = ranking.passages_of(ranked[some.start : some.stop])
        for document in ranked[some.start : some.stop].tolist():
            if evidence.is_full:
                return evidence
            _add_document(evidence, corpus, document, passages[document])
    return evidence
