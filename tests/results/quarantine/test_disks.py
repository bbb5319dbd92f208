"""Full disks, disks that lack modes, locks or links, and folders that keep others out."""

import errno
import fcntl
import os
import resource
import shutil
import stat
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from lshdedup import LshdedupError, quarantine, restore
from tests.results.quarantine.builders import JOURNAL, failing, group, planned_and_done, snapshot, write


def mode(path):
    return stat.S_IMODE(os.stat(path).st_mode)


def refusals(moves):
    return [move.refusal for move in moves]


@contextmanager
def no_room_to_grow(path):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (os.path.getsize(path) + 9, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


ON_A_FULL_DISK = """
import contextlib, itertools, os, shutil, sys
from lshdedup import quarantine, restore
from tests.results.quarantine.builders import group, snapshot

home = sys.argv[1]
groups = [group(f"{home}/a", *(f"{home}/b{number}" for number in range(20)))]
before = snapshot(home)
quarantine(groups, "disk/Q")
with open("disk/Q/.lshdedup-quarantine.jsonl", "ab") as journal:
    journal.write(b"\\n" * (-journal.tell() % 4096))  # or its last block would have room
with contextlib.suppress(OSError), open("disk/filler", "wb", buffering=0) as filler:
    while filler.write(bytes(4096)):
        pass
assert shutil.disk_usage("disk").free == 0
assert [move.refusal for move in restore("disk/Q")] == [None] * 20
assert (snapshot(home), snapshot("disk/Q"), restore("disk/Q")) == (before, {}, [])
"""


@pytest.mark.parametrize("home", ["d", "disk/d"])
def test_restore_from_a_disk_that_is_really_full(home, request):
    os.mkdir("disk")
    mounted = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=256k none disk && exec "$@"', "sh"]
    if not shutil.which("unshare") or subprocess.run([*mounted, "true"], capture_output=True).returncode:
        pytest.skip("no file system can be mounted here")
    environment = os.environ | {"PYTHONPATH": str(request.config.rootpath)}
    subprocess.run([*mounted, sys.executable, "-c", ON_A_FULL_DISK, home], env=environment, check=True)


def test_files_come_back_though_the_journal_cannot_grow_and_none_leaves(to):
    groups = [group("d/a", "d/b", "d/c", "d/e")]
    before = snapshot("d")
    quarantine(groups, to)
    write("d/c", "newcomer")
    with no_room_to_grow(to / JOURNAL.name):
        assert [refusal is None for refusal in refusals(restore(to))] == [True, False, True]
        with pytest.raises(LshdedupError, match="free space"):
            quarantine(groups, to)
    assert snapshot("d").keys() == before.keys()
    os.unlink("d/c")
    assert refusals(quarantine(groups, to)) == [None] * 3
    assert refusals(restore(to)) == [None] * 3
    assert (snapshot("d"), snapshot(to), restore(to)) == (before, {}, [])


def test_a_restore_that_was_killed_with_nothing_noted_is_finished(to):
    groups = [group("d/a", "d/b", "d/c")]
    before = snapshot("d")
    quarantine(groups, to)
    shutil.copy2(to / "d/b", "d/b")
    write("d/c", "d/c")  # the same bytes, but another file
    taken, finished = planned_and_done(restore, to)
    assert (finished.refusal, snapshot("d")["b"], snapshot(to).keys()) == (None, before["b"], {"d/c"})
    assert "taken its name" in taken.refusal


@pytest.mark.parametrize("code", [errno.EPERM, errno.ENOTSUP, errno.ENOSYS])
def test_a_disk_without_modes_locks_or_links_loses_nothing(to, code, monkeypatch):
    groups = [group("d/a", "d/b")]
    os.chmod("d/b", 0o640)
    os.utime("d/b", ns=(10**18, 10**18 + 7))
    before = snapshot("d")
    with monkeypatch.context() as patch:
        for name in ("chmod", "fchmod", "chown", "link", "utime", "fsync"):
            patch.setattr(os, name, failing(code))
        patch.setattr(fcntl, "flock", failing(code))
        assert refusals(quarantine(groups, to)) == [None]
        assert (to / "d/b").read_bytes() == b"d/b"
    monkeypatch.setattr(fcntl, "flock", failing(code))
    assert refusals(restore(to)) == [None]
    assert snapshot("d") == before


def test_removed_folders_come_back_as_they_were(to):
    groups = [group("a", "d/secret/shared/b", "d/secret/c", "d/e")]
    modes = {"d/secret/shared": 0o2775, "d/secret": 0o700, "d": 0o555}
    owner = 1234 if os.geteuid() == 0 else os.geteuid()
    for folder, wanted in modes.items():
        os.chown(folder, owner, -1)
        os.chmod(folder, wanted if os.geteuid() == 0 else wanted | 0o200)
    before = {folder: (mode(folder), owner) for folder in modes}
    quarantine(groups, to)
    assert mode(to / "d/secret") == 0o700
    shutil.rmtree("d")
    assert refusals(restore(to)) == [None] * 3
    assert {folder: (mode(folder), os.stat(folder).st_uid) for folder in modes} == before


def test_private_files_stay_private_in_a_folder_that_is_open_to_all(monkeypatch):
    write("Q/old/mine")
    quarantine([group("a", "public/b")], "Q")
    assert (mode("Q/public"), mode(JOURNAL)) == (0o755, 0o644)
    os.mkdir("home", 0o700)
    monkeypatch.chdir("home")
    moves = planned_and_done(quarantine, [group("a", "b", "new/c", "old/d", "e")], "../Q")
    places = [Path(move.target).relative_to(Path("../Q").resolve()) for move in moves]
    assert list(map(str, places)) == ["private/b", "new/c", "old/private/d", "private/e"]
    assert {mode(Path("../Q", place.parent)) for place in places} == {0o700}
    assert (mode("../Q/old"), mode(".." / JOURNAL)) == (0o755, 0o600)
