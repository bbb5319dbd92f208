"""Reading the files that are new or have changed, and committing them as they come."""

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from lshdedup import arrays
from lshdedup.errors import LshdedupError, Reason
from lshdedup.families import family_for
from lshdedup.index.access import Writer
from lshdedup.index.catalog import READ_STATES, Catalog, State
from lshdedup.index.compaction import compact
from lshdedup.index.novelty import wholly_reported
from lshdedup.index.parts import MOST_ROWS
from lshdedup.request import Request
from lshdedup.sources.files.named import Source
from lshdedup.sources.records import WHOLE
from lshdedup.sources.versions import READER_VERSIONS
from lshdedup.stages.context import Checkpoints, Context
from lshdedup.stages.shingle.batches import Task, TaskReader
from lshdedup.stages.shingle.changes import Changes, find_changes
from lshdedup.stages.shingle.demand import Demand, Skimming
from lshdedup.stages.shingle.health import Failures
from lshdedup.stages.shingle.resuming import Pieces
from lshdedup.stages.shingle.shingling import PartMaker, TaskResult, make_parts, unread_part
from lshdedup.stages.shingle.tasks import are_plain, may_hold_records, plan_tasks

_LENGTH_SAMPLE = 1000
_SECOND = 10**9


@dataclass
class UpdateCounts:
    """What one run did."""

    files_read: int = 0
    files_removed: int = 0
    documents_read: int = 0
    left_out: Counter[str] = field(default_factory=Counter)


class _Update:
    """Reads the files that are due, and commits as it goes."""

    def __init__(
        self, writer: Writer, changes: Changes, context: Context, spooled: dict[str, str], demand: Demand
    ) -> None:
        self.demand, self.to_read = demand, changes.to_read
        self.writer, self.changes, self.context, self.spooled = writer, changes, context, spooled
        self.facts = changes.catalog.facts.copy()
        self.counts = UpdateCounts(0, changes.removed, 0, changes.left_out)
        self.failures = Failures(context.observer)
        self.pieces = Pieces(writer.manifest, changes.catalog)
        self.records_read = 0
        self.missing_field: str | None = None
        self.has_other_failures = False
        self.finished: list[np.ndarray] = []  # files since the last commit, and their spans
        self.spans: list[np.ndarray] = []
        self.started = time.time_ns()

    def tasks(self, most_bytes: int) -> Iterator[Task]:
        changes, jobs = self.changes, self.context.engine.jobs
        return self.pieces.still_to_do(
            plan_tasks(changes.catalog, self.to_read, changes.options, self.spooled, most_bytes, jobs)
        )

    def absorb(self, result: TaskResult) -> None:
        if not self.demand.inventory:
            self.report_failures(result, self.pieces.rows_before(result.task))
        self.writer.manifest, spans = self.pieces.add(result, self.writer.manifest)
        self.counts.documents_read += result.documents
        self.records_read += result.records
        if result.task.is_last:
            self.finish_files(result, spans)

    def finish_files(self, result: TaskResult, spans: np.ndarray) -> None:
        files, outcome = result.task.files, result.outcome
        # An edit within the same tick of the file system's clock would not show, so look again next time.
        changed = self.facts["changed"][files]
        tick = np.where(changed % _SECOND, _SECOND // 50, 2 * _SECOND)
        is_unsettled = np.abs(self.started - changed) < tick
        self.facts["state"][files] = np.where(is_unsettled, State.UNSETTLED, State.CURRENT)
        self.facts["state"][files if self.pieces.has_failed else files[outcome.failed]] = State.FAILED
        self.facts["format"][files] = outcome.formats
        self.facts["reader"][files] = outcome.readers
        self.facts["reader_version"][files] = np.array(READER_VERSIONS)[outcome.readers]
        self.facts["digest_low"][files], self.facts["digest_high"][files] = outcome.digests.T
        self.finished.append(files)
        self.spans.append(spans)
        self.counts.files_read += len(files)

    def report_failures(self, result: TaskResult, row_base: int) -> None:
        task = result.task

        def name_of(file: int, row: int) -> str:
            return task.name(file) + f":{row + row_base}" * bool(row)

        for file, row, problem in result.failures:
            name = name_of(file, row)
            if problem.reason == Reason.MISSING_FIELD and not row:
                message = f"{name}: {problem.detail}"
                if self.changes.catalog.sources[task.files[file]].as_py() in self.changes.references:
                    message += ". --against-text-field and --against-id-field name those of --against alone"
                if task.named[file]:
                    raise LshdedupError(message)
                self.missing_field = self.missing_field or message
            else:
                self.has_other_failures = True
            is_all_of_it = not row and not result.outcome.formats[file]
            if not (self.demand.any_file and is_all_of_it and not problem.reason.may_pass):
                self.failures.warn(name, problem, bool(self.changes.failed_before[task.files[file]]))
        for file, row, gap in result.gaps:
            self.failures.remark("gap", f"{name_of(file, row)} was read in part: {gap}")
        for remark in result.outcome.remarks:
            self.failures.remark("file", remark)
        self.failures.count(result.unlisted_failures)

    def commit(self) -> None:
        catalog = self.writer.catalog.with_spans(
            np.concatenate([np.empty(0, int), *self.finished]), self.spans
        )
        self.writer.catalog = replace(catalog, facts=self.facts.copy())
        self.finished, self.spans = [], []
        self.writer.commit()

    def usual_length(self, batch_bytes: int) -> int:
        """The commonest length among the first vectors or strings."""
        manifest = self.writer.manifest
        family, lengths = family_for(manifest.scheme, manifest.target), np.empty(0, np.int64)
        for task in self.tasks(batch_bytes):
            for batch in TaskReader(task, manifest.scheme.content, batch_bytes, self.context.workspace):
                found = family.length_of(batch.columns[3])
                lengths = np.concatenate([lengths, found[found > 0]])[:_LENGTH_SAMPLE]
                if len(lengths) == _LENGTH_SAMPLE:
                    return Counter(lengths.tolist()).most_common(1)[0][0]
        return Counter(lengths.tolist()).most_common(1)[0][0] if len(lengths) else 0

    def leave_documents_unread(self) -> None:
        """Only files that may hold records are still to be read afterwards."""
        may_be = may_hold_records(self.changes.catalog, self.to_read, self.changes.options)
        unread, self.to_read = self.to_read[~may_be], self.to_read[may_be]
        for some in arrays.slices(len(unread), MOST_ROWS):
            part, spans = unread_part(self.writer.folder, unread[some])
            self.writer.manifest = replace(self.writer.manifest, parts=(*self.writer.manifest.parts, part))
            self.spans.append(spans)
        self.facts["state"][unread] = State.CURRENT
        self.counts.files_read += len(unread)
        self.counts.documents_read += len(unread)

    def skim(self, skimmer: Skimming, maker: PartMaker, batch_bytes: int) -> None:
        """What the skimmer does not finish is still to be read afterwards."""
        catalog, options, engine = self.changes.catalog, self.changes.options, self.context.engine
        small = self.to_read[self.facts["size"][self.to_read] <= batch_bytes]
        chosen = skimmer.chosen(catalog, small[are_plain(catalog, small, options, self.spooled)])
        tasks = plan_tasks(catalog, chosen, options, self.spooled, batch_bytes, engine.jobs)
        for result in engine.map(skimmer, maker, (task for task in tasks if task.piece == WHOLE), ahead=8):
            self.absorb(result)
            self.context.observer.advance(int(self.facts["size"][result.task.files].sum()))
        self.to_read = self.to_read[self.facts["state"][self.to_read] == State.UNREAD]

    def run(self, activity: str = "Reading") -> None:
        writer, context = self.writer, self.context
        scheme = writer.manifest.scheme
        is_bulky = scheme.metric == "hamming" or (scheme.is_shingled and scheme.window.unit == "char")
        batch_bytes = context.part_bytes // (3 if is_bulky else 1)
        if scheme.needs_length:
            writer.manifest = replace(
                writer.manifest, scheme=replace(scheme, length=self.usual_length(1 << 20))
            )
        family = self.demand.encoder or family_for(writer.manifest.scheme, writer.manifest.target)
        digests, ignored = self.demand.digests, writer.manifest.ignored
        maker = context.engine.share(
            PartMaker(family, writer.folder, context.workspace, batch_bytes, digests, ignored)
        )
        context.observer.begin(activity, int(self.facts["size"][self.to_read].sum()), "B")
        if self.demand.skimmer:
            self.skim(self.demand.skimmer, maker, batch_bytes)
        checkpoints = Checkpoints()
        # Results are small, so one slow document need not hold up the tasks behind it.
        for result in context.engine.map(make_parts, maker, self.tasks(batch_bytes), ahead=8):
            self.absorb(result)
            context.observer.advance(result.task.weight)
            # A commit drops the parts that nothing names, such as a failed file's earlier pieces.
            if writer.folder.is_kept and not self.pieces.has_failed and checkpoints.is_due():
                self.commit()
                checkpoints.done()
        context.workspace.release_buffers()

    def check_fields(self) -> None:
        """In a folder, one file without the field is skipped. If none has it, the call was wrong."""
        asked = any(reading.names_a_field for reading, _ in self.changes.options)
        is_read = np.isin(self.facts["state"], READ_STATES)
        has_records = self.records_read or self.facts["format"][is_read].any()
        is_everything = len(self.changes.to_read) == len(self.facts) and not self.counts.documents_read
        if (
            self.missing_field
            and not has_records
            and (asked or (is_everything and not self.has_other_failures))
        ):
            raise LshdedupError(self.missing_field)


def _noting_reported(writer: Writer, context: Context) -> Catalog:
    """Before files are read again for a newer reader, note which of them `--new` has nothing to say of."""
    catalog = writer.catalog
    if not (is_outdated := catalog.is_outdated).any():
        return catalog
    facts = catalog.facts.copy()
    facts["was_reported"] |= is_outdated & wholly_reported(writer, context.workspace)
    return replace(catalog, facts=facts)


def update_index(
    writer: Writer,
    sources: Sequence[Source],
    request: Request,
    spooled: dict[str, str],
    demand: Demand,
    context: Context,
) -> UpdateCounts:
    context.observer.begin("Listing files", 0, "")
    changes = find_changes(
        sources, _noting_reported(writer, context), writer.manifest, request, spooled, demand.inventory
    )
    update = _Update(writer, changes, context, spooled, demand)
    known = set(writer.manifest.passed_over)
    for entry in changes.passed_over:
        if Reason(entry[2]).is_failure:
            update.failures.warn(entry[1], f"{entry[2]}: {entry[3]}", entry in known)
    writer.catalog = changes.catalog
    writer.manifest = replace(writer.manifest, options=changes.options, passed_over=changes.passed_over)
    if demand.bytes_only:
        update.leave_documents_unread()
    if len(update.to_read) and not demand.inventory:
        update.run()
        update.check_fields()
    update.failures.sum_up()
    writer.manifest = replace(writer.manifest, unfinished=None)
    update.commit()
    if writer.folder.is_kept:
        compact(writer, context.part_bytes)
    return update.counts


def read_again(
    writer: Writer, files: np.ndarray, demand: Demand, context: Context, spooled: dict[str, str] | None = None
) -> None:
    """Replace what was skimmed of these files by all that they hold now."""
    changes = Changes.of_reading(files, writer.catalog, writer.manifest)
    update = _Update(writer, changes, context, spooled or {}, demand)
    update.run("Reading documents" if demand.inventory else "Reading candidates")
    update.failures.sum_up()
    update.commit()
