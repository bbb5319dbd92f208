import io

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tests.fuzz.records import assert_copies_are_exact
from tests.fuzz.support import fuzzed, mutated
from tests.sources.records.builders import record_file, values

SIZES = st.sampled_from([0, 1, 2, 3, 6, -1, 2**31, 2**63, 10**30, True, 1.5, None])
TYPES = st.sampled_from(
    ["<f4", ">f8", "<f2", "<f16", "|u1", "|b1", ">i8", "<c8", "|O", "<U0", "(2,)f4", "", []]
)
TOKENS = [b"(", b")", b",", b"'", b"-", b"L", b"\\", b"\n", b"\0", b"9" * 30, b"(" * 300, b"\xff" * 4]


@st.composite
def matrices(draw):
    height, width = draw(st.integers(0, 6)), draw(st.integers(1, 4))
    dtype, order = draw(st.sampled_from(["<f2", ">f4", "<f8", "u1", ">i8", "?"])), draw(st.sampled_from("CF"))
    matrix, out = np.arange(height * width).reshape(height, width).astype(dtype, order=order), io.BytesIO()
    np.lib.format.write_array(out, matrix, version=draw(st.sampled_from([(1, 0), (2, 0), (3, 0)])))
    return out.getvalue()


@fuzzed(20)
@given(st.data(), matrices())
def test_rows_are_those_that_numpy_loads(tmp_path, data, stored):
    file = record_file(tmp_path, "a.npy", stored, vector_field="")
    assert values(file) == np.load(io.BytesIO(stored)).tolist()
    assert_copies_are_exact(file, data)


@fuzzed(40)
@given(st.data(), matrices())
def test_any_edit_gives_rows_or_an_error(tmp_path, data, stored):
    file = record_file(tmp_path, "a.npy", data.draw(mutated(stored, TOKENS)), vector_field="")
    assert_copies_are_exact(file, data, is_sound=False)


@fuzzed(40)
@given(st.data(), TYPES, st.lists(SIZES, max_size=3), st.booleans(), st.sampled_from([0, 6, 24, 48]))
def test_any_header_gives_rows_or_an_error(tmp_path, data, descr, shape, by_column, size):
    header = repr({"descr": descr, "fortran_order": by_column, "shape": tuple(shape)}).encode()
    stored = b"\x93NUMPY\1\0" + len(header).to_bytes(2, "little") + header + bytes(range(size))
    assert_copies_are_exact(record_file(tmp_path, "a.npy", stored, vector_field=""), data, is_sound=False)
