"""Writing the sources again, with an edit."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from typing import BinaryIO

import numpy as np

from lshdedup import arrays
from lshdedup.engines import in_shares
from lshdedup.errors import LshdedupError, Reason
from lshdedup.index.catalog import FORMATS
from lshdedup.index.corpus import text_of
from lshdedup.record_formats import has_columns
from lshdedup.results.filter.copying import Copier, Copy, as_xlsx, copying, write_copies
from lshdedup.results.filter.descriptions import changes_to_data_sets, stale_sidecars
from lshdedup.results.filter.destination import ending_of, names_a_folder
from lshdedup.results.filter.edits import Edit
from lshdedup.results.filter.omissions import account_for_passed_over
from lshdedup.results.originals import Originals
from lshdedup.sources.files.named import Source, is_stream
from lshdedup.sources.files.stamps import are_gone
from lshdedup.sources.records.sheets.writer import names_a_sheet
from lshdedup.stages.context import Context
from lshdedup.stages.pairs import Pairs
from lshdedup.storage import WritablePlace, open_result, output_at, place_at
from lshdedup.storage.local import LocalPlace
from lshdedup.system.paths import without_root

_BYTES_TO_REWRITE = 200 << 20  # a Parquet shard: one group of rows is decoded while another is encoded


class Filter:
    def __init__(
        self, originals: Originals, sources: Sequence[Source], is_reference: np.ndarray, context: Context
    ) -> None:
        self.originals, self.sources, self.observer = originals, sources, context.observer
        self._context = context
        corpus = originals.corpus
        roots = arrays.binaries_of([os.fsencode(source.path) for source in sources])
        self._source_of = arrays.positions_in(corpus.catalog.sources, roots)
        references = np.unique(corpus.files_of(np.flatnonzero(is_reference)))
        self._inner_references = references[self._source_of[references] >= 0]
        self._source_of[references] = -1
        self._source_of[corpus.catalog.is_member] = -1  # an archive is copied as it is
        self.files = np.flatnonzero(self._source_of >= 0)
        self._keeps_others = np.zeros(len(corpus.catalog), bool)
        self._is_changed = np.zeros(len(corpus.catalog), bool)

    def require_listable(self, passed_over: Iterable[tuple[str, str, str, str]]) -> None:
        """Or the copy would lack what was not listed."""
        if len(self._inner_references):
            example = self.originals.name(int(self._inner_references[0]))
            self.observer.warn(f"the copy lacks the files that are in --against too, such as {example}.")
        copied = self.originals.corpus.catalog.take(self.files)
        account_for_passed_over(passed_over, self.sources, copied, self.observer)

    @property
    def documents(self) -> np.ndarray:
        return np.flatnonzero(self.originals.corpus.spread(self._source_of >= 0))

    def require_whole(self, verb: str) -> None:
        """For a job that cannot make do with copying a damaged shard as it is."""
        for file in self.files[self.originals.damaged_files()[self.files]].tolist():
            name = self.originals.name(file)
            raise LshdedupError(
                f"cannot {verb} {name}: it cannot be read to its end. Mend it, or --exclude it."
            )

    def vanished_documents(self) -> np.ndarray:
        """Those that only the index still has. A document dropped for one of them would be lost."""
        corpus, others = self.originals.corpus, np.flatnonzero(self._source_of < 0)
        is_gone = np.zeros(len(corpus.catalog), bool)
        is_gone[others] = are_gone(arrays.take(corpus.catalog.paths, others))
        if count := int(is_gone.sum()):
            self.observer.warn(
                f"nothing is dropped in favour of the index's files that no longer exist ({count:,} of them, "
                f"such as {self.originals.name(int(is_gone.argmax()))})."
            )
        return corpus.spread(is_gone)

    def removable(self, duplicates: Pairs) -> Pairs:
        """Those in the sources, in order, unless they or their keepers are in a damaged shard.

        Copying such a shard whole loses nothing, but other programs may get nothing out of it.
        """
        corpus = self.originals.corpus
        is_source = self._source_of >= 0
        is_damaged = self.originals.damaged_files() & is_source
        files = corpus.files_of(duplicates.b)
        keepers = np.where(duplicates.a < 0, files, corpus.files_of(np.maximum(duplicates.a, 0)))
        for file in np.intersect1d(np.flatnonzero(is_damaged), np.concatenate([files, keepers])):
            self.observer.warn(
                f"{self.originals.name(file)} is damaged, so it is copied whole, duplicates and all, "
                "and nothing is dropped in its favour."
            )
        goes = is_source[files] & ~is_damaged[files] & ~is_damaged[keepers]
        self._keeps_others[keepers[goes]] = True
        duplicates = duplicates[goes]
        return duplicates[np.argsort(duplicates.b)]

    def _becomes_workbook(self, file: int, output: str = "") -> bool:
        format = FORMATS[self.originals.corpus.catalog.facts["format"][file]]
        is_asked_for = names_a_sheet(output) and has_columns(format)
        return is_asked_for or (format == "workbook" and bool(self._is_changed[file]))

    def _files_to_write(self, edit: Edit) -> np.ndarray:
        """Whatever can be refused is refused here, before the first byte is written."""
        originals, catalog, changed = self.originals, self.originals.corpus.catalog, edit.changed
        holds_records = catalog.facts["format"][changed] > 0
        unsupported = originals.corpus.files_of(
            np.flatnonzero(originals.corpus.skipped_for([Reason.UNSUPPORTED]))
        )
        for file in np.intersect1d(unsupported, self.files[originals.damaged_files()[self.files]]).tolist():
            if FORMATS[catalog.facts["format"][file]] in (
                "parquet",
                "arrow",
            ):  # sound, so not to pass for clean
                with copying(originals.name(file)):
                    originals.record_file(file).field_names()
        for file in changed[holds_records].tolist():
            with copying(originals.name(file)):
                originals.record_file(file).require_copyable()
        for file in changed[~holds_records].tolist():
            originals.require_unchanged(file)  # or it may be a duplicate no longer
        self._is_changed = np.bincount(changed, minlength=len(catalog)) > 0
        stale = stale_sidecars(catalog, self.files, changed, self.observer)
        return np.setdiff1d(
            self.files, np.concatenate([changed[~(holds_records | edit.rewrites_documents)], stale])
        )

    def _relative_name(self, source: Source, name: str) -> str:
        below = place_at(source.name).below(name)
        if source.is_listed:
            below = name
        elif len(self.sources) > 1 or not below:
            own_name = "stdin" if is_stream(source.path) else os.path.basename(os.path.abspath(source.name))
            below = f"{own_name}/{below}"
        return without_root(below)  # no .. in a listed name or a key may lead out

    def _begin(self, edit: Edit) -> tuple[np.ndarray, Copier]:
        files = self._files_to_write(edit)
        self.observer.begin("Writing", int(self.originals.corpus.catalog.facts["size"][files].sum()), "B")
        return files, Copier(edit, self._is_changed, self._keeps_others, changes_to_data_sets(edit))

    def write_parts(self, edits: Mapping[str, Edit], output: str) -> None:
        """A copy under each name in one new folder: a file, if the source is one, or else a folder."""
        with _appearing_folder(output) as folder:
            for name, edit in edits.items():
                if self._is_one_file():
                    self._write_folder(
                        *self._begin(edit), folder, name + ending_of(self.originals, int(self.files[0]))
                    )
                else:
                    (folder / name).make_folder()
                    self._write_folder(*self._begin(edit), folder / name)

    def write(self, edit: Edit, output: str | BinaryIO, kind: str = "copy") -> None:
        """`output` has passed `check_destination`. It replaces an earlier one of the same `kind`."""
        (files, copier), sizes = self._begin(edit), self.originals.corpus.catalog.facts["size"]
        if isinstance(output, str) and (names_a_folder(output) or not self._is_one_file()):
            with _appearing_folder(output) as folder:
                self._write_folder(files, copier, folder)
            return
        name = output if isinstance(output, str) else ""
        warn = self.observer.warn
        with open_result(output, warn, kind) if isinstance(output, str) else nullcontext(output) as out:
            for file in files.tolist():
                workbook = name if self._becomes_workbook(file, name) else None
                self._note(copier.copy(file, out, workbook), int(sizes[file]))

    def _note(self, warnings: list[str], size: int) -> None:
        for warning in warnings:
            self.observer.warn(warning)
        self.observer.advance(size)

    def _is_one_file(self) -> bool:
        if len(self.sources) > 1 or len(self.files) != 1 or self.sources[0].is_listed:
            return False
        path = self.originals.corpus.catalog.paths[self.files[0]].as_py()
        return os.fsdecode(path) == self.sources[0].path

    def _copies(
        self, files: np.ndarray, folder: WritablePlace, taken: dict[str, int], sole_name: str
    ) -> list[Copy]:
        """Their folders are made here, so that a task which outlives a failure cannot make them again."""
        copies, names = [], arrays.take(self.originals.corpus.catalog.names, files).to_pylist()
        workbooks = set(filter(self._becomes_workbook, files[self._is_changed[files]].tolist()))
        for file, source, given in zip(files.tolist(), self._source_of[files].tolist(), names, strict=True):
            name, is_workbook = (
                sole_name or self._relative_name(self.sources[source], text_of(given)),
                file in workbooks,
            )
            if (other := taken.setdefault(name := as_xlsx(name) if is_workbook else name, file)) != file:
                raise LshdedupError(
                    f"{self.originals.name(other)} and {self.originals.name(file)} would both be "
                    f"written as {name}. Rename one, or name a folder that holds them both as the source."
                )
            copies.append(Copy(file, folder / name, is_workbook))
        for inner in {os.path.dirname(copy.target.text) for copy in copies}:
            output_at(inner).make_folder()
        return copies

    def _write_folder(
        self, files: np.ndarray, copier: Copier, folder: WritablePlace, sole_name: str = ""
    ) -> None:
        """On the workers, unless the folder is one that only this machine has."""
        engine, workspace, taken = self._context.engine, self._context.workspace, dict[str, int]()
        sizes = self.originals.corpus.catalog.facts["size"]
        shares = in_shares(files, sizes[files], self._context.part_bytes)
        tasks = ((self._copies(some, folder, taken, sole_name), workspace.new_path()) for some in shares)
        if not isinstance(folder, LocalPlace) or engine.reaches(folder.text):
            most = engine.jobs * workspace.thread_memory // _BYTES_TO_REWRITE
            is_rewriting = self._is_changed[files].any()
            results = engine.map(
                write_copies, engine.share(copier), tasks, most=most if is_rewriting else None
            )
        else:
            self.observer.warn("not every worker can reach the output, so this machine writes it.")
            results = (write_copies(copier, task) for task in tasks)
        for some, warnings in zip(shares, results, strict=True):
            self._note(warnings, int(sizes[some].sum()))


@contextmanager
def _appearing_folder(path: str) -> Iterator[WritablePlace]:
    try:
        with output_at(path).new_folder() as folder:
            yield folder
    except OSError as error:
        raise LshdedupError(
            f"cannot write {path}: {error.strerror or error}. Name a new or empty folder with room."
        ) from error
