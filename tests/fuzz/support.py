"""What the fuzzing properties share: how many examples to try, and ways to damage a file."""

import bz2
import faulthandler
import gzip
import lzma
import signal
import sys
from functools import partial, wraps

import zstandard
from hypothesis import settings
from hypothesis import strategies as st

COMPRESSORS = {
    "gzip": partial(gzip.compress, mtime=0),
    "bzip2": partial(bz2.compress, compresslevel=1),
    "xz": partial(lzma.compress, preset=0),
    "zstd": zstandard.ZstdCompressor(write_checksum=True).compress,
}
_TIMES_MORE = 25  # examples under `make fuzz`, against the normal suite
_BUSY_SECONDS, _STUCK_SECONDS = 60, 600  # for one example: of processor time, and on the clock


class Hang(BaseException):
    """Not an Exception, which the code under test might catch."""


def fuzzed(examples):
    """Goes above `@given`: so many seeded examples in the suite, and far more under `make fuzz`."""

    def decorate(test):
        if settings().derandomize:
            return settings(max_examples=examples)(test)
        test.hypothesis.inner_test = _within_time(test.hypothesis.inner_test)
        return settings(max_examples=examples * _TIMES_MORE)(test)

    return decorate


def _within_time(example):
    def interrupt(*_):
        raise Hang

    @wraps(example)
    def limited(*arguments, **keywords):
        signal.signal(signal.SIGPROF, interrupt)
        signal.setitimer(signal.ITIMER_PROF, _BUSY_SECONDS)
        # A signal handler runs only between Python's instructions. This ends native code and deadlocks too.
        faulthandler.dump_traceback_later(_STUCK_SECONDS, exit=True, file=sys.__stderr__)
        try:
            return example(*arguments, **keywords)
        except Hang as hang:
            raise AssertionError(f"one example took over {_BUSY_SECONDS} s") from hang
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
            faulthandler.cancel_dump_traceback_later()

    return limited


def places_in(data):
    """Any offset. Hypothesis favours small integers, which would spare all but the header."""
    last = max(len(data) - 1, 0)
    anywhere = st.integers(0, 2**16).map(lambda draw: draw * 2654435761 % (last + 1))
    return anywhere | st.integers(0, min(last, 40)).map(lambda back: last - back)


def cut(data):
    """The data without its end."""
    return places_in(data).map(lambda at: data[:at])


@st.composite
def corrupted(draw, data):
    """The data at the same length, with one byte changed or a stretch zeroed."""
    at = draw(places_in(data))
    changed = st.integers(1, 255).map(lambda bits: bytes(byte ^ bits for byte in data[at : at + 1]))
    patch = draw(changed | st.integers(1, 64).map(bytes))[: len(data) - at]
    return data[:at] + patch + data[at + len(patch) :]


@st.composite
def mutated(draw, data, tokens=()):
    """The data after a few edits, which insert random bytes, parts of itself or the format's `tokens`."""
    for _ in range(draw(st.integers(1, 4))):
        at, start = draw(places_in(data)), draw(places_in(data))
        inserted = draw(st.sampled_from([b"", data[start : start + 30], *tokens]) | st.binary(max_size=3))
        data = data[:at] + inserted + data[at + draw(st.sampled_from([0, 1, 1, 2, 8, len(data)])) :]
    return data
