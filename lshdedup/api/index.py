"""A kept index: bringing it up to date, asking it for neighbours, and running one stage at a time."""

import os
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, Self, Unpack

import numpy as np
import pyarrow as pa

from lshdedup.api.describing import describe
from lshdedup.api.inputs import Inputs, Sources, as_names
from lshdedup.api.querying import Answer, Querier
from lshdedup.api.session import Session
from lshdedup.api.summary import Summary
from lshdedup.errors import LshdedupError, UsageError
from lshdedup.index.corpus import Skipped
from lshdedup.observer import Observer
from lshdedup.results.groups.model import Match
from lshdedup.settings import Options, Path, given_options
from lshdedup.sources.files.walk import Source
from lshdedup.stages.band import estimated, judged_pairs
from lshdedup.stages.forget import forget
from lshdedup.stages.lineup import Pairs
from lshdedup.stages.roles import BOTH
from lshdedup.stages.verify import GivenPairs

__all__ = ["Answer", "Index"]


class Index:
    """An index folder. Close it, or use it in a `with` block.

    Queries see the index as it was at the first of them, until this object changes it or is closed.
    `summary` and `skipped` tell of the latest call. Only `query` and `query_texts` are safe to call from
    several threads at once.
    """

    def __init__(self, path: Path, *, observer: Observer | None = None, **options: Unpack[Options]) -> None:
        given_options(options)
        self._path, self._observer, self._options = path, observer, options
        self._session: Session | None = None
        self._querier: Querier | None = None
        self._opening = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._session:
            self._session.close()
        self._session = self._querier = None

    @contextmanager
    def _next_session(self) -> Iterator[Session]:
        self.close()
        self._session = Session(self._path, self._options, self._observer)
        try:
            yield self._session
        except BaseException:
            self.close()
            raise

    @contextmanager
    def _changing(self, inputs: Inputs, rebuild: bool = False, will_plan: bool = True) -> Iterator[Session]:
        if rebuild and not inputs.sources:
            raise UsageError("--rebuild needs the sources to build from.")
        with self._next_session() as session:
            session.write(create=bool(inputs.sources), rebuild=rebuild)
            session.shingle(inputs, adopt=True, will_plan=will_plan)
            yield session
            session.stop_writing()

    def update(self, sources: Sources = (), *, files: Iterable[Path] = (), rebuild: bool = False) -> Summary:
        """Bring the sources up to date, with all that queries need. The options become the index's own."""
        with self._changing(Inputs.of(sources, files=files), rebuild) as session:
            session.sign(buckets=True)
        return self.summary()

    def forget(self, sources: Path | Iterable[Path]) -> Summary:
        """Take out sources, or folders and files inside them. They need not exist any more."""
        with self._next_session() as session:
            session.write(create=False)
            gone = list(map(Source.named, as_names(sources)))
            session.note(forget(session.writer, gone, session.context))
            if session.manifest.plan:
                session.sign(buckets=True)
            session.stop_writing()
        return self.summary()

    def _open_querier(self) -> Querier:
        with self._opening:
            if self._querier is None:
                with self._next_session() as session:
                    session.read(thorough=False)
                    self._require_plan(session, "update")
                    self._querier = Querier(session)
            return self._querier

    def query(self, text: str, *, top: int | None = None) -> list[Match]:
        """The neighbours of a text, best first. A set or a vector is given as a JSON array."""
        return list(next(self.query_texts([text], top=top)).matches)

    def query_texts(self, texts: Iterable[str], *, top: int | None = None) -> Iterator[Answer]:
        """An answer for each text, given before the next one is taken."""
        querier = self._open_querier()
        return (querier.answer_text(text, top) for text in texts)

    def query_files(self, sources: Path | Iterable[Path], *, top: int | None = None) -> Iterator[Answer]:
        """An answer for each document in files or folders."""
        return self._open_querier().answer_files(Inputs.of(as_names(sources)), top)

    def info(self, *, check: bool = False) -> dict[str, Any]:
        """Settings, counts and health, as `lshdedup info` prints them. `check` verifies every byte."""
        with self._next_session() as session:
            return describe(session, check)

    def shingle(self, sources: Sources, *, files: Iterable[Path] = (), rebuild: bool = False) -> Summary:
        """Stage 1."""
        with self._changing(Inputs.of(sources, files=files), rebuild, will_plan=False):
            pass
        return self.summary()

    def minhash(self) -> Summary:
        """Stage 2."""
        with self._changing(Inputs()) as session:
            session.sign(buckets=False)
            session.counts.clear()
        return self.summary()

    def band(self) -> Iterator[pa.RecordBatch]:
        """Stage 3: candidates in batches like those of `Search.pair_batches`, with `estimate`."""
        with self._next_session() as session:
            session.read(thorough=True)
            self._require_plan(session, "minhash")
            target = session.family.target
            session.counts["candidates"] = 0
            yield session.named(Pairs.joined([]), "estimate")
            if not session.corpus.count:
                return
            # Whoever spells out the bands and names no threshold wants all that they give.
            prune = target.is_planned or target.threshold is not None
            join = session.join(np.full(session.corpus.count, BOTH, np.uint8), estimates=True, prune=prune)
            for pairs in judged_pairs(join, estimated, session.context):
                session.count("candidates", len(pairs))
                yield session.named(pairs, "estimate")

    def verify(self, candidates: BinaryIO, name: str = "-") -> Iterator[pa.RecordBatch]:
        """Stage 4: of the pairs of ids in a stream of JSON Lines, those that reach the threshold."""
        with self._next_session() as session:
            session.read(thorough=True)
            given = GivenPairs(session.corpus, session.family, session.lineup, session.context)
            session.counts["pairs"] = 0
            yield session.named(Pairs.joined([]))
            for pairs in given.verified(candidates, name):
                session.count("pairs", len(pairs))
                yield session.named(pairs)
            session.counts |= {"candidates": given.candidates, "unusable_candidates": given.unusable}

    def _require_plan(self, session: Session, command: str) -> None:
        if session.manifest.plan is None:
            path = os.fsdecode(self._path)
            raise LshdedupError(
                f"the index {path} has no signatures yet. Run `lshdedup {command} --index {path}` first."
            )

    def _latest(self) -> Session:
        if self._session is None or not hasattr(self._session, "manifest"):
            with self._next_session() as session:
                session.read(thorough=False)
                return session
        return self._session

    def check_output(self, path: Path) -> None:
        """Raise an error if writing there would harm an input or the index."""
        self._latest().refuse_as_output(path)

    def summary(self) -> Summary:
        return self._latest().summary()

    def skipped(self) -> Iterator[Skipped]:
        """Each document that is not compared, with `id`, `reason` and `detail`."""
        return self._latest().skipped()
