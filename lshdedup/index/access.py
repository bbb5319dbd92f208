"""Opening an index: any number of readers with no lock, and one writer at a time."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from lshdedup.errors import LshdedupError
from lshdedup.index.catalog import Catalog, State
from lshdedup.index.files import SUFFIXES, Folder, StoredFile, is_own_name
from lshdedup.index.lock import WriterLock, writer_lock
from lshdedup.index.manifest import MANIFEST, DamagedManifestError, Manifest, read_manifest
from lshdedup.observer import Observer
from lshdedup.storage.local import replacing, sync_folder
from lshdedup.system.files import remove


def existing_manifest(path: str) -> Manifest:
    if (manifest := read_manifest(path)) is None:
        raise LshdedupError(
            f"there is no index at {path}. Make one first: "
            f"`lshdedup update SOURCE --index {path}`, or stage by stage, starting with `lshdedup shingle`."
        )
    return manifest


def find_damage(manifest: Manifest, thorough: bool) -> dict[str, str]:
    """What is wrong, by file name. The tables that say where things are get a full check every time."""
    small = ("files/", "documents/", "reported/", "ignored/", "told/", "digests/", "dropped/")
    found = {file.name: file.damage(thorough or file.name.startswith(small)) for file in manifest.files()}
    for part in manifest.parts:  # kernels do not check bounds
        if not found[part.documents.name] and part.documents.parquet().metadata.num_rows != part.rows:
            found[part.documents.name] = f"{part.documents.path} does not have {part.rows} rows"
    return {name: damage for name, damage in found.items() if damage}


def snapshot(path: str, thorough: bool) -> tuple[Manifest, dict[str, str]]:
    """A manifest whose files are all mapped, so that no writer can take them away, or else their damage."""
    manifest = existing_manifest(path)
    while True:
        with suppress(OSError):
            for file in manifest.files():
                _ = file.buffer
        damage = find_damage(manifest, thorough)
        if not damage or (latest := existing_manifest(path)) == manifest:
            return manifest, damage
        manifest = latest


def open_for_reading(path: str, thorough: bool) -> Manifest:
    manifest, damage = snapshot(path, thorough)
    if damage:
        raise LshdedupError(
            f"the index is damaged: {next(iter(damage.values()))}. "
            f"`lshdedup update SOURCE --index {path}` repairs it."
        )
    return manifest


class Writer:
    """The state of an index that is being changed. Nothing counts until `commit`."""

    def __init__(
        self,
        folder: Folder,
        manifest: Manifest,
        lock: WriterLock | None = None,
        catalog: Catalog | None = None,
    ) -> None:
        self.folder, self._lock = folder, lock
        self.is_held = False  # so that commits wait, and a run counts as a whole or not at all
        self.manifest = self._committed = manifest
        self.catalog = self._committed_catalog = Catalog.read(None) if catalog is None else catalog

    def load(self, thorough: bool, observer: Observer) -> None:
        """Set aside what is damaged, so that the stages make it again."""
        damage = find_damage(self.manifest, thorough)
        for problem in damage.values():
            observer.warn(f"the index is damaged: {problem}. It is being repaired.")
        if self.manifest.catalog and self.manifest.catalog.name in damage:
            observer.warn(
                "the list of files was lost: any source that this run does not name must be added again."
            )

        def whole(file: StoredFile) -> StoredFile | None:
            return None if file.name in damage else file.restamped()

        self.manifest = self.manifest.with_files(whole)
        self.catalog = self._committed_catalog = Catalog.read(self.manifest.catalog)
        if damage:
            spans = self.catalog.spans
            lost = spans["file"][~np.isin(spans["part"], [part.number for part in self.manifest.parts])]
            self.catalog = replace(self.catalog.with_spans(lost, []), facts=self.catalog.facts.copy())
            self.catalog.facts["state"][lost] = State.UNREAD
            self.manifest = replace(self.manifest, unfinished=None)

    def commit(self) -> None:
        """Replace the manifest in one step, once all that it names is on disk."""
        used = {*np.unique(self.catalog.spans["part"]).tolist(), *self.manifest.unfinished_parts}
        self.manifest = replace(
            self.manifest, parts=tuple(part for part in self.manifest.parts if part.number in used)
        )
        if self.is_held or not self.folder.is_kept:
            return
        if not self.catalog.equals(self._committed_catalog):
            self.manifest = replace(self.manifest, catalog=self.catalog.write(self.folder))
            self._committed_catalog = self.catalog
        if self.manifest != self._committed:
            self.write_manifest()

    def write_manifest(self) -> None:
        added = {file.name for file in self.manifest.files()} - {
            file.name for file in self._committed.files()
        }
        try:
            for kind in {name.partition("/")[0] for name in added}:
                sync_folder(os.path.join(self.folder.path, kind))
            with replacing(os.path.join(self.folder.path, MANIFEST)) as file:
                file.write(self.manifest.to_bytes())
                if self._lock:
                    self._lock.require_held()
            sync_folder(self.folder.path)
        except OSError as error:
            raise self.folder.write_error(error) from error
        self._committed = self.manifest


def _sweep(path: str, lock: WriterLock) -> None:
    """Remove the index's own files that the manifest on disk does not name."""
    with suppress(LshdedupError, OSError):
        wanted = {file.name for file in (read_manifest(path) or Manifest()).files()}
        names = os.listdir(path)
        leftovers = [name for name in names if name.startswith(f".{MANIFEST}.") and name.endswith(".partial")]
        for kind in SUFFIXES.keys() & names:
            inside = (f"{kind}/{name}" for name in os.listdir(os.path.join(path, kind)))
            leftovers += [name for name in inside if is_own_name(name) and name not in wanted]
        lock.require_held()  # or they may be another writer's, about to be committed
        for name in leftovers:
            with suppress(PermissionError):  # Windows, while a reader has it
                remove(os.path.join(path, name))


@contextmanager
def open_for_writing(
    path: str, wait: bool, rebuild: bool, thorough: bool, observer: Observer
) -> Iterator[Writer]:
    """With `rebuild` the writer starts from nothing, and the old index stands until its first commit."""
    with suppress(DamagedManifestError):
        read_manifest(path)  # refuses what is not ours before anything is put there
    folder = Folder(path, is_kept=True)
    with writer_lock(folder, wait, observer) as lock:
        try:
            stored = read_manifest(path)
        except DamagedManifestError:
            if not rebuild:
                raise
            stored = None
        writer = Writer(folder, stored or Manifest(), lock)
        if stored is None:
            writer.write_manifest()
        _sweep(path, lock)
        if rebuild:
            writer.manifest = Manifest()
        writer.load(thorough, observer)
        try:
            yield writer
        finally:
            _sweep(path, lock)
