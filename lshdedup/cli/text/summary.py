"""A run's summary in a few lines."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from lshdedup import Summary
from lshdedup.api.summary import PassageSummary, StripSummary
from lshdedup.cli.terminal import counted, printable, size_text
from lshdedup.errors import Reason
from lshdedup.system import shell

_FLAGS_FOR = {
    "hidden": "hidden (--hidden reads them)",
    "listed folder": "listed folder (name it as a source to read it)",
}


def tallies(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count:,} {_FLAGS_FOR.get(name, name)}" for name, count in counts.items())


def plan_text(plan: Mapping[str, Any]) -> str:
    is_banded = plan["construction"] == f"and:{plan['rows']},or:{plan['bands']}"
    shape = (
        f"{counted(plan['bands'], 'band')} of {counted(plan['rows'], 'row')}"
        if is_banded
        else plan["construction"]
    )
    return f"{shape}, recall {math.floor(plan['recall'] * 10_000) / 10_000:g} at the threshold"


def _promise(plan: Mapping[str, Any]) -> str:
    if plan["recall"] == 1:
        return "find every pair at the threshold"
    share = math.floor(plan["recall"] * 1000) / 10
    return f"find {share:g}% of the pairs right at the threshold, and more of the closer ones"


def _documents_line(summary: Summary, has_index: bool) -> str:
    documents = counted(summary.documents, "document") if summary.documents else "no documents"
    if not has_index:
        return f"Read {documents} from {counted(summary.files, 'file')}."
    line = f"The index holds {documents} from {counted(summary.files, 'file')}."
    if summary.files_read is not None:
        line += f" This run read {counted(summary.files_read, 'file')}"
        line += f" and removed {summary.files_removed:,}." if summary.files_removed else "."
    return line if summary.new_documents is None else f"{line} New documents: {summary.new_documents:,}."


def _result_line(summary: Summary) -> str:
    closeness = (
        f"at {'' if summary.weights == 'none' else 'weighted '}similarity {summary.threshold:g} or more"
        if summary.threshold
        else f"within distance {summary.max_distance or 0:g}"
    )
    if summary.fields:
        closeness = f"at a score of {summary.threshold:g} or more"
    if summary.contained:
        closeness = f"with a share of {summary.threshold:g} or more contained"
    if equality := next((what for what in ("bytes", "text") if what in summary.same), None):
        closeness = f"with the same {equality}"
    if others := [what.removeprefix("field:") for what in summary.same if what not in ("bytes", "text")]:
        closeness += f" {'and' if equality else 'with the same'} {' and '.join(others)}"
    if summary.duplicates:
        found = f"{counted(summary.duplicates, 'duplicate')} ({size_text(summary.duplicate_bytes or 0)})"
        found += f" in {counted(summary.groups or 0, 'group')}"
        was_search = (
            summary.plan
            or summary.fields
            or equality
            or summary.contained
            or summary.best
            or summary.weights != "none"
        )
        return f"Found {found} {closeness}" if was_search else f"The groups name {found}"
    if summary.pairs:
        among = f" among {counted(summary.candidates, 'candidate')}" if summary.candidates else ""
        return f"Found {counted(summary.pairs, 'pair')} {closeness}{among}"
    if summary.skipped and not summary.documents:
        return "Compared nothing"
    if summary.pairs is not None or summary.duplicates is not None:
        return f"Found no {'' if summary.new_documents is None else 'new '}duplicates {closeness}"
    return "Done" if summary.candidates is None else f"Found {counted(summary.candidates, 'candidate pair')}"


def _field_lines(summary: Summary) -> Iterator[str]:
    how = "learnt from the data" if summary.learnt else "fixed, as there are too few rows to learn from"
    yield f"Compared field by field: similarity is a score from 0 to 1, with weights that are {how}."
    worth = (
        f"{each['name']}{'' if each['against'] in (None, each['name']) else ' = ' + each['against']} "
        f"{each['agrees']:+.1f}/{each['differs']:+.1f}"
        for each in sorted(summary.fields, key=lambda each: each["differs"] - each["agrees"])
    )
    yield printable(f"Worth, if the same/different: {', '.join(worth)}.")
    if ignored := [f"{name} ({why})" for name, why in summary.ignored_fields.items()]:
        yield printable(f"Ignored: {', '.join(ignored)}.")


def _passage_lines(summary: PassageSummary) -> Iterator[str]:
    length = counted(summary.min_length, "word")
    if summary.common_passages:
        yield (
            f"Left out {counted(summary.common_passages, 'passage')} that more than {summary.common:,} "
            "documents hold. A higher --common includes them. If they still show in pairs, --ignore them."
        )
    if summary.duplicates:
        dropped = f"{counted(summary.duplicates, 'document')} ({size_text(summary.duplicate_bytes or 0)})"
        result = f"Dropped {dropped} for a run of {length} from {counted(summary.groups or 0, 'reference')}"
    elif summary.duplicates is not None:
        result = f"No document shares a run of {length} with the references"
    elif summary.pairs:
        passages = counted(summary.passages or 0, "passage")
        result = f"Found {passages} of {length} or more in {counted(summary.pairs, 'pair')}"
    else:
        result = f"Found no shared passage of {length} or more" if summary.documents else "Compared nothing"
    yield f"{result}, in {summary.seconds:.1f} s."


def summary_lines(summary: Summary, has_index: bool, shows_bands: bool) -> Iterator[str]:
    yield _documents_line(summary, has_index)
    if summary.skipped:
        yield f"Skipped {summary.skipped:,}: {tallies(summary.skipped_by_reason)}. --stats FILE lists each."
    if summary.partly_read:
        yield f"Read {summary.partly_read:,} only in part. Nothing but an exact copy goes in favour of those."
    if summary.left_out:
        yield f"Left out: {tallies(summary.left_out)}."
    if summary.unusable_candidates:
        yield f"Skipped {counted(summary.unusable_candidates, 'line')}: no pair, or an unknown id."
    if summary.fields:
        yield from _field_lines(summary)
    if chosen := summary.chosen:
        yield from [f"Chose {printable(shell.joined(chosen['flags']))}"] if chosen["flags"] else ()
        yield chosen["reason"]
    if summary.plan:
        yield f"Plan: {plan_text(summary.plan) if shows_bands else _promise(summary.plan)}."
    if isinstance(summary, StripSummary):
        lines = f"{counted(summary.common_lines, 'line')} that more than {summary.common:,} documents hold"
        yield f"Stripped {counted(summary.stripped, 'document')} of {lines}, in {summary.seconds:.1f} s."
    elif isinstance(summary, PassageSummary):
        yield from _passage_lines(summary)
    else:
        yield f"{_result_line(summary)}, in {summary.seconds:.1f} s."
    if summary.parts:
        parts = (f"{name} {own['documents']:,} ({own['share']:.1%})" for name, own in summary.parts.items())
        yield f"Split into {', '.join(parts)}, with each group in one part."
    if summary.kept_pairs:
        yield f"Left out {counted(summary.kept_pairs, 'kept pair')}, as --decisions says."
    if summary.changed_since_review:
        yield f"Kept {counted(summary.changed_since_review, 'duplicate')} that the review no longer covers."
    if summary.spared:
        yield (
            f"Spared {counted(summary.spared, 'document')} in archives, or with pictures, comments or "
            "other extras that the keeper lacks. --text-only disregards extras."
        )
    yield from (f"Hint: {printable(hint)}" for hint in summary.hints)


def strict_line(summary: Summary) -> str | None:
    """Why `--strict` fails, if it does."""
    counts = {
        reason: count for reason, count in summary.skipped_by_reason.items() if Reason(reason).is_failure
    }
    counts |= {"read in part": summary.partly_read, "unusable candidate": summary.unusable_candidates or 0}
    faults = {name: count for name, count in counts.items() if count}
    return (
        f"--strict: not everything could be read ({tallies(faults)}). --stats FILE has more."
        if faults
        else None
    )
