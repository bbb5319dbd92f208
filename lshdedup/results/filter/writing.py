"""Writing the sources again, with an edit."""

import errno
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import BinaryIO

import numpy as np

from lshdedup import arrays
from lshdedup.errors import LshdedupError, Reason, UnreadableError
from lshdedup.index.catalog import FORMATS
from lshdedup.observer import Observer
from lshdedup.record_formats import has_columns
from lshdedup.results.filter.descriptions import changes_to_data_sets, stale_sidecars
from lshdedup.results.filter.destination import names_a_folder
from lshdedup.results.filter.edits import Edit
from lshdedup.results.filter.omissions import account_for_passed_over
from lshdedup.results.filter.workbooks import as_xlsx, write_as_workbook
from lshdedup.results.originals import Originals
from lshdedup.sources.files.named import Source, is_stream
from lshdedup.sources.files.stamps import are_gone
from lshdedup.sources.records.sheets.writer import names_a_sheet
from lshdedup.stages.pairs import Pairs
from lshdedup.storage import copy_attributes, is_remote, open_input, open_output, partial_name

_FAULTS_OF_WRITING = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EPIPE)


class Filter:
    def __init__(
        self, originals: Originals, sources: Sequence[Source], is_reference: np.ndarray, observer: Observer
    ) -> None:
        self.originals, self.sources, self.observer = originals, sources, observer
        corpus = originals.corpus
        roots = arrays.binaries_of([os.fsencode(source.path) for source in sources])
        self._source_of = arrays.positions_in(corpus.catalog.sources, roots)
        references = np.unique(corpus.files_of(np.flatnonzero(is_reference)))
        self._inner_references = references[self._source_of[references] >= 0]
        self._source_of[references] = -1
        self.files = np.flatnonzero(self._source_of >= 0)
        self._keeps_others = np.zeros(len(corpus.catalog), bool)
        self._changes_to_data_sets: dict[int, Callable[[bytes], bytes]] = {}
        self._is_changed = np.zeros(len(corpus.catalog), bool)

    def require_listable(self, passed_over: Iterable[tuple[str, str, str, str]]) -> None:
        """Or the copy would lack what was not listed."""
        if len(self._inner_references):
            example = self.originals.name(int(self._inner_references[0]))
            self.observer.warn(f"the copy lacks the files that are in --against too, such as {example}.")
        copied = self.originals.corpus.catalog.take(self.files)
        account_for_passed_over(passed_over, self.sources, copied, self.observer)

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

    @contextmanager
    def _reading(self, file: int) -> Iterator[None]:
        name = self.originals.name(file)
        try:
            yield
        except UnreadableError as error:
            if error.reason is Reason.UNSUPPORTED:
                raise LshdedupError(
                    f"cannot copy {name} faithfully: {error.detail}. Convert that first, or list the "
                    "duplicates with `lshdedup groups` and drop them with the program that wrote the file."
                ) from error
            raise LshdedupError(f"cannot copy {name}: {error}. Mend it, or --exclude it.") from error
        except OSError as error:
            if error.errno in _FAULTS_OF_WRITING:
                raise
            raise LshdedupError(
                f"cannot copy {name}: {error.strerror or error}. Mend that, or --exclude it."
            ) from error

    def _becomes_workbook(self, file: int, output: str = "") -> bool:
        format = FORMATS[self.originals.corpus.catalog.facts["format"][file]]
        is_asked_for = names_a_sheet(output) and has_columns(format)
        return is_asked_for or (format == "workbook" and bool(self._is_changed[file]))

    def _copy(self, file: int, edit: Edit, out: BinaryIO, workbook: str | None) -> None:
        """`workbook` is the name of the copy, if it is to be one."""
        with self._reading(file):
            if workbook is not None:
                write_as_workbook(edit, file, workbook, out, self.observer)
            elif self._is_changed[file]:
                edit.write(file, out)
            else:
                with open_input(self.originals.path(file)) as source:
                    if mend := self._changes_to_data_sets.get(file):
                        out.write(mend(source.read()))
                    else:
                        shutil.copyfileobj(source, out, 1 << 20)
        if self._is_changed[file] or self._keeps_others[file]:
            self.originals.require_unchanged(file)

    def _files_to_write(self, edit: Edit) -> np.ndarray:
        """Whatever can be refused is refused here, before the first byte is written."""
        originals, catalog, changed = self.originals, self.originals.corpus.catalog, edit.changed
        holds_records = catalog.facts["format"][changed] > 0
        for file in changed[holds_records].tolist():
            with self._reading(file):
                originals.record_file(file).require_copyable()
        for file in changed[~holds_records].tolist():
            originals.require_unchanged(file)  # or it may be a duplicate no longer
        self._changes_to_data_sets = changes_to_data_sets(edit)
        self._is_changed[changed] = True
        stale = stale_sidecars(catalog, self.files, changed, self.observer)
        return np.setdiff1d(self.files, np.concatenate([changed[~holds_records], stale]))

    def _with_progress(self, files: np.ndarray) -> Iterator[int]:
        sizes = self.originals.corpus.catalog.facts["size"]
        self.observer.begin("Writing", int(sizes[files].sum()), "B")
        for file in files.tolist():
            yield file
            self.observer.advance(int(sizes[file]))

    def _relative_name(self, file: int) -> str:
        source, name = self.sources[self._source_of[file]], self.originals.name(file)
        below = name[len(source.name.rstrip("/")) :].lstrip("/")
        if source.is_listed:
            below = name
        elif len(self.sources) > 1 or not below:
            own_name = "stdin" if is_stream(source.path) else os.path.basename(os.path.abspath(source.name))
            below = f"{own_name}/{below}"
        return os.path.normpath(f"/{below}").lstrip("/")  # no .. in a listed name or a key may lead out

    def write(self, edit: Edit, output: str | BinaryIO) -> None:
        """`output` has passed `check_destination`."""
        files = self._with_progress(self._files_to_write(edit))
        if isinstance(output, str) and (names_a_folder(output) or not self._is_one_file()):
            self._write_folder(files, edit, output)
            return
        name = output if isinstance(output, str) else ""
        with open_output(output) if isinstance(output, str) else nullcontext(output) as out:
            for file in files:
                self._copy(file, edit, out, name if self._becomes_workbook(file, name) else None)

    def _is_one_file(self) -> bool:
        if len(self.sources) > 1 or len(self.files) != 1 or self.sources[0].is_listed:
            return False
        path = self.originals.corpus.catalog.paths[self.files[0]].as_py()
        return os.fsdecode(path) == self.sources[0].path

    def _write_folder(self, files: Iterable[int], edit: Edit, output: str) -> None:
        taken: dict[str, int] = {}
        with _appearing_folder(output) as folder:
            for file in files:
                name = self._relative_name(file)
                workbook = as_xlsx(name) if self._becomes_workbook(file) else None
                if (other := taken.setdefault(name := workbook or name, file)) != file:
                    raise LshdedupError(
                        f"{self.originals.name(other)} and {self.originals.name(file)} would both be "
                        f"written as {name}. Rename one, or name a folder that holds them both as the source."
                    )
                target, path = os.path.join(folder, name), self.originals.path(file)
                if not is_remote(target):
                    os.makedirs(os.path.dirname(target), exist_ok=True)
                with open_output(target) if is_remote(target) else open(target, "xb") as out:
                    self._copy(file, edit, out, workbook)
                if not (is_remote(target) or is_remote(path)):
                    copy_attributes(path, target, with_times=not self._is_changed[file])


@contextmanager
def _appearing_folder(path: str) -> Iterator[str]:
    """A folder to fill, which gets its name when it is complete. Object stores cannot do that."""
    if is_remote(path):
        yield path
        return
    target = os.path.realpath(path)
    partial = partial_name(target)
    try:
        os.makedirs(partial)
        yield partial
        os.rename(partial, target)
    except OSError as error:
        raise LshdedupError(
            f"cannot write {path}: {error.strerror or error}. Name a new or empty folder with room."
        ) from error
    finally:
        shutil.rmtree(partial, ignore_errors=True)
