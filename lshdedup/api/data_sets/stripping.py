"""Taking the lines that many records share out of all of them."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, BinaryIO, Unpack

import pyarrow as pa

from lshdedup import arrays
from lshdedup.api.cautions import check_roles
from lshdedup.api.keywords import Options
from lshdedup.api.outputs import check_copy, name_or_stream, writer_of_copy
from lshdedup.api.passages.word_search import WordSearch
from lshdedup.api.search.frames import documents_of, frame_of
from lshdedup.api.statistics import by_source
from lshdedup.api.summary import PassageSummary, StripSummary
from lshdedup.index.corpus import text_of
from lshdedup.observer import Observer
from lshdedup.pipeline import Pipeline
from lshdedup.request import request_of
from lshdedup.request.settings import Path, Scheme, Target
from lshdedup.results.strip.common import CommonLines
from lshdedup.results.strip.cutting import Cutter
from lshdedup.results.strip.lines import LineEncoder
from lshdedup.results.strip.stripping import Stripping
from lshdedup.sources.frames.kinds import Frame, Objects
from lshdedup.sources.inputs import Inputs, Sources
from lshdedup.sources.records.fields import WantedFields

_LEAST_WORDS, _MOST_HOLDERS = 5, 10


class LineSearch(WordSearch):
    def __init__(
        self,
        sources: Sources = (),
        *,
        min_length: int | None = None,
        common: int | None = None,
        files: Iterable[Path] = (),
        observer: Observer | None = None,
        **options: Unpack[Options],
    ) -> None:
        request = request_of("strip", options, min_length=min_length, common=common)
        super().__init__(Inputs.of(sources, (), files), request, observer)
        self._length, self._most = request.min_length or _LEAST_WORDS, request.common or _MOST_HOLDERS

    @cached_property
    def _compared(self) -> tuple[Pipeline]:
        scheme = Scheme(shingle="word:1", min_words=self._min_words)
        check_roles(read := self._read(self._inputs, LineEncoder(scheme, Target(), self._length)))
        return (read,)

    @cached_property
    def _common(self) -> CommonLines:
        corpus = self._compared[0].corpus
        common = CommonLines.of(corpus, self._most, self._run.context)
        if len(common.emptied):
            self._run.observer.warn(
                f"some records lose every line of {self._length} words or more ({len(common.emptied):,}, "
                f"such as {corpus.id_texts(common.emptied[:1])[0]}). If they are copies of one another, "
                "none keeps the text: run `lshdedup filter --same text` first."
            )
        return common

    def check_strip(self, output: Path | BinaryIO) -> None:
        check_copy(
            output, self._inputs, self._request, self._compared[0] if "_compared" in vars(self) else None
        )

    def strip(self, output: Path | BinaryIO) -> Iterator[pa.RecordBatch]:
        """Write the sources without their common lines. Returns each `line`, with its `count`."""
        self.check_strip(target := name_or_stream(output))
        writer = writer_of_copy(target, self._compared[0], self._inputs)
        writer.require_whole("strip")
        writer.write(Stripping(writer.originals, self._common), target)
        return self._common.log(writer.originals)

    def stripped(self, frame: Frame) -> Any:
        documents_of(self._compared[0].corpus, frame)  # which refuses a table that cannot be read
        wanted = WantedFields.of(self._request.reading)
        if frame.is_column and wanted.columns.isdisjoint(frame.names):
            wanted = replace(wanted, fields=(frame.names[0],))
        cutter, changed = Cutter(self._common.hashes, wanted), dict[str, Any]()
        for name in wanted.columns.intersection(frame.names) if frame.count else ():
            if isinstance(column := frame.column(name), Objects):
                changed[name] = cutter.objects(name, column.values)
            else:
                chunks = (
                    chunk
                    for rows in arrays.slices(frame.count, 1 << 15)
                    for chunk in pa.chunked_array(column(rows)).chunks
                )
                changed[name] = pa.chunked_array([cutter.column(name, chunk) for chunk in chunks])
        return frame.with_values(changed)

    def statistics(self) -> dict[str, Any]:
        return {"sources": by_source(self._compared[0].corpus, self._inputs, stripped=self._common.holders)}

    def summary(self) -> PassageSummary:
        summary, found = replace(super().summary(), common=self._most), self._common
        return StripSummary(**vars(summary), common_lines=len(found.counts), stripped=len(found.holders))


def strip(
    sources: Any,
    output: Path | BinaryIO | None = None,
    *,
    min_length: int = _LEAST_WORDS,
    common: int = _MOST_HOLDERS,
    observer: Observer | None = None,
    **options: Unpack[Options],
) -> Any:
    """The table, with no line of `min_length` words or more that more than `common` of its texts hold.

    With `output`, the sources are paths, the copy goes there, and each `line` is returned with its `count`.
    """
    frame = frame_of(sources, options) if output is None else None
    job = LineSearch(frame or sources, min_length=min_length, common=common, observer=observer, **options)
    if output is None:
        assert frame
        with job:
            return job.stripped(frame)
    job.check_strip(output)
    with job:
        rows = (row for batch in job.strip(output) for row in batch.to_pylist())
        return [row | {"line": text_of(row["line"])} for row in rows]
