"""Letting files of any kind and size take part, by the digest of their bytes."""

from dataclasses import dataclass, replace

import numpy as np

from lshdedup.arrays import has_a_twin
from lshdedup.errors import Reason, UnreadableError
from lshdedup.index.catalog import State
from lshdedup.results.relations.file_digests import digest_files
from lshdedup.results.relations.rereading import can_be_opened
from lshdedup.stages.context import Context
from lshdedup.stages.shingle import Shingled

_LEFT_OUT = (Reason.TOO_SHORT, *(reason for reason in Reason if reason.may_pass))


@dataclass(frozen=True)
class ByBytes:
    """The files that are compared as a whole, whether they have shingles or not."""

    shingled: Shingled  # with the digests that were taken for them
    documents: np.ndarray  # a mask
    failures: dict[int, UnreadableError]  # by document: those that could not be read after all

    @property
    def tried(self) -> np.ndarray:
        """Those for which it no longer matters why their text was skipped."""
        tried = self.documents.copy()
        tried[list(self.failures)] = True
        return tried


def with_any_file(shingled: Shingled, context: Context) -> ByBytes:
    """A file is read only if another has its size, and to its end only if that also starts alike."""
    corpus, facts = shingled.corpus, shingled.corpus.catalog.facts.copy()
    [rows] = corpus.columns("row")
    is_whole = (rows == 0) & corpus.spread(
        (np.diff(corpus.file_starts) == 1) & (facts["state"] != State.UNREAD)
    )
    is_whole &= ~corpus.skipped_for(_LEFT_OUT)
    whole = corpus.files_of(np.flatnonzero(is_whole))
    facts["format"][whole] = 0  # also a file of records that gave none

    lengths = facts["size"][whole]
    is_unknown = (facts["digest_low"][whole] | facts["digest_high"][whole] == 0) & (lengths > 0)
    is_due = is_unknown & has_a_twin(lengths) & can_be_opened(whole, shingled)
    sifted = np.flatnonzero(is_due & ~np.isin(lengths, lengths[~is_unknown]))
    starts, failures = digest_files(whole[sifted], shingled, context, whole=False)
    is_due[sifted] = has_a_twin(lengths[sifted], starts[:, 0]) & (starts[:, 0] != 0)
    digests, later_failures = digest_files(whole[is_due], shingled, context, whole=True)
    facts["digest_low"][whole[is_due]], facts["digest_high"][whole[is_due]] = digests.T

    failed = {int(corpus.file_starts[file]): error for file, error in (failures | later_failures).items()}
    is_whole[list(failed)] = False
    with_digests = Shingled.of(
        shingled.manifest,
        replace(corpus.catalog, facts=facts),
        context,
        spooled=shingled.spooled,
        counts=shingled.counts,
    )
    return ByBytes(with_digests, is_whole, failed)
