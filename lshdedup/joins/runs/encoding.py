"""What makes the first stage keep words in order where it would keep shingles."""

from dataclasses import dataclass

import numpy as np

from lshdedup.families.items import Items, Values
from lshdedup.families.jaccard import Jaccard
from lshdedup.families.kernels.folding import folded
from lshdedup.families.kernels.shingling import hashed_items
from lshdedup.families.texts import Texts
from lshdedup.index.corpus import Corpus
from lshdedup.joins.runs.disguises import UNDISGUISED
from lshdedup.joins.runs.known_runs import LEAST_DISTINCTIVE, KnownRuns
from lshdedup.joins.runs.store import WordStore, packed
from lshdedup.request.settings import Scheme, Target
from lshdedup.stages.context import Context
from lshdedup.workspace import Workspace


@dataclass(frozen=True)
class WordEncoder(Jaccard):
    """Makes the items of a `WordStore`."""

    ignored: KnownRuns | None = None

    @classmethod
    def of(cls, min_words: int = 0, ignored: KnownRuns | None = None) -> "WordEncoder":
        return WordEncoder(Scheme(shingle="word:1", min_words=min_words), Target(), ignored)

    def words(self, texts: Texts, workspace: Workspace) -> Items:
        words = hashed_items(folded(texts, workspace, UNDISGUISED), self.scheme, workspace, distinct=False)
        if self.ignored:
            self.ignored.blank_out(words)
        return words

    def encode(self, values: Values, workspace: Workspace) -> Items:
        texts = Texts.of(values)
        return packed(texts, self.words(texts, workspace), workspace)


def runs_to_ignore(ignored: Corpus, min_length: int, context: Context) -> KnownRuns:
    """Short runs count too, or a template with blanks would stay: none of its pieces is a whole passage."""
    words, length = WordStore(ignored.sets), min(min_length, LEAST_DISTINCTIVE)
    is_long = words.word_counts() >= length
    if not is_long.any():
        context.observer.warn(f"nothing is ignored: --ignore names no text of {length} words or more.")
    elif len(short := np.flatnonzero(~is_long)):
        context.observer.warn(
            f"--ignore leaves out texts of fewer than {length} words ({len(short):,} of them, "
            f"such as {ignored.id_texts(short[:1])[0]})."
        )
    return KnownRuns.of(words, np.flatnonzero(is_long), length, length, context)
