import os
import sys

import pytest

from lshdedup.native import cache, linking


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "tmp").mkdir()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "tmp"))
    return tmp_path / "cache"


@pytest.mark.parametrize("inside", ["", "name"])
@pytest.mark.parametrize("opening", ["group", "others", "owner"])
def test_code_that_another_could_have_written_is_not_loaded(folder, monkeypatch, inside, opening):
    cache.write("name", b"code")
    assert cache.read("name") == b"code"
    if opening != "owner":
        (folder / inside).chmod(0o775 if opening == "group" else 0o757)
    elif os.geteuid():
        monkeypatch.setattr(os, "geteuid", lambda: os.getuid() + 1)  # only root can give a file away
    else:
        os.chown(folder / inside, 12345, -1)
    assert cache.read("name") is None


def test_code_is_still_kept_when_the_chosen_folder_is_open_to_all(folder):
    folder.mkdir()
    folder.chmod(0o777)
    umask = os.umask(0)
    try:
        cache.write("name", b"code")
    finally:
        os.umask(umask)
    assert cache.read("name") == b"code" and not os.listdir(folder)
    next((folder.parent / "tmp").iterdir()).chmod(0o777)
    assert cache.read("name") is None


def test_the_key_changes_with_numbas_version_and_settings(here, monkeypatch):
    def key():
        return linking._toolchain.__wrapped__()

    keys = [key()]
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    assert key() == keys[0]
    for name in ("NUMBA_OPT", "NUMBA_LOOP_VECTORIZE", "NUMBA_BOUNDSCHECK"):
        monkeypatch.setenv(name, "0")
        keys.append(key())
    (here / ".numba_config.yaml").write_text("opt: 1")
    keys.append(key())
    (here / "numba").mkdir()
    (here / "numba/__init__.py").touch()
    monkeypatch.syspath_prepend(here)
    monkeypatch.delitem(sys.modules, "numba", raising=False)
    for version in ("0.98", "0.99"):
        (here / "numba/_version.py").write_text(version)
        keys.append(key())
    assert len(set(keys)) == len(keys)
