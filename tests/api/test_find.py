"""What users of other tools have met."""

import os
import socket

import pytest

import lshdedup
from lshdedup import LshdedupError, Pair, Search, UsageError, find_pairs
from tests.support import SAMPLES, by_ids, prose, true_pairs, write_files, write_records

TEXT = prose(1)

SCRIPTS = {
    "arabic": (
        "افتتحت البلدية مكتبة جديدة في وسط المدينة صباح اليوم وقال المدير إن القاعات ستبقى "
        "مفتوحة حتى المساء طوال أيام الأسبوع وإن الاشتراك مجاني لجميع السكان والطلاب",
        "هطلت أمطار غزيرة على المناطق الجبلية ليلة أمس وأغلقت الشرطة الطريق الساحلي "
        "بعد سقوط الصخور ونصحت السائقين بتجنب السفر حتى تتحسن الأحوال",
    ),
    "hindi": (
        "नगर निगम ने आज सुबह शहर के बीच में एक नया पुस्तकालय खोला और निदेशक ने कहा "
        "कि सभी कमरे पूरे सप्ताह शाम तक खुले रहेंगे तथा सदस्यता निःशुल्क होगी",
        "कल रात पहाड़ी इलाकों में भारी बारिश हुई और चट्टानें गिरने के बाद "
        "पुलिस ने सड़क बंद कर दी तथा चालकों को यात्रा से बचने की सलाह दी",
    ),
    "thai": (
        "เทศบาลเปิดห้องสมุดแห่งใหม่ใจกลางเมืองเมื่อเช้านี้และผู้อำนวยการกล่าวว่าจะเปิดให้บริการจนถึงค่ำทุกวัน",
        "ฝนตกหนักบนภูเขาเมื่อคืนที่ผ่านมาตำรวจปิดถนนเลียบชายฝั่งหลังหินถล่มและแนะนำให้งดเดินทาง",
    ),
    "chinese": (
        "市政府今天上午在市中心开设了一座新图书馆，馆长表示阅览室每天都开放到晚上，所有居民都可以免费办证。",
        "昨夜山区下了大雨，落石发生后警方封闭了沿海公路，并建议司机在天气好转之前不要出行。",
    ),
}


def ids(pairs):
    return [(pair.a, pair.b) for pair in pairs]


def reasons(*sources, **options):
    with Search(sources, **options) as search:
        return ids(search.pairs()), {each.id: each.reason for each in search.skipped()}


def test_the_sample_corpus_has_these_pairs():
    found = {tuple(os.path.basename(id) for id in (pair.a, pair.b)) for pair in find_pairs(SAMPLES)}
    assert found == {
        ("annual-leave-old.md", "annual-leave.md"),
        ("restore-backup-copy.md", "restore-backup.md"),
        ("allotment-minutes-reordered.txt", "allotment-minutes.txt"),
        ("footbridge-corrected.txt", "footbridge-syndicated.txt"),
        ("footbridge-corrected.txt", "footbridge.txt"),
        ("footbridge-syndicated.txt", "footbridge.txt"),
        ("library-hours-zh-revised.txt", "library-hours-zh.txt"),
        ("lentil-soup-from-email.txt", "lentil-soup.md"),
        ("flood-plan.docx", "flood-plan.html"),
        ("flood-plan.docx", "flood-plan.pdf"),
        ("flood-plan.html", "flood-plan.pdf"),
    }


@pytest.mark.parametrize("threshold", [0.05, 0.8, 1])
def test_the_samples_equal_brute_force(threshold):
    texts = {
        path.as_posix(): path.read_text("utf-8")
        for path in SAMPLES.rglob("*")
        if path.suffix in (".txt", ".md")
    }
    assert by_ids(find_pairs(SAMPLES, include=["*.txt", "*.md"], threshold=threshold)) == true_pairs(
        texts, threshold
    )


def test_documents_without_words_match_nothing():
    texts = {"a": "", "b": "", "c": " \n\t", "d": " \n\t", "e": "?!...", "f": "?!...", "g": None}
    with Search(texts.items(), threshold=0.05) as search:
        assert not list(search.pairs())
        assert search.summary().skipped_by_reason == {"no words": 7}


def test_short_documents_match_only_if_identical():
    texts = {"a": "red fox", "b": "blue whale", "c": "Red, fox!", "d": "fox red", "e": "red"}
    assert find_pairs(texts, threshold=0.05) == [Pair("a", "c", 1.0)]


def test_four_fifths_counts_at_the_threshold():
    assert find_pairs({"a": "1 2 3 4", "b": "1 2 3 4 5"}, shingle="word:1") == [Pair("a", "b", 0.8)]


@pytest.mark.parametrize(("text", "unrelated"), SCRIPTS.values(), ids=SCRIPTS)
def test_every_script(text, unrelated):
    texts = {"text": text, "unrelated": unrelated, "edited": text[:-3] + unrelated[:2]}
    assert ids(find_pairs(texts)) == ids(find_pairs(texts, threshold=0.1)) == [("text", "edited")]


def test_texts_that_differ_in_their_numbers_differ():
    invoice = "Invoice {} of {} March for {} units at {} each, due in {} days"
    assert not find_pairs(
        {"a": invoice.format(101, 3, 20, 75, 30), "b": invoice.format(102, 9, 12, 80, 14)}, threshold=0.1
    )


def test_a_missing_source_is_an_error(here):
    with pytest.raises(LshdedupError, match="nowhere does not exist"):
        find_pairs("nowhere")


def test_a_file_is_never_its_own_duplicate(here):
    write_files(here, {"docs/inner/a.txt": TEXT})
    os.link("docs/inner/a.txt", "docs/z-hard.txt")
    os.symlink("inner/a.txt", "docs/soft.txt")
    os.symlink("..", "docs/inner/loop")
    os.symlink("docs", "alias")
    sources = "docs", "./docs/", "docs/inner", "docs/inner/a.txt", "alias", "docs/soft.txt"
    for follow in (False, True):
        pairs, skipped = reasons(*sources, follow_links=follow)
        assert not pairs
        assert {skipped[name] for name in ("docs/z-hard.txt", "docs/soft.txt", "docs/inner/loop")} == {"link"}


def test_links_are_followed_on_request(here):
    write_files(here, {"docs/a.txt": TEXT, "elsewhere/b.txt": TEXT})
    os.symlink("../elsewhere", "docs/more")
    assert ids(find_pairs("docs")) == []
    assert ids(find_pairs("docs", follow_links=True)) == [("docs/a.txt", "docs/more/b.txt")]


def test_a_file_goes_by_its_own_name_rather_than_a_links(here):
    write_files(here, {"a.txt": TEXT, "b.txt": TEXT})
    os.symlink("a.txt", "link.txt")
    assert ids(find_pairs(["link.txt", "a.txt", "b.txt"])) == [("a.txt", "b.txt")]


def test_a_size_out_of_range_is_shown_as_a_size():
    with pytest.raises(UsageError, match="--memory must be at least 64MB, not 10MB"):
        find_pairs(SAMPLES, memory="10MB")


def test_pipes_devices_binaries_and_the_index_are_passed_over(here):
    write_files(here, {"docs/a.txt": TEXT, "docs/b.txt": TEXT, "docs/x.bin": bytes(range(256)) * 9})
    os.mkfifo("docs/pipe")
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind("docs/socket")
    special = dict.fromkeys(["docs/pipe", "docs/socket", "/dev/zero"], "not a regular file")
    for _ in range(2):
        assert reasons("docs", "/dev/zero", index="docs/index") == (
            [("docs/a.txt", "docs/b.txt")],
            special | {"docs/x.bin": "binary"},
        )


def test_choosing_files(here):
    write_files(
        here,
        dict.fromkeys(["d/a.txt", "d/b.md", "d/.c.txt", "d/old/e.txt", "d/.git/f.txt"], TEXT)
        | {"d/g.txt": "x"},
    )

    def read(**options):
        return sorted({id for pair in find_pairs("d", **options) for id in (pair.a, pair.b)})

    assert read() == ["d/a.txt", "d/b.md", "d/old/e.txt"]
    assert read(include="*.txt") == ["d/a.txt", "d/old/e.txt"]
    assert read(exclude="old") == read(exclude="d/old/*") == ["d/a.txt", "d/b.md"]
    assert read(exclude=str(here / "d/old")) == ["d/a.txt", "d/b.md"]
    assert read(include=["old", "b.md"]) == ["d/b.md", "d/old/e.txt"]
    assert read(hidden=True, exclude=[".git", "*.md"]) == ["d/.c.txt", "d/a.txt", "d/old/e.txt"]
    assert reasons("d", min_words=2)[1] == {"d/g.txt": "too few words"}


def test_a_malformed_line_is_named_and_the_rest_is_done(here, caplog):
    (here / "r.jsonl").write_text(
        f'{{"text": "{TEXT}"}}\n{{"text": oops\n\n{{"id": {10**30}, "text": "{TEXT}"}}\n'
    )
    assert reasons("r.jsonl") == ([("r.jsonl:1", str(10**30))], {"r.jsonl:2": "malformed record"})
    assert "r.jsonl:2" in caplog.text


def test_repeated_ids_hide_nothing(here, caplog):
    write_records(here / "r.jsonl", [{"id": id, "text": TEXT} for id in ("x", "y", "x")])
    assert ids(find_pairs("r.jsonl")) == [("r.jsonl:1", "y"), ("r.jsonl:1", "r.jsonl:3"), ("y", "r.jsonl:3")]
    assert len(caplog.records) == 1


def test_rows_are_counted_across_the_pieces_of_a_large_file(here):
    lines = [prose(number, 50) for number in range(12_000)]
    lines[11_000], lines[5000] = lines[7], ""
    (here / "lines.txt").write_text("\n".join(lines))
    assert ids(find_pairs("lines.txt", read_as="lines")) == [("lines.txt:8", "lines.txt:11001")]


def test_a_table_is_records_if_named_or_given_a_field(here):
    write_files(here, {"d/t.csv": f"id,text\n1,{TEXT}\n2,{TEXT}\n"})
    assert ids(find_pairs("d")) == []
    assert ids(find_pairs("d/t.csv")) == ids(find_pairs("d", text_fields="text")) == [("1", "2")]
    assert ids(find_pairs(["d", "d/t.csv"])) == ids(find_pairs(["d/t.csv", "d"])) == [("1", "2")]
    for source in ("d", "d/t.csv"):
        with pytest.raises(LshdedupError, match=r"t\.csv.*'body'.*text.*--as text"):
            find_pairs(source, text_fields="body")


@pytest.mark.parametrize(
    "options",
    [
        {"threshold": 0},
        {"threshold": 80},
        {"threshold": float("nan")},
        {"shingle": "5"},
        {"shingle": "word:0"},
        {"recall": 1},
        {"memory": "lots"},
        {"jobs": 0},
        {"bands": 50, "rows": 5, "hashes": 128},
        {"threshold": 1e-9},
        {"encoding": "klingon"},
        {"construction": "xor:2"},
        {"construction": "and:999,or:999"},
    ],
)
def test_wrong_options_are_refused(options):
    with pytest.raises(UsageError):
        find_pairs({"a": TEXT}, **options)


def test_the_public_names_are_all_there():
    assert all(getattr(lshdedup, name) for name in lshdedup.__all__)
    with pytest.raises(TypeError, match="treshold"):
        find_pairs({"a": TEXT}, treshold=0.5)
