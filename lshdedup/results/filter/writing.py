"""Writing the sources again without their duplicates."""

import errno
import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import BinaryIO

import numpy as np

from lshdedup import arrays
from lshdedup.errors import LshdedupError, Reason, UnreadableError
from lshdedup.observer import Observer
from lshdedup.results.filter.descriptions import changes_to_data_sets, stale_sidecars
from lshdedup.results.filter.destination import names_a_folder
from lshdedup.results.filter.omissions import account_for_passed_over
from lshdedup.results.originals import Originals
from lshdedup.sources.files.named import Source, is_stream
from lshdedup.sources.files.stamps import are_gone
from lshdedup.sources.records import sidecars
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
        self._changes_to_data_sets: dict[int, bytes] = {}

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
        is_source, is_damaged = self._source_of >= 0, np.zeros(len(corpus.catalog), bool)
        is_damaged[corpus.files_of(np.flatnonzero(corpus.columns("row")[0] == 0))] = True
        is_damaged &= is_source & (corpus.catalog.facts["format"] > 0)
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

    def _copy(self, file: int, dropped: np.ndarray, out: BinaryIO) -> None:
        originals = self.originals
        with self._reading(file):
            if len(dropped):
                originals.record_file(file).copy_without(originals.corpus.rows_of(dropped), out)
            else:
                with open_input(originals.path(file)) as source:
                    if change := self._changes_to_data_sets.get(file):
                        out.write(sidecars.with_new_fingerprint(source.read(), change))
                    else:
                        shutil.copyfileobj(source, out, 1 << 20)
        if len(dropped) or self._keeps_others[file]:
            originals.require_unchanged(file)

    def _files_to_write(self, dropped: np.ndarray) -> np.ndarray:
        """Whatever can be refused is refused here, before the first byte is written."""
        originals, catalog = self.originals, self.originals.corpus.catalog
        changed = np.unique(originals.corpus.files_of(dropped))
        holds_records = catalog.facts["format"][changed] > 0
        for file in changed[holds_records].tolist():
            with self._reading(file):
                originals.record_file(file).require_copyable()
        for file in changed[~holds_records].tolist():
            originals.require_unchanged(file)  # or it may be a duplicate no longer
        self._changes_to_data_sets = changes_to_data_sets(originals.corpus, dropped)
        stale = stale_sidecars(catalog, self.files, changed, self.observer)
        return np.setdiff1d(self.files, np.concatenate([changed[~holds_records], stale]))

    def _with_dropped(self, files: np.ndarray, dropped: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """Each file, with its records that go."""
        corpus = self.originals.corpus
        bounds, sizes = np.searchsorted(dropped, corpus.file_starts), corpus.catalog.facts["size"]
        self.observer.begin("Writing", int(sizes[files].sum()), "B")
        for file in files.tolist():
            yield file, dropped[bounds[file] : bounds[file + 1]]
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
        files = self._with_dropped(self._files_to_write(dropped), dropped)
        if isinstance(output, str) and (names_a_folder(output) or not self._is_one_file()):
            self._write_folder(files, output)
        else:
            with open_output(output) if isinstance(output, str) else nullcontext(output) as out:
                for file, own in files:
                    self._copy(file, own, out)

    def _is_one_file(self) -> bool:
        if len(self.sources) > 1 or len(self.files) != 1 or self.sources[0].is_listed:
            return False
        path = self.originals.corpus.catalog.paths[self.files[0]].as_py()
        return os.fsdecode(path) == self.sources[0].path

    def _write_folder(self, files: Iterable[tuple[int, np.ndarray]], output: str) -> None:
        taken: dict[str, int] = {}
        with _appearing_folder(output) as folder:
            for file, own in files:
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
                    copy_attributes(path, target, with_times=not len(own))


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
