"""Warning of a run that did less than its user may think."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from lshdedup import arrays
from lshdedup.errors import LshdedupError, Reason, UsageError
from lshdedup.index.catalog import FORMATS
from lshdedup.pipeline import Pipeline
from lshdedup.request.settings import REFERENCE_FIELDS, ROLES, flag, parse_command
from lshdedup.results.filter.omissions import first_few
from lshdedup.results.originals import Originals
from lshdedup.sources.files.globs import matches_below
from lshdedup.sources.files.named import is_stream
from lshdedup.sources.inputs import Inputs
from lshdedup.sources.records import RecordFile
from lshdedup.sources.versions import READERS

_FIELDS = ("text_fields", "id_field", *REFERENCE_FIELDS)
_MOST_SAMPLED = 8
_DECODED = (
    "text",
    "html",
    "mail",
    "rtf",
    "jsonl",
    "json",
    "csv",
    "mbox",
    "lines",
    "command",
    "warc",
    "notebook",
)


def _first_files(pipeline: Pipeline) -> Iterator[RecordFile]:
    """The first file of records of a few sources, as far as they are still at hand."""
    catalog, originals = pipeline.corpus.catalog, Originals.of(pipeline.shingled)
    files = np.flatnonzero(catalog.has_columns)
    sources = arrays.take(catalog.sources, files)
    for file in files[np.unique(arrays.positions_in(sources, sources))][-_MOST_SAMPLED:].tolist():
        with suppress(LshdedupError):
            yield originals.record_file(file)


def _fields_hold_pages(pipeline: Pipeline) -> bool:
    from lshdedup.sources.records.pages import pages_in

    return any(pages_in(column) for file in _first_files(pipeline) for column in file.first_texts())


def speakers_in(pipeline: Pipeline) -> set[str]:
    return {speaker for file in _first_files(pipeline) for speaker in file.speakers()}


def check_roles(pipeline: Pipeline) -> None:
    if not (asked := set(map(ROLES.get, pipeline.request.role))):
        return
    speakers, warn = speakers_in(pipeline), pipeline.run.observer.warn
    if not speakers:
        warn("--role has no effect: no --text-field holds a chat.")
    elif not speakers & asked and not pipeline.corpus.columns("size")[0].any():
        listed = first_few(sorted(map(repr, speakers)))
        raise UsageError(
            f"no turn has that --role: the speakers are {listed}. Choose another, or leave it out."
        )
    elif unknown := sorted(map(repr, speakers - ROLES.keys())):
        warn(f"--role leaves out the turns of speakers that it does not know: {first_few(unknown)}.")


def _idle_options(pipeline: Pipeline, inputs: Inputs) -> Iterator[tuple[tuple[str, ...], str]]:
    """Options that would have no effect on this run, and why."""
    scheme, facts = pipeline.shingled.manifest.scheme, pipeline.corpus.catalog.facts
    if not scheme.is_shingled:
        yield ("shingle", "min_words"), "only texts are cut into shingles, and not for --metric hamming"
    if scheme.metric != "jaccard":
        yield ("sketch",), "it goes with --metric jaccard"
    if scheme.fields == 1:
        yield ("each_field",), "it goes with several --text-field"
    if pipeline.run.index is None:
        yield ("wait",), "it goes with --index"
    if not (inputs.all and len(facts)):
        return
    if FORMATS.index("workbook") not in facts["format"]:
        yield ("sheet",), "no source is a workbook"
    if inputs.documents is not None and len(inputs.all) == 1:
        yield ("text_fields", "id_field", "read_as", "encoding"), "the documents are given as ids and texts"
        return
    has_pages = np.isin(facts["reader"], list(map(READERS.index, (None, "html", "mail", "warc")))).any()
    if pipeline.request.main_content and not (has_pages or _fields_hold_pages(pipeline)):
        yield ("main_content",), "no source is a web page"
    if not facts["format"].any():
        yield _FIELDS, "no source is a file of records, so each file is one document"
    elif np.isin(facts["format"], [0, FORMATS.index("lines"), FORMATS.index("mbox")]).all():
        yield _FIELDS, "lines and mail have no fields to compare"
    elif np.isin(facts["format"], [0, FORMATS.index("warc")]).all():
        yield ("text_fields", "against_text_fields"), "a web archive has no fields to compare"
    if facts["reader"].all() and not np.isin(facts["reader"], list(map(READERS.index, _DECODED))).any():
        yield ("encoding",), "these formats name their own encoding"
    if facts["named"].all() and not any(is_stream(each.path) for each in inputs.all):
        yield (
            ("include", "exclude", "hidden", "follow_links"),
            "it applies inside folders, and no source is one",
        )


def warn_of_idle_options(pipeline: Pipeline, inputs: Inputs) -> None:
    request, counts = pipeline.request, pipeline.shingled.counts
    _warn_of_idle_commands(pipeline)
    check_roles(pipeline)
    for names, why in _idle_options(pipeline, inputs):
        for name in (name for name in names if request.asks_for(name) and getattr(request, name)):
            is_repeated = pipeline.run.index is not None and not (counts and counts.files_read)
            pipeline.run.observer.warn(f"{flag(name)} has no effect: {why}.", is_repeated)


def _warn_of_idle_commands(pipeline: Pipeline) -> None:
    names = pipeline.corpus.catalog.names
    for glob, _ in map(parse_command, pipeline.request.extract_with):
        if not any(matches_below((glob,), name.as_py(), 0) for name in names):
            message = f"--extract-with {glob!r} has no effect: no file's name matches."
            pipeline.run.observer.warn(message, pipeline.run.index is not None)


def warn_if_nothing_is_compared(
    pipeline: Pipeline, is_comparable: np.ndarray, is_reference: np.ndarray
) -> None:
    """Or "no duplicates" would pass for an answer."""
    sides = {"the sources": ~is_reference, "--against": is_reference}
    passed_over = Counter(Reason(entry[2]) for entry in pipeline.shingled.manifest.passed_over)
    for name, side in sides.items():
        if not (is_comparable & side).any():
            reasons = pipeline.corpus.reason_counts(but=~side)
            reasons += passed_over if not is_comparable.any() and name == "the sources" else Counter()
            if why := ", ".join(f"{count:,} {reason}" for reason, count in reasons.most_common()):
                pipeline.run.observer.warn(
                    f"nothing was compared: every document in {name} was skipped ({why})."
                )
