"""`tidy`: list every file, read the bytes of twins and the `texts` of documents, and plan."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, Self, Unpack

import numpy as np

from lshdedup import arrays
from lshdedup.api.keywords import Options
from lshdedup.api.outputs import refuse_as_output
from lshdedup.api.summarising import summarise
from lshdedup.api.summary import Summary
from lshdedup.api.tidy.texts import Texts
from lshdedup.errors import Reason, UnreadableError, UsageError
from lshdedup.index.corpus import Skipped
from lshdedup.index.files import StoredFile
from lshdedup.observer import MOST_WARNINGS, Observer
from lshdedup.pipeline import read_sources
from lshdedup.request.making import request_of
from lshdedup.request.settings import Path
from lshdedup.results.decisions.file import add_lines, decided_groups
from lshdedup.results.quarantine import quarantine
from lshdedup.results.tidy.copies import Copies
from lshdedup.results.tidy.decided import Decided, accepted
from lshdedup.results.tidy.drive import Drive, File
from lshdedup.results.tidy.model import Plan
from lshdedup.results.tidy.planning import plan_of
from lshdedup.results.tidy.reading import listed_files, read_archives, read_contents
from lshdedup.results.tidy.told import Told
from lshdedup.run import Run
from lshdedup.sources.files.named import is_stream
from lshdedup.sources.inputs import Inputs, as_names
from lshdedup.stages.shingle.demand import Demand
from lshdedup.storage import local_folder
from lshdedup.system.paths import real_path


def _stored(file: StoredFile | None) -> np.ndarray:
    return arrays.to_numpy(file.column) if file else np.empty(0, np.uint64)


class Tidying:
    """`tidy` step by step, for a caller that must deliver the plan before it counts as told."""

    plan: Plan

    def __init__(
        self,
        folders: Path | Iterable[Path],
        *,
        to: Path | None = None,
        prefer: Sequence[str] = (),
        index: Path | None = None,
        new: bool = False,
        observer: Observer | None = None,
        **options: Unpack[Options],
    ) -> None:
        self._request = request_of("tidy", options, prefer=prefer, index=index, new=new)
        self._to = None if to is None else local_folder(to, "the quarantine")
        if self._to is not None and self._request.accept:
            raise UsageError("--accept keeps all that is listed, and --to moves it. Leave one out.")
        names = [local_folder(name, "what is tidied") for name in as_names(folders)]
        if not names or any(map(is_stream, names)):
            raise UsageError("Name a folder to tidy.")
        self._inputs, self._run = Inputs.of(names), Run(self._request, observer)
        self._skipped: dict[File, Skipped] = {}

    def __enter__(self) -> Self:
        try:
            self.plan = self._planned()
        except BaseException:
            self._run.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._run.close()

    def _planned(self) -> Plan:
        run, request, roots = self._run, self._request, [source.path for source in self._inputs.sources]
        writer = self._writer = run.open_writer(create=True, rebuild=request.rebuild)
        listed = read_sources(run, writer, self._inputs, Demand(inventory=True))
        files = listed_files(listed, roots)
        told = self._told = Told(_stored(writer.manifest.told).tolist()) if request.new else None

        archives = read_archives(files, roots, request.reading.max_size, run.context, self._skip)
        sizes = [member.size for members in archives.values() for member in members if member.digest]
        known = _stored(writer.manifest.digests).reshape(-1, 3)
        self._remember("digests", read_contents(files, sizes, known, listed, run.context, self._skip).ravel())
        drive = Drive(files, roots, request.prefer, bool(request.hidden))
        for glob in drive.idle_preferences():
            self._warn(f"--prefer {glob} favours no file. Check it against their paths.", glob)
        texts = Texts.read(drive, run, writer, self._skip)
        self._pipeline = replace(
            texts.pipeline, shingled=replace(texts.pipeline.shingled, counts=listed.counts)
        )

        links = (name for _, name, reason, _ in writer.manifest.passed_over if reason == Reason.LINK)
        decided = Decided(decided_groups(request.decisions, request.accept), files)
        copies = Copies(drive, set(map(real_path, links)), decided)
        plan = plan_of(
            drive, copies, archives, texts.families(drive, told, decided), told, self._to is not None
        )
        self._files, self._texts, self._drive = files, texts, drive
        run.counts |= {
            "groups": len(plan.copies),
            "duplicates": sum(len(group.duplicates) for group in plan.copies),
            "duplicate_bytes": plan.freed,
            "spared": sum(len(group.spared) for group in plan.copies),
        }
        return plan

    def _warn(self, message: str, *facts: object) -> None:
        self._run.observer.warn(message, repeated=self._told is not None and not self._told.is_news(*facts))

    def _skip(self, file: File, problem: UnreadableError) -> None:
        if file not in self._skipped and len(self._skipped) < MOST_WARNINGS:
            self._warn(f"skipped {file.id}: {problem}", file.size, file.modified, str(problem.reason))
        self._skipped[file] = Skipped(file.id, problem.reason, problem.detail)

    def _remember(self, kind: str, values: np.ndarray) -> None:
        writer = self._writer
        if writer.folder.is_kept and not np.array_equal(values, _stored(getattr(writer.manifest, kind))):
            stored: Any = writer.folder.write_column(kind, None, arrays.from_numpy(values))
            writer.manifest = replace(writer.manifest, **{kind: stored})
            writer.commit()

    def move(self) -> Plan:
        """With `to`: move the sure copies, and give the plan with its `moves`."""
        if self._to is not None and any(group.duplicates for group in self.plan.copies):
            roots = tuple(source.path for source in self._inputs.sources)
            groups = [replace(self.plan.copies[0], sources=roots), *self.plan.copies[1:]]
            moves = quarantine(groups, self._to, remove_emptied=True, observer=self._run.observer)
            self.plan = replace(self.plan, moves=moves)
        return self.plan

    def report(self) -> str:
        """The plan as one HTML page on which to review it."""
        from lshdedup.api.tidy.reporting import plan_page

        return plan_page(self.plan, self._files, self._texts, self._inputs.sources, self.summary().skipped)

    def mark_reported(self) -> None:
        """For `new` and `accept`: call this once the plan is safely delivered."""
        if self._request.accept:
            add_lines(self._request.decisions[0], set(accepted(self.plan, self._drive)))
        if self._told:
            self._remember("told", np.array(sorted(self._told.marks), np.uint64))

    def check_output(self, path: Path) -> None:
        refuse_as_output(path, self._pipeline)

    def skipped(self) -> Iterator[Skipped]:
        """What could not be listed or compared by its bytes, and archives that could not be looked into."""
        yield from (Skipped(*entry[1:]) for entry in self._writer.manifest.passed_over)
        yield from self._skipped.values()

    def summary(self) -> Summary:
        reasons = Counter(str(each.reason) for each in self.skipped())
        counts: dict[str, Any] = {
            "skipped": reasons.total(),
            "skipped_by_reason": dict(reasons.most_common()),
            "partly_read": 0,
        }
        return replace(summarise(self._pipeline), files=len(self._files), threshold=None, hints=[], **counts)


def tidy(
    folders: Path | Iterable[Path],
    *,
    to: Path | None = None,
    prefer: Sequence[str] = (),
    index: Path | None = None,
    new: bool = False,
    observer: Observer | None = None,
    **options: Unpack[Options],
) -> Plan:
    """The copied folders, copies and versions in some folders.

    With `to`, the sure copies move into that quarantine. `prefer` has globs for the files to keep.
    With `index` and `new`, nothing is reported twice.
    """
    with Tidying(
        folders, to=to, prefer=prefer, index=index, new=new, observer=observer, **options
    ) as tidying:
        plan = tidying.move()
        tidying.mark_reported()
        return plan
