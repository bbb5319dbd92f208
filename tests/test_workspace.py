import threading
from concurrent.futures import ThreadPoolExecutor

from lshdedup.workspace import MappedOnce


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
