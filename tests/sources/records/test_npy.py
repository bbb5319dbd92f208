import gzip
import io

import numpy as np
import pytest

from lshdedup.errors import UnreadableError
from tests.sources.records.builders import copied, each_record, npy_bytes, read, record_file, values

MATRIX = np.arange(30).reshape(10, 3)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["<f2", ">f4", "<f8", "u1"])
def test_rows_are_read_and_copied(tmp_path, dtype, order):
    file = record_file(tmp_path, "a.npy", npy_bytes(MATRIX.astype(dtype, order=order)))
    assert read(file, piece_bytes=40, batch_bytes=50) == [(n + 1, None, list(MATRIX[n])) for n in range(10)]
    copy = np.load(io.BytesIO(copied(file, [1, 5])))
    assert copy.dtype == dtype
    assert copy.tolist() == np.delete(MATRIX, [0, 4], axis=0).tolist()


def test_a_compressed_single_vector(tmp_path):
    assert values(record_file(tmp_path, "a.npy.gz", gzip.compress(npy_bytes(np.ones(2))))) == [[1, 1]]


def test_a_cut_file_gives_its_whole_rows(tmp_path):
    file, found = record_file(tmp_path, "a.npy", npy_bytes(MATRIX)[:-30]), []
    with pytest.raises(UnreadableError, match="damaged"):
        found.extend(each_record(file))
    assert [vector for _, _, vector in found] == MATRIX[:8].tolist()
    with pytest.raises(UnreadableError, match="damaged"):
        copied(file)


@pytest.mark.parametrize("array", [np.array([[{}]]), np.array([["a"]]), np.ones((2, 2, 2))])
def test_only_matrices_of_numbers_are_read(tmp_path, array):
    with pytest.raises(UnreadableError, match="unsupported"):
        read(record_file(tmp_path, "a.npy", npy_bytes(array)))


def test_a_second_array_is_reported_and_never_dropped_from_a_copy(tmp_path):
    file, found = record_file(tmp_path, "a.npy", npy_bytes(MATRIX) * 2), []
    with pytest.raises(UnreadableError, match="bytes follow its array"):
        found.extend(each_record(file, piece_bytes=40))
    assert len(found) == len(MATRIX)
    with pytest.raises(UnreadableError, match="bytes follow its array"):
        copied(file)
