"""Noticing pairs that may share nothing but their site's navigation."""

import re

import numpy as np

from lshdedup import arrays
from lshdedup.index.corpus import Corpus
from lshdedup.sources.versions import READERS
from lshdedup.stages.pairs import Pairs

_HOST = re.compile(r"<?https?://([^/]+)")


def _sites(corpus: Corpus, documents: np.ndarray) -> np.ndarray:
    """A number for the host of a page in a web archive, or for the source of a saved one. Else 0."""
    catalog, files = corpus.catalog, corpus.files_of(documents)
    readers, sites = catalog.facts["reader"][files], np.zeros(len(documents), np.int64)
    saved = np.flatnonzero(readers == READERS.index("html"))
    sites[saved] = list(map(hash, arrays.take(catalog.sources, files[saved]).to_pylist()))
    archived = np.flatnonzero(readers == READERS.index("warc"))
    is_text = arrays.ends_with(arrays.take(catalog.names, files[archived]), [".wet"], ["", ".gz", ".zst"])
    hosts = map(_HOST.match, corpus.id_texts(documents[archived[~is_text]]))
    sites[archived[~is_text]] = [hash(host[1]) if host else 0 for host in hosts]
    return sites


class SitePairs:
    """Counts the matches between pages of one site that are not plain copies, among the first so many."""

    _MOST_SEEN = 10_000
    _FEWEST = 3

    def __init__(self) -> None:
        self._seen = self._of_one_site = 0

    def note(self, corpus: Corpus, pairs: Pairs, perfect: float) -> None:
        if pairs := pairs[: self._MOST_SEEN - self._seen]:
            one, other = _sites(corpus, pairs.a), _sites(corpus, pairs.b)
            self._seen += len(pairs)
            self._of_one_site += int(
                np.count_nonzero((one != 0) & (one == other) & (pairs.scores != perfect))
            )

    @property
    def are_many(self) -> bool:
        return self._of_one_site >= max(self._FEWEST, self._seen / 4)
