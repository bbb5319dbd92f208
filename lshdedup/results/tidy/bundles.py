"""Which files work only together. This asks the disk, so that no `--exclude` can hide a bundle's signs."""

import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass

from lshdedup.results.quarantine.checks import leaves_of
from lshdedup.results.tidy.marks import folded, is_catch_all
from lshdedup.storage import open_input
from lshdedup.system.paths import real_path

HIDDEN = "hidden"
_REPOSITORY, _PACKAGE, _APPLICATION = "a repository", "an installed package", "an application or its data"
_PROJECT, _PAGE = "a project", "a saved page"

# What a system leaves in a folder by itself.
LITTER = re.compile(r"(?i)\._.*|\.ds_store|\.localized|(?:eh)?thumbs\.db|desktop\.ini|icon\r|~\$.*")
_HIDDEN_FOLDER = re.compile(r"\..*|\$recycle\.bin|system volume information|appdata|@eadir|__macosx", re.S)
_BY_NAME = {
    _PACKAGE: re.compile(r"node_modules|(?:site|dist)-packages|bower_components"),
    _APPLICATION: re.compile(
        r"video_ts|bdmv|program files.*|.+\.(?:app|framework|bundle|plugin|xcodeproj|\w*library|lrdata|pages"
        r"|key|numbers|rtfd|scriv|band|logicx|fcpbundle|sparsebundle|vmwarevm|pvm|gdb|zarr|epub|mbox)"
    ),
}
# Each is a name, or an extension after a star. A folder needs one from every part.
_SURE_SIGNS = [
    (_REPOSITORY, ".git .hg .svn .bzr .jj"),
    (_REPOSITORY, "head + objects + refs"),
    (_PACKAGE, "pyvenv.cfg conda-meta *.dist-info"),
    (_APPLICATION, "cur + new + tmp"),
    (_APPLICATION, "preferences + caches"),
]
# These may also lie about by chance, in a folder of downloads say.
_LIKELY_SIGNS = [
    (_APPLICATION, "*.exe + *.dll"),
    (_PROJECT, "__init__.py + *.py"),
    (_PROJECT, "index.html + css js img images assets static _static *.css"),
    (
        _PROJECT,
        "makefile configure cmakelists.txt meson.build pyproject.toml setup.py package.json cargo.toml "
        "go.mod pom.xml build.gradle composer.json gemfile *.sln + readme readme.md readme.rst readme.txt "
        "license license.txt license.md copying src",
    ),
]
# And these in a whole drive, so they do not count for a source.
_FAINT_SIGNS = [
    (_PROJECT, "index.html + *.js *.png *.gif *.svg"),
    (_PROJECT, "*.tex + *.bib *.cls *.sty figures"),
]
_SIDECAR = re.compile(
    r"(.+)\.(?:xmp|aae|thm|pp3|dop|mov|srt|sub|idx|ass|ssa|vtt|lrc|cue|nfo|shx|dbf|prj|cpg|sb[nx]|qix|[tjp][fg]w"
    r"|\w+\.xml|mtl|sig|asc|[zr\d]\d\d|\w+-(?:wal|shm|journal))"
)
_PLAIN_APPLE_DOUBLE = 4096  # bytes: a larger "._" file holds a part of its file, and not only its labels


@dataclass(frozen=True, eq=False)
class Bundle:
    path: str  # of its folder, or else of its first file
    what: str
    files: Collection[str] = ()  # those that are not in its folder

    @property
    def may_keep(self) -> bool:
        """Whether people look after it. Else a program may remove it, or nobody would look there."""
        return self.what not in (HIDDEN, _PACKAGE, _APPLICATION, _PAGE)

    def paths(self) -> Iterator[str]:
        yield from self.files
        yield from (leaf for leaf in leaves_of(self.path) if not leaf.endswith("/"))

    def part(self, path: str) -> str:
        """What one of its files is to it, which is the same in a copy under another name."""
        return folded(os.path.splitext(path)[1] if path in self.files else path[len(self.path) :])


def _shown_by(signs: list[tuple[str, str]], names: Collection[str]) -> str | None:
    held = {*names, *(f"*.{name.rpartition('.')[2]}" for name in names if name != "__init__.py")}
    shown = (what for what, sign in signs if all(held & {*part.split()} for part in sign.split("+")))
    return next(shown, None)


def _size(path: str) -> int:
    with suppress(OSError):
        return os.lstat(path).st_size
    return 0


def _side_by_side(names: dict[str, str]) -> Iterator[Bundle]:
    """From the paths of a folder's entries, by their folded names."""
    stems, sidecars = defaultdict(list), defaultdict(list)
    for name, path in names.items():
        if not _SIDECAR.fullmatch(name) and "." in name[1:]:
            stems[name.rpartition(".")[0]].append(path)
    for name, path in names.items():
        if name.startswith("._"):
            if name[2:] in names and _size(path) > _PLAIN_APPLE_DOUBLE and os.path.isfile(names[name[2:]]):
                yield Bundle(names[name[2:]], "a file with a resource fork", (names[name[2:]], path))
        elif sidecar := _SIDECAR.fullmatch(name):  # a.xmp, a.jpg.xmp or a.en.srt
            shorter = sidecar[1].rpartition(".")[0]
            is_shorter = sidecar[1] not in stems and (shorter in stems or f"{shorter}.mov" in names)
            sidecars[shorter if is_shorter else sidecar[1]].append(path)
        elif beside := re.fullmatch(r"(.+)[_.-][^\W\d_]+", name):  # page_files, page-Dateien
            pages = [names[page] for end in (".html", ".htm") if (page := beside[1] + end) in names]
            if pages and os.path.isdir(path):
                yield Bundle(path, _PAGE, tuple(pages))
    for stem, paths in sidecars.items():
        if len(files := [*filter(os.path.isfile, stems[stem] + paths)]) > 1:
            yield Bundle(files[0], "a set with sidecars", files)


class Bundles:
    def __init__(self, roots: Collection[str], hidden: bool) -> None:
        """With `hidden`, hidden files are files like any other."""
        self._roots, self._sees_hidden = roots, hidden
        self._of_folders: dict[str, Bundle | None] = {}
        self._of_entries: dict[str, Bundle] = {}
        self._home = real_path(os.path.expanduser("~"))
        self._inside = tuple(root.rstrip("/") + "/" for root in roots)

    def of_file(self, path: str) -> Bundle | None:
        folder, _, name = path.rpartition("/")
        if bundle := self.of_folder(folder) or self._of_entries.get(path):
            return bundle
        is_hidden = LITTER.fullmatch(name) or (name.startswith(".") and not self._sees_hidden)
        return Bundle(path, HIDDEN) if is_hidden else None

    def is_own(self, path: str, bundle: Bundle | None) -> bool:
        """Whether its owner thinks of a file by itself, or has asked about the very bundle that it is in."""
        if bundle is None or bundle.what == HIDDEN:
            return bundle is None
        return path in bundle.files or bundle.path in self._roots or not bundle.path.startswith(self._inside)

    def of_folder(self, folder: str) -> Bundle | None:
        """The outermost that it is, or is in."""
        unknown = []
        while "/" in folder and folder not in self._of_folders:
            unknown.append(folder)
            folder = folder.rpartition("/")[0]
        bundle = self._of_folders.get(folder)
        for each in reversed(unknown):
            bundle = self._of_folders[each] = bundle or self._own(each)
        return bundle

    def _is_beside_the_point(self, folder: str) -> bool:
        """A repository at home is for settings. One above the sources may track nothing of them."""
        with suppress(OSError), open_input(f"{folder}/.git/index") as file:
            inner = [root[len(folder) + 1 :] for root in self._roots if root.startswith(folder + "/")]
            if inner and not f"{folder}/".startswith(self._inside) and file.read(8)[-1:] in (b"\2", b"\3"):
                paths = file.read()  # in full in these two versions, unless a "link" leads to more
                if not any(
                    re.search(re.escape(os.fsencode(each)) + b"[/\0]|link\0\0", paths) for each in inner
                ):
                    return True
        return folder == self._home

    def _own(self, folder: str) -> Bundle | None:
        name, names = folded(os.path.basename(folder)), dict[str, str]()
        is_below = folder.startswith(self._inside) and folder not in self._roots
        if is_below and not self._sees_hidden and _HIDDEN_FOLDER.fullmatch(name):
            return Bundle(folder, HIDDEN)
        if folder in self._of_entries:
            return self._of_entries[folder]
        with suppress(OSError):
            for own in sorted(os.listdir(folder)):  # two names may fold to one
                names[folded(own) + "/" * (folded(own) in names) * len(names)] = f"{folder}/{own}"
        what = next((what for what, pattern in _BY_NAME.items() if pattern.fullmatch(name)), None)
        if not self._is_beside_the_point(folder):
            what = what or _shown_by(_SURE_SIGNS, names)
            if (is_below or folder in self._roots) and not is_catch_all(name):
                what = what or _shown_by(_LIKELY_SIGNS + _FAINT_SIGNS * is_below, names)
        if what:
            return Bundle(folder, what)
        for bundle in _side_by_side(names):
            # A file that two would claim joins them, with a folder that may be either's.
            others = {self._of_entries[path] for path in bundle.files if path in self._of_entries}
            if others:
                joined = {path for each in (bundle, *others) for path in (each.path, *each.files)}
                bundle = Bundle(bundle.path, bundle.what, joined)
            self._of_entries |= dict.fromkeys((bundle.path, *bundle.files), bundle)
        return None
