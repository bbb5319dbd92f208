import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from lshdedup.workspace import PREFIX, MappedOnce, temporary_workspace


def test_threads_that_race_to_map_a_file_get_the_same_mapping():
    both_inside = threading.Barrier(2)

    class File:
        @MappedOnce
        def mapping(self):
            both_inside.wait(30)
            return object()

    file = File()
    with ThreadPoolExecutor(2) as pool:
        one, other = pool.map(lambda _: file.mapping, range(2))
    assert one is other is file.mapping


def test_scratch_of_another_machine_is_cleared_only_after_a_day(tmp_path):
    for name, age in (("recent", 3600), ("old", 90_000)):
        (folder := tmp_path / f"{PREFIX}{name}").mkdir()
        (folder / "owner").write_text("12 another-machine\n")
        os.utime(folder, (time.time() - age,) * 2)
    with temporary_workspace(str(tmp_path), 0):
        pass
    assert os.listdir(tmp_path) == [f"{PREFIX}recent"]
