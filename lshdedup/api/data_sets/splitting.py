"""Splitting a data set so that no pair of near-duplicates lies in two parts."""

from collections.abc import Mapping, Sequence
from typing import Any, BinaryIO, Unpack

import numpy as np
import pyarrow as pa

from lshdedup.api.keywords import Options
from lshdedup.api.outputs import name_or_stream, writer_of_copy
from lshdedup.api.search import Search
from lshdedup.api.search.frames import documents_of, frame_of
from lshdedup.api.search.losses import warn_of_template
from lshdedup.api.summary import Summary
from lshdedup.errors import UsageError
from lshdedup.observer import Observer
from lshdedup.request import request_of
from lshdedup.request.making import READY
from lshdedup.request.settings import Path, parse_shares
from lshdedup.results.filter.destination import check_destination
from lshdedup.results.filter.edits import Dropping
from lshdedup.results.filter.splitting import chains_of, dealt, strata_of

_TOLERANCE = 0.01  # of a share


class Splitting(Search):
    """A search whose request says `into` what."""

    _reached: dict[str, Any]

    @property
    def _shares(self) -> dict[str, float]:
        return parse_shares(self._request.into or "")

    def parts(self, documents: np.ndarray) -> dict[str, np.ndarray]:
        """The positions among these sorted documents of each part's."""
        matching, request, shares = self._matching, self._request, self._shares
        grouped = self._counted(self._grouped)
        warn_of_template(matching, grouped.duplicates, "chained")
        pa.default_memory_pool().release_unused()  # or what reading left behind would add to the peak
        chains = chains_of(grouped, matching.corpus.count)[documents]
        strata = strata_of(matching.originals, request.stratify)
        numbers = dealt(chains, strata, shares, self._pipeline.family.target.seed)
        parts = {name: np.flatnonzero(numbers == number) for number, name in enumerate(shares)}
        total, counts = max(len(documents), 1), {name: len(own) for name, own in parts.items()}
        self._reached = {name: {"documents": n, "share": n / total} for name, n in counts.items()}
        allowed = max(_TOLERANCE, 1 / total)
        if off := [name for name, n in counts.items() if not n or abs(n / total - shares[name]) > allowed]:
            self._warn_of_shares(off[-1], chains)
        return parts

    def _warn_of_shares(self, name: str, chains: np.ndarray) -> None:
        sizes, cause = np.bincount(chains, minlength=1), "there are too few documents."
        if sizes.max() > 1:
            [first] = self._matching.corpus.id_texts(np.array([sizes.argmax()]))
            cause = (
                f"the chain of {sizes.max():,} near-duplicates from {first} is too large to place. "
                "Filter first, or raise --threshold."
            )
        self._run.observer.warn(
            f"{name} has {self._reached[name]['share']:.1%} instead of {self._shares[name]:.1%}: {cause}"
        )

    def check_split(self, output: Path | BinaryIO) -> str:
        if not isinstance(folder := name_or_stream(output), str):
            raise UsageError("split writes a file for each part. Name a new folder for them with -o DIR.")
        check_destination(self._inputs.sources, folder.rstrip("/") + "/", self._request.reading, {})
        return folder

    def split(self, output: Path | BinaryIO) -> None:
        writer = writer_of_copy(folder := self.check_split(output), self._pipeline, self._inputs)
        writer.require_whole("split")
        parts = self.parts(documents := writer.documents)
        edits = {name: Dropping(writer.originals, np.delete(documents, own)) for name, own in parts.items()}
        writer.write_parts(edits, folder)

    def summary(self) -> Summary:
        summary = super().summary()
        summary.parts, summary.hints = self._reached, summary.hints if summary.duplicates else []
        return summary


def split(
    sources: Any,
    output: Path | None = None,
    *,
    into: Mapping[str, float] | str,
    stratify: str | None = None,
    index: Path | None = None,
    same: Sequence[str] = (),
    weights: str = "none",
    observer: Observer | None = None,
    **options: Unpack[Options],
) -> dict[str, Any]:
    """A table as one of the same kind for each name in `into`, with about that share of the rows.

    Near-duplicates stay together, and each value of `stratify` is shared out alike. With `output`, the
    sources are paths, the parts are written in that folder, and each name gets its `documents` and `share`.
    """
    spelled = into if isinstance(into, str) else ",".join(f"{name}={share}" for name, share in into.items())
    request = request_of(
        "split", options, into=spelled, stratify=stratify, index=index, same=same, weights=weights
    )
    frame = frame_of(sources, {"index": index}) if output is None else None
    ready: dict[str, Any] = {READY: request, "observer": observer}
    job = Splitting(frame or sources, **ready)
    if output is not None:
        job.check_split(output)
        with job:
            job.split(output)
            return job._reached
    assert frame
    with job:
        parts = job.parts(documents_of(job._matching.corpus, frame))
    return {name: frame.only(np.bincount(own, minlength=frame.count) > 0) for name, own in parts.items()}
