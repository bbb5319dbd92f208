"""Letting files of any kind and size take part, by the digest of their bytes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lshdedup.arrays import has_a_twin
from lshdedup.errors import Reason, UnreadableError
from lshdedup.index.catalog import State
from lshdedup.results.relations.file_digests import Failures, digest_files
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


def learn_digests(
    files: np.ndarray,
    known: np.ndarray,
    shingled: Shingled,
    context: Context,
    other_sizes: Sequence[int] = (),
) -> tuple[np.ndarray, Failures]:
    """A file is read only if another has its size, and to its end only if that also starts alike."""
    lengths, digests = shingled.corpus.catalog.facts["size"][files], known.copy()
    is_unknown, has_other = ~known.any(axis=1) & (lengths > 0), np.isin(lengths, other_sizes)
    is_due = is_unknown & (has_a_twin(lengths) | has_other) & can_be_opened(files, shingled)
    sifted = np.flatnonzero(is_due & ~has_other & ~np.isin(lengths, lengths[~is_unknown]))
    starts, failures = digest_files(files[sifted], shingled, context, whole=False)
    is_due[sifted] = has_a_twin(lengths[sifted], starts[:, 0]) & (starts[:, 0] != 0)
    digests[is_due], later_failures = digest_files(files[is_due], shingled, context, whole=True)
    return digests, failures | later_failures


def with_any_file(shingled: Shingled, context: Context) -> ByBytes:
    corpus, facts = shingled.corpus, shingled.corpus.catalog.facts.copy()
    [rows] = corpus.columns("row")
    is_whole = (rows == 0) & corpus.spread(
        (np.diff(corpus.file_starts) == 1) & (facts["state"] != State.UNREAD)
    )
    is_whole &= ~corpus.skipped_for(_LEFT_OUT)
    whole = corpus.files_of(np.flatnonzero(is_whole))
    facts["format"][whole] = 0  # also a file of records that gave none

    known = np.column_stack([facts["digest_low"][whole], facts["digest_high"][whole]])
    digests, failures = learn_digests(whole, known, shingled, context)
    facts["digest_low"][whole], facts["digest_high"][whole] = digests.T

    failed = {int(corpus.file_starts[file]): error for file, error in failures.items()}
    is_whole[list(failed)] = False
    with_digests = Shingled.of(
        shingled.manifest,
        replace(corpus.catalog, facts=facts),
        context,
        spooled=shingled.spooled,
        counts=shingled.counts,
    )
    return ByBytes(with_digests, is_whole, failed)
