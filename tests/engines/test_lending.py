import gc
import threading
import weakref

import pytest

from lshdedup.engines import ThreadEngine, map_with_help


def in_a_task(jobs, function, items):
    with ThreadEngine(jobs) as engine:
        return next(engine.map(map_with_help, function, [items]))


def test_idle_threads_work_side_by_side_and_the_order_stays():
    meeting = threading.Barrier(3, timeout=60)

    def square(number):
        meeting.wait()
        return number**2

    assert in_a_task(3, square, (number for number in range(9))) == [n**2 for n in range(9)]


def test_one_job_is_one_thread():
    assert len(set(in_a_task(1, lambda _: threading.get_ident(), range(50)))) == 1
    assert set(map_with_help(lambda _: threading.get_ident(), range(50))) == {threading.get_ident()}


def test_busy_threads_do_not_wait_for_each_other():
    with ThreadEngine(2) as engine:
        assert list(engine.map(map_with_help, abs, [[-1, -2, -3]] * 20)) == [[1, 2, 3]] * 20


@pytest.mark.parametrize("failing", [0, 1])
def test_a_fault_on_any_thread_fails_the_task(failing):
    meeting = threading.Barrier(2, timeout=60)

    def work(number):
        if number < 2:
            meeting.wait()
        if number == failing:
            raise OSError("no room")

    with pytest.raises(OSError, match="no room"):
        in_a_task(2, work, range(10))


def test_a_fault_in_the_items_is_not_their_end():
    with pytest.raises(ZeroDivisionError):
        in_a_task(2, abs, (1 // number for number in range(-200, 200)))


def test_the_source_of_the_items_is_freed_without_a_collection():
    class Reader:
        def __iter__(self):
            return self

        def __next__(self):
            raise StopIteration

    gc.disable()
    try:
        reader = Reader()
        held = weakref.ref(reader)
        assert map_with_help(abs, reader) == []
        del reader
        assert held() is None
    finally:
        gc.enable()
