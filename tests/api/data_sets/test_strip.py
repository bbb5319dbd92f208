import json
import re
from collections import Counter

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lshdedup import LshdedupError, strip
from tests.api.data_sets.builders import ENDINGS, NESTING, Warnings, chat, load, save
from tests.sources.records.builders import seeded, warc_record
from tests.support import prose, run, words_of, write_files

FOOTER = 'All "rights" reserved, by Café \\ and Co.'
TEXTS = [f"{prose(n, 9)}\n  {FOOTER}\nSee more\n{prose(-n, 9)}\n{FOOTER}" for n in range(1, 12)]
STRIPPED = [f"{prose(n, 9)}\nSee more\n{prose(-n, 9)}" for n in range(1, 12)]


def by_hand(texts, least, most):
    held = Counter(line for text in texts for line in {each.strip() for each in text.split("\n")})
    common = {line: count for line, count in held.items() if count > most and len(words_of(line)) >= least}
    lines = (
        [*zip((parts := re.split(r"(\r?\n)", text))[::2], [*parts[1::2], ""], strict=True)] for text in texts
    )
    kept = ([line for line in own if line[0].strip() not in common] for own in lines)
    return ["".join([part for line in own for part in line][:-1]) for own in kept], common


def records(texts):
    return [{"id": f"r{n}", "text": text} for n, text in enumerate(texts)]


LINES = st.sampled_from(
    ["a b", " a b\t", "a b\r", "a+b", "a\\nb c", "a\\", 'é "b"', "東京", "one", "", "\uf000 a b"]
)


@seeded(40)
@given(
    st.lists(st.lists(LINES, max_size=5).map("\n".join), min_size=1, max_size=9), st.booleans(), st.booleans()
)
def test_just_the_common_lines_go_however_json_spells_them(tmp_path_factory, texts, is_ascii, is_odd):
    source, out = (folder := tmp_path_factory.mktemp("lines")) / "in.jsonl", folder / "out.jsonl"
    lines = [
        json.dumps({"n": {"text": "a b"}, "text": text, "x": 1}, ensure_ascii=is_ascii) for text in texts
    ]
    lines[0] = re.sub(r"(?<!\\)\\n", r"\\u000a", lines[0]) if is_odd else lines[0]
    source.write_text("\n".join(lines))
    expected, common = by_hand(texts, 2, 2)
    log = strip(source, out, min_length=2, common=2, observer=Warnings())
    assert {each["line"]: each["count"] for each in log} == common and len(log) == len(common)
    assert load(out) == [{"n": {"text": "a b"}, "text": text, "x": 1} for text in expected]
    assert strip(texts, min_length=2, common=2, observer=Warnings()) == expected


@pytest.mark.parametrize("ending", ENDINGS)
def test_each_format_keeps_every_record_and_loses_its_footer(tmp_path, ending):
    texts = [text.replace("é", "e") for text in TEXTS] if ending == "mbox" else TEXTS
    source, out = save(tmp_path / f"in.{ending}", records([prose(0), *texts])), tmp_path / f"out.{ending}"
    assert [each["count"] for each in strip(source, out, text_fields="text")] == [11]
    assert load(out) == records([prose(0), *STRIPPED])


def test_the_command_lists_the_lines_and_changes_no_other_byte(tmp_path):
    line = '{ "text" : %s ,"n":1.50}\r\n'
    (source := tmp_path / "in.jsonl").write_text("".join(line % json.dumps(text) for text in TEXTS) + "odd\n")
    done = run("strip", source, "-o", tmp_path / "out.jsonl", "--removed", "-")
    assert (tmp_path / "out.jsonl").read_bytes().decode() == "".join(
        line % json.dumps(text) for text in STRIPPED
    ) + "odd\n"
    assert done.lines == [{"line": FOOTER, "count": 11}] and "Stripped 11 documents of 1 line" in done.stderr
    assert run("strip", source, "--common", 11).stdout == source.read_text()


@pytest.mark.parametrize("ending", NESTING)
def test_a_chat_loses_lines_only_in_the_named_roles(tmp_path, ending):
    def chats(texts):
        return [{"messages": chat(prose(n), text, FOOTER), "note": FOOTER} for n, text in enumerate(texts)]

    source, out = save(tmp_path / f"in.{ending}", chats(TEXTS)), tmp_path / f"out.{ending}"
    log = strip(source, out, text_fields="messages", role=["user", "assistant"])
    assert load(out) == chats(STRIPPED) and log == [{"line": FOOTER, "count": 11}]


def test_text_files_and_lines_are_stripped_and_markup_is_refused(tmp_path):
    folder = write_files(tmp_path / "in", {f"{n:02}.txt": text for n, text in enumerate(TEXTS)})
    strip(folder, tmp_path / "out")
    assert [path.read_text() for path in sorted((tmp_path / "out").iterdir())] == STRIPPED
    (lines := tmp_path / "lines.txt").write_text("\n".join(TEXTS))
    strip(lines, tmp_path / "fewer.txt", read_as="lines", observer=Warnings())
    assert (tmp_path / "fewer.txt").read_text() == re.sub(".*rights.*", "", lines.read_text())
    page = f"<html><body><p>{prose(0)}</p>\n<p>\n{FOOTER}\n</p></body></html>"
    for name, data in (
        ("page.html", page.encode()),
        ("crawl.warc", warc_record(page, "resource", content_type="text/html")),
    ):
        (tmp_path / name).write_bytes(data)
        with pytest.raises(LshdedupError, match=f"cannot strip .*{name}"):
            strip([folder, tmp_path / name], tmp_path / "refused")
        assert not (tmp_path / "refused").exists()


def test_copies_that_would_all_be_emptied_are_warned_of():
    assert strip([prose(0)] * 11 + [prose(1)], observer=(warnings := Warnings())) == [""] * 11 + [prose(1)]
    assert "(11, such as 0)" in warnings[0] and "--same text" in warnings[0]


def data_set(texts):
    return pytest.importorskip("datasets").Dataset.from_dict({"text": texts, "n": range(len(texts))})


@pytest.mark.parametrize(
    "make",
    [
        lambda texts: pd.DataFrame({"n": 1, "text": texts}, index=[5] * len(texts)),
        lambda texts: pd.Series(texts, name=0, dtype=object),
        lambda texts: pd.Series(texts, dtype="category"),
        lambda texts: pl.DataFrame({"text": texts, "n": 1}),
        lambda texts: pl.Series(texts),
        lambda texts: pa.table({"text": pa.array(texts).dictionary_encode()}),
        lambda texts: pa.array(texts),
        lambda texts: np.array(texts, object),
        records,
        tuple,
        data_set,
    ],
)
def test_a_table_comes_back_as_its_own_kind(make):
    def shown(table):
        table = table.data.table if hasattr(table, "features") else table
        values = pd.DataFrame(table).to_dict("split") if isinstance(table, pd.DataFrame | pd.Series) else None
        return str(getattr(table, "dtypes", "")), values or (
            table.to_pylist() if hasattr(table, "to_pylist") else np.array(table).tolist()
        )

    given = make([*TEXTS, None])
    assert type(result := strip(given)) is type(given)
    assert str(shown(result)) == str(shown(make([*STRIPPED, None]))) and str(shown(given)) == str(
        shown(make([*TEXTS, None]))
    )
