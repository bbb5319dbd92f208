"""A kept index: bringing it up to date, asking it for neighbours, and running one stage at a time."""

import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, BinaryIO, Literal, Self, Unpack

import pyarrow as pa

from lshdedup.api.cautions import warn_of_idle_options
from lshdedup.api.index.describing import describe
from lshdedup.api.index.querying import Answer, Querier
from lshdedup.api.keywords import Options
from lshdedup.api.outputs import refuse_as_output
from lshdedup.api.summarising import skipped_documents, summarise
from lshdedup.api.summary import Summary
from lshdedup.errors import LshdedupError
from lshdedup.index.access import Writer
from lshdedup.index.corpus import Skipped
from lshdedup.observer import Observer
from lshdedup.pipeline import Pipeline, read_index, read_sources
from lshdedup.request import request_of
from lshdedup.request.making import extended
from lshdedup.request.settings import Path
from lshdedup.results.groups.model import Match
from lshdedup.results.pair_table import pair_tables
from lshdedup.run import Run
from lshdedup.sources.files.named import Source
from lshdedup.sources.inputs import Inputs, Sources, as_names
from lshdedup.stages.band import every_candidate
from lshdedup.stages.minhash import store_signatures, stored_layout
from lshdedup.stages.minhash.layout import Layout
from lshdedup.stages.shingle import Shingled
from lshdedup.stages.shingle.demand import Demand
from lshdedup.stages.shingle.forget import forget
from lshdedup.stages.verify.given import GivenPairs

__all__ = ["Answer", "Index"]


class Index:
    """An index folder. Close it, or use it in a `with` block.

    Queries see the index as it was at the first of them, until this object changes it or is closed.
    `summary` and `skipped` tell of the latest call. Only `query` and `query_texts` are safe to call from
    several threads at once.
    """

    def __init__(self, path: Path, *, observer: Observer | None = None, **options: Unpack[Options]) -> None:
        self._request, self._observer = request_of("index", options, index=path), observer
        self._run: Run | None = None
        self._pipeline: Pipeline | None = None
        self._layout: Layout | None = None  # that the latest call used
        self._querier: Querier | None = None
        self._opening = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._run:
            self._run.close()
        self._run = self._pipeline = self._layout = self._querier = None

    @contextmanager
    def _next_run(self) -> Iterator[Run]:
        self.close()
        self._run = Run(self._request, self._observer)
        try:
            yield self._run
        except BaseException:
            self.close()
            raise

    @contextmanager
    def _reading(self, thorough: bool) -> Iterator[Pipeline]:
        with self._next_run() as run:
            self._pipeline = Pipeline.of(run, read_index(run, thorough))
            yield self._pipeline

    def _signed(self, shingled: Shingled, writer: Writer, run: Run, buckets: bool = True) -> Shingled:
        signed = store_signatures(shingled, writer, run.context, buckets)
        self._layout = signed.layout
        return signed.shingled

    def _change(
        self, inputs: Inputs, rebuild: bool, until: Literal["shingles", "signatures", "buckets"]
    ) -> Summary:
        inputs.check_rebuild(rebuild)
        with self._next_run() as run:
            writer = run.open_writer(create=bool(inputs.sources), rebuild=rebuild)
            shingled = read_sources(
                run, writer, inputs, Demand(adopts_target=True, will_plan=until != "shingles")
            )
            warn_of_idle_options(Pipeline.of(run, shingled), inputs)
            if until != "shingles":
                shingled = self._signed(shingled, writer, run, buckets=until == "buckets")
            # Stage 2 names no files to tell of.
            self._pipeline = Pipeline.of(
                run, replace(shingled, counts=None) if until == "signatures" else shingled
            )
            run.release(writer)
        return self.summary()

    def update(self, sources: Sources = (), *, files: Iterable[Path] = (), rebuild: bool = False) -> Summary:
        """Bring the sources up to date, with all that queries need. The options become the index's own."""
        return self._change(Inputs.of(sources, files=files), rebuild, until="buckets")

    def forget(self, sources: Path | Iterable[Path]) -> Summary:
        """Take out sources, or folders and files inside them. They need not exist any more."""
        with self._next_run() as run:
            writer, gone = run.open_writer(create=False), list(map(Source.named, as_names(sources)))
            shingled = forget(writer, gone, run.context)
            self._pipeline = Pipeline.of(
                run, self._signed(shingled, writer, run) if writer.manifest.plan else shingled
            )
            run.release(writer)
        return self.summary()

    def _open_querier(self, same: Sequence[str]) -> Querier:
        with self._opening:
            if self._querier is None:
                with self._reading(thorough=False) as pipeline:
                    self._querier = Querier(pipeline)
            if not (same or self._querier.lookup):
                try:
                    self._layout = (
                        None if self._request.contained else self._stored_layout(self._latest(), "update")
                    )
                    self._querier.open_lookup(self._layout)
                except BaseException:
                    self.close()
                    raise
            return self._querier

    def query(
        self, text: str, *, top: int | None = None, explain: bool = False, same: Sequence[str] = ()
    ) -> list[Match]:
        """The neighbours of a text, best first. A set or a vector is given as a JSON array."""
        return list(next(self.query_texts([text], top=top, explain=explain, same=same)).matches)

    def query_texts(
        self, texts: Iterable[str], *, top: int | None = None, explain: bool = False, same: Sequence[str] = ()
    ) -> Iterator[Answer]:
        """An answer for each text, given before the next one is taken."""
        querier = self._open_querier(same)
        return (querier.answer_text(text, top, explain, same) for text in texts)

    def query_files(
        self,
        sources: Path | Iterable[Path],
        *,
        top: int | None = None,
        explain: bool = False,
        same: Sequence[str] = (),
    ) -> Iterator[Answer]:
        """An answer for each document in files or folders. With `same`, bytes or text, any file will do."""
        return self._open_querier(same).answer_files(Inputs.of(as_names(sources)), top, explain, same)

    def info(self, *, check: bool = False) -> dict[str, Any]:
        """Settings, counts and health, as `lshdedup info` prints them. `check` verifies every byte."""
        with self._next_run() as run:
            described, self._pipeline = describe(run, check)
            return described

    def shingle(self, sources: Sources, *, files: Iterable[Path] = (), rebuild: bool = False) -> Summary:
        """Stage 1."""
        return self._change(Inputs.of(sources, files=files), rebuild, until="shingles")

    def minhash(self) -> Summary:
        """Stage 2."""
        return self._change(Inputs(), False, until="signatures")

    def band(self) -> Iterator[pa.RecordBatch]:
        """Stage 3: candidates in batches like those of `Search.pair_batches`, with `estimate`."""
        extended(self._request, "band")
        with self._reading(thorough=True) as pipeline:
            self._stored_layout(pipeline, "minhash")
            self._layout = pipeline.layout if pipeline.corpus.count else None
            found = every_candidate(pipeline.signed, pipeline.run.context) if self._layout else ()
            for table in pair_tables(pipeline.corpus, pipeline.family, found, value_name="estimate"):
                pipeline.run.count("candidates", len(table))
                yield table

    def verify(self, candidates: BinaryIO, name: str = "-") -> Iterator[pa.RecordBatch]:
        """Stage 4: of the pairs of ids in a stream of JSON Lines, those that reach the threshold."""
        with self._reading(thorough=True) as pipeline:
            run, corpus, family = pipeline.run, pipeline.corpus, pipeline.family
            given = GivenPairs(corpus, family, run.context)
            for table in pair_tables(corpus, family, given.verified(candidates, name)):
                run.count("pairs", len(table))
                yield table
            run.counts |= {"candidates": given.candidates, "unusable_candidates": given.unusable}

    def _stored_layout(self, pipeline: Pipeline, command: str) -> Layout:
        if (layout := stored_layout(pipeline.shingled.manifest)) is None:
            path = self._request.index
            raise LshdedupError(
                f"the index {path} has no signatures yet. Run `lshdedup {command} --index {path}` first."
            )
        return layout

    def _latest(self) -> Pipeline:
        if self._pipeline is None:
            with self._reading(thorough=False) as pipeline:
                return pipeline
        return self._pipeline

    def check_output(self, path: Path) -> None:
        """Raise an error if writing there would harm an input or the index."""
        refuse_as_output(path, self._latest())

    def summary(self) -> Summary:
        return summarise(self._latest(), self._layout)

    def skipped(self) -> Iterator[Skipped]:
        """Each document that is not compared, with `id`, `reason` and `detail`."""
        return skipped_documents(self._latest())
