"""Writing the sources again without their duplicates."""

import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import BinaryIO

import numpy as np

from lshdedup import arrays
from lshdedup.errors import LshdedupError, Reason, UnreadableError
from lshdedup.observer import Observer
from lshdedup.results.filter.destination import names_a_folder
from lshdedup.results.originals import Originals
from lshdedup.sources.files.stamps import are_gone
from lshdedup.sources.files.walk import Source, is_stream
from lshdedup.stages.pairs import Pairs
from lshdedup.storage import is_remote, open_input, open_output, partial_name


class Filter:
    def __init__(
        self, originals: Originals, sources: Sequence[Source], is_reference: np.ndarray, observer: Observer
    ) -> None:
        self.originals, self.sources, self.observer = originals, sources, observer
        corpus = originals.corpus
        roots = arrays.binaries_of([os.fsencode(source.path) for source in sources])
        self._source_of = arrays.positions_in(corpus.catalog.sources, roots)
        self._source_of[corpus.files_of(np.flatnonzero(is_reference))] = -1
        self.files = np.flatnonzero(self._source_of >= 0)

    def require_listable(self, passed_over: Iterable[tuple[str, str, str, str]]) -> None:
        """Or the copy would lack what could not be listed."""
        roots = {source.path for source in self.sources if not source.is_listed}
        for root, name, reason, detail in passed_over:
            if root in roots and Reason(reason).is_failure:
                raise LshdedupError(f"cannot copy {name}: {detail}. Mend that, or --exclude it.")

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
        """Those in the sources, in order, except in a damaged shard: copying it whole loses nothing."""
        corpus = self.originals.corpus
        can_change = self._source_of >= 0
        unread = np.flatnonzero(corpus.columns("row")[0] == 0)
        damaged = np.unique(corpus.files_of(unread))
        damaged = damaged[corpus.catalog.facts["format"][damaged] > 0]
        files = corpus.files_of(duplicates.b)
        for file in damaged[can_change[damaged] & np.isin(damaged, files)]:
            self.observer.warn(
                f"{self.originals.name(file)} is damaged, so it is copied whole, duplicates and all."
            )
        can_change[damaged] = False
        duplicates = duplicates[can_change[files]]
        return duplicates[np.argsort(duplicates.b)]

    def _copy(self, file: int, dropped: np.ndarray, out: BinaryIO) -> None:
        originals = self.originals
        try:
            source = open_input(originals.path(file))
        except OSError as error:
            raise LshdedupError(
                f"cannot copy {originals.name(file)}: {error.strerror or error}. Mend that, or --exclude it."
            ) from error
        with source:
            try:
                if len(dropped):
                    originals.record_file(file).copy_without(originals.corpus.rows_of(dropped), out)
                    originals.require_unchanged(file)
                else:
                    shutil.copyfileobj(source, out, 1 << 20)
            except UnreadableError as error:
                raise LshdedupError(
                    f"cannot copy {originals.name(file)}: {error}. Mend it, or --exclude it."
                ) from error

    def _kept_files(self, dropped: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """Each file that stays, with its records that go."""
        corpus = self.originals.corpus
        bounds, sizes = np.searchsorted(dropped, corpus.file_starts), corpus.catalog.facts["size"]
        self.observer.begin("Writing", int(sizes[self.files].sum()), "B")
        for file in self.files.tolist():
            own = dropped[bounds[file] : bounds[file + 1]]
            if corpus.catalog.facts["format"][file] or not len(own):
                yield file, own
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

    def write(self, dropped: np.ndarray, output: str | BinaryIO) -> None:
        """`output` has passed `check_destination`."""
        if isinstance(output, str) and (names_a_folder(output) or not self._is_one_file()):
            self._write_folder(dropped, output)
        else:
            with open_output(output) if isinstance(output, str) else nullcontext(output) as out:
                for file, own in self._kept_files(dropped):
                    self._copy(file, own, out)

    def _is_one_file(self) -> bool:
        if len(self.sources) > 1 or len(self.files) != 1 or self.sources[0].is_listed:
            return False
        path = self.originals.corpus.catalog.paths[self.files[0]].as_py()
        return os.fsdecode(path) == self.sources[0].path

    def _write_folder(self, dropped: np.ndarray, output: str) -> None:
        taken: dict[str, int] = {}
        with _appearing_folder(output) as folder:
            for file, own in self._kept_files(dropped):
                if (other := taken.setdefault(name := self._relative_name(file), file)) != file:
                    raise LshdedupError(
                        f"{self.originals.name(other)} and {self.originals.name(file)} would both be "
                        f"written as {name}. Name a folder that holds them both as the source."
                    )
                target, path = os.path.join(folder, name), self.originals.path(file)
                if not is_remote(target):
                    os.makedirs(os.path.dirname(target), exist_ok=True)
                with open_output(target) if is_remote(target) else open(target, "xb") as out:
                    self._copy(file, own, out)
                if not (is_remote(target) or is_remote(path)):
                    (shutil.copymode if len(own) else shutil.copystat)(path, target)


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
