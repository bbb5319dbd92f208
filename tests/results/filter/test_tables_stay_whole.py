"""What pandas, Polars, Arrow and `datasets` find in a copy."""

import json
import os
from pathlib import Path

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from lshdedup import LshdedupError, annotate, deduplicate
from tests.results.filter.builders import Listener, annotated, filtered
from tests.support import write_files, write_records

TEXTS = ["otters", "otters", "seals", "gulls"]


def warnings_of_filter(source, output):
    filtered(source, output, observer=(listener := Listener()))
    return "\n".join(listener.warnings)


@pytest.mark.parametrize("kind", ["parquet", "feather"])
@pytest.mark.parametrize(
    "index", [pd.RangeIndex(100, 104), pd.RangeIndex(4, name="ticket"), pd.RangeIndex(9, 1, -2, name="text")]
)
def test_a_range_index_keeps_its_labels(here, kind, index):
    frame = pd.DataFrame({"text": TEXTS}, index)
    getattr(frame, f"to_{kind}")(f"in.{kind}")
    assert "holds its pandas index" in warnings_of_filter(f"in.{kind}", f"out.{kind}")
    pd.testing.assert_frame_equal(getattr(pd, f"read_{kind}")(f"out.{kind}"), frame.iloc[[0, 2, 3]])
    pd.testing.assert_frame_equal(deduplicate(pa.Table.from_pandas(frame)).to_pandas(), frame.iloc[[0, 2, 3]])


def test_mere_row_numbers_and_shards_gain_no_column(here):
    os.mkdir("in")
    frame = pd.DataFrame({"text": TEXTS * 2})
    frame[:4].to_parquet("in/a.parquet")
    frame[4:].to_parquet("in/b.parquet")
    assert "in/b.parquet lacks its pandas index" in warnings_of_filter("in", "out")
    assert not warnings_of_filter("in/a.parquet", "out/c.parquet")
    assert [pq.read_schema(path).names for path in Path("out").iterdir()] == [["text"]] * 3


@pytest.mark.parametrize("columns", [[0, 1], pd.MultiIndex.from_tuples([("a", "x"), ("a", "y")])])
def test_pandas_reads_labels_beside_columns_that_are_not_named_by_texts(here, columns):
    pd.DataFrame(zip(TEXTS, range(4), strict=True), columns=columns).to_parquet("in.parquet")
    annotated("in.parquet", "out.parquet", text_fields=[str(columns[0])])
    marked = pd.read_parquet("out.parquet")
    assert marked.shape == (4, 5) and marked["duplicate_of"].notna().tolist() == [False, True, False, False]


def test_a_pandas_column_goes_by_its_number():
    frame = pd.DataFrame(zip(TEXTS, range(4), strict=True))
    assert deduplicate(frame, text_fields=0, keep_by=1).index.tolist() == [1, 2, 3]


def test_integers_of_128_bits_stay_in_a_frame_and_are_named_in_a_file(here):
    ids = pl.Series([2**100 + at for at in range(4)], dtype=pl.Int128)
    frame = pl.DataFrame({"text": TEXTS, "id": ids, "n": 1}).with_columns(more=pl.concat_list("id"))
    assert deduplicate(frame).equals(frame[[0, 2, 3]])
    assert annotate(frame)["duplicate_of"][1] == str(2**100)
    writers = {"parquet": frame.write_parquet, "arrow": frame.write_ipc, "arrows": frame.write_ipc_stream}
    for kind, write in writers.items():
        write(f"in.{kind}")
        with pytest.raises(LshdedupError, match="column 'id', 'more' holds 128-bit integers"):
            filtered(f"in.{kind}", f"out.{kind}")
        assert not os.path.exists(f"out.{kind}")


@pytest.mark.parametrize("write", [filtered, annotated])
@pytest.mark.parametrize("has_aids", [True, False])
def test_parquet_keeps_its_sort_order_checksums_and_page_index(here, write, has_aids):
    order = (pq.SortingColumn(0, descending=True),) * has_aids
    aids = {"write_page_checksum": has_aids, "write_page_index": has_aids, "sorting_columns": order or None}
    pq.write_table(pa.table({"id": [4, 3, 2, 1], "text": TEXTS}), "in.parquet", compression="none", **aids)
    write("in.parquet", "out.parquet")
    group = pq.read_metadata("out.parquet").row_group(0)
    assert group.sorting_columns == order and group.column(0).has_offset_index == has_aids
    changed = pa.BufferReader(Path("out.parquet").read_bytes().replace(b"otters", b"ottars", 1))
    damaged = pq.ParquetFile(changed, page_checksum_verification=True)
    if has_aids:
        with pytest.raises(OSError, match="CRC"):
            damaged.read()
    else:
        assert damaged.read()["text"][0].as_py() == "ottars"


@pytest.mark.skipif(
    not hasattr(pq.ColumnChunkMetaData, "bloom_filter_offset"), reason="needs a newer PyArrow"
)
def test_parquet_keeps_its_bloom_filters(here):
    pq.write_table(pa.table({"text": TEXTS}), "in.parquet", bloom_filter_options={"text": {"ndv": 4}})
    filtered("in.parquet", "out.parquet")
    assert pq.read_metadata("out.parquet").row_group(0).column(0).bloom_filter_offset


CARD = """---
license: mit  # a remark
dataset_info:
- splits:
  - name: train
    num_examples: 4
  config_name: default
  features:
    - name: id
      dtype: string
    - name: text
      dtype: string
  download_size: 1524
pretty_name: Notes
---
# Notes
  splits: stays
"""
FEATURES = {name: {"dtype": "string", "_type": "Value"} for name in ("id", "text")}
INFOS = {"default": {"features": FEATURES, "splits": {"train": {"name": "train", "num_examples": 4}}}}


@pytest.mark.parametrize(
    "card",
    [
        {"README.md": CARD},
        {"README.md": CARD.replace("- splits", "  splits").replace("\n", "\r\n")},
        {"dataset_infos.json": json.dumps(INFOS)},
    ],
)
def test_a_folder_from_the_hub_still_loads(here, card, monkeypatch):
    import datasets

    monkeypatch.setattr(datasets.config, "HF_HUB_OFFLINE", True)
    monkeypatch.setattr(datasets.config, "HF_UPDATE_DOWNLOAD_COUNTS", False)
    write_files(here / "in", card)
    os.mkdir("in/data")
    write_records(here / "in/data/train.jsonl", dict(zip("abcd", TEXTS, strict=True)))
    assert "lacks the old sizes" in warnings_of_filter("in", "clean")
    annotated("in", "marked")
    loaded = [datasets.load_dataset(name, cache_dir="cache")["train"] for name in ("clean", "marked")]
    assert [each.shape for each in loaded] == [(3, 2), (4, 5)]
    for path in Path("clean").glob("README.md"):
        assert path.read_text().startswith(CARD[:30]) and path.read_text().endswith(
            CARD[CARD.index("pretty") :]
        )
