"""RIS and BibTeX files, as tables of references."""

import re

import bibtexparser
import pytest
import rispy

import lshdedup
from tests.support import prose, run

OTTERS, SHEDS = "Nesting of otters in Zürich's river ferries", "Why tapped barometers drift in damp sheds"
RIS = [
    "Provider: a library\n\n",
    f"TY  - JOUR\nID  - one\nAU  - Venntry, Orla\nAU  - Pennick, H.\nTI  - {OTTERS}\nER  - \n\n",
    f"TY  - JOUR\nID  - two\nTI\xa0 – {SHEDS}\nZZ  - a tag of their own\nER  - \n\n",
    "TY - JOUR\nID - three\nA1 - Venntry, Orla\nT1 - Nesting of otters in\n Zürich's river ferries\nER -\n\n",
    "Link to the full text\nTY  - JOUR\nTI  - cut short\n",
]
BIBTEX = [
    '% @misc{old, title = {Nesting}}\n@string{qm = "Quillmoor Letters"}\n\n',
    f"@article{{one,\n  author = {{Venntry, Orla}},\n  title = {{{OTTERS}}},\n  journal = QM\n}}\n\n",
    f'@book(two,\n  title = "{SHEDS}", note = {{50% \\& more}})\n\n',
    "@Article{three,\n  TITLE = {Nesting of {o}tters in\n  Z{\\\"u}rich's river ferries},\n}\n\n",
    "A remark.\n@misc{four, title = {cut short\n",
]
FILES = pytest.mark.parametrize(("name", "parts"), [("refs.ris", RIS), ("refs.bib", BIBTEX)])


@FILES
@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("cp1252", "\r\n"), ("utf-16", "\r\n")])
def test_a_filtered_copy_lacks_just_the_duplicate(tmp_path, name, parts, encoding, newline):
    def stored(parts):
        return "".join(parts).replace("\n", newline).encode(encoding)

    (source := tmp_path / name).write_bytes(stored(parts))
    with lshdedup.Search(source, text_fields=["title"], threshold=1) as search:
        assert [(pair.a, pair.b) for pair in search.pairs()] == [("one", "three")]
        assert search.summary().skipped_by_reason == {"malformed record": 1}
        search.filter(copy := tmp_path / f"clean-{name}")
    assert copy.read_bytes() == stored(parts[:3] + parts[4:])


@pytest.mark.parametrize(
    ("name", "parts", "field", "texts"),
    [
        ("refs.ris", RIS, "authors", ["Venntry, Orla Pennick, H.", "", "Venntry, Orla"]),
        ("refs.ris", RIS, "title", [OTTERS, SHEDS, OTTERS]),
        ("refs.ris", RIS, "ZZ", ["", "a tag of their own", ""]),
        ("refs.bib", BIBTEX, "journal", ["Quillmoor Letters", "", ""]),
        ("refs.bib", BIBTEX, "note", ["", "50% & more", ""]),
    ],
)
def test_fields_are_read_as_they_would_be_printed(tmp_path, name, parts, field, texts):
    (source := tmp_path / name).write_text("".join(parts))
    assert [each.text for each in lshdedup.read_documents(source, text_fields=[field])] == texts


def test_an_entry_whose_key_is_repeated_is_a_record(tmp_path):
    (source := tmp_path / "merged.bib").write_text(BIBTEX[1] * 2)
    assert run("filter", source, "--text-field", "title").stdout == BIBTEX[1]


@FILES
def test_other_programs_read_the_labels_and_a_second_run_renews_them(tmp_path, name, parts):
    (source := tmp_path / name).write_text(re.sub(r"(?m)^(\w\w) -", r"\1  -", "".join(parts[:4])))
    once, twice = tmp_path / f"1-{name}", tmp_path / f"2-{name}"
    run("annotate", source, "--text-field", "title", "-o", once)
    run("annotate", once, "--text-field", "title", "-o", twice)
    assert twice.read_bytes() == once.read_bytes()
    if name.endswith(".ris"):
        keepers = [each["notes"][1].removeprefix("duplicate_of:").strip() for each in rispy.load(once)]
    else:
        keepers = [each["duplicate_of"] for each in bibtexparser.parse_file(once).entries[1:]]
    assert keepers == ["", "", "one"]


@FILES
def test_without_a_field_the_file_is_one_document(tmp_path, name, parts):
    (source := tmp_path / name).write_text("".join(parts))
    assert [each.text for each in lshdedup.read_documents(source)] == ["".join(parts)]
    assert "'title'" in run("find", source, "--text-field", "heading", expect=1).stderr


def test_auto_pairs_a_reference_that_lacks_its_abstract(tmp_path):
    def reference(id, seed, abstract):
        fields = {"ID": id, "TI": prose(seed, 8), "DO": f"10.5555/{seed}", "AB": prose(-seed, abstract)}
        return "TY  - JOUR\n" + "".join(f"{tag}  - {value}\n" for tag, value in fields.items()) + "ER  - \n"

    references = [reference(f"r{n}", n, 200) for n in range(1, 9)] + [reference("bare", 1, 0)]
    (source := tmp_path / "refs.ris").write_text("".join(references))
    assert [(pair.a, pair.b) for pair in lshdedup.find_pairs(source, auto=True)] == [("r1", "bare")]


@FILES
def test_auto_takes_it_for_a_table(tmp_path, name, parts):
    (source := tmp_path / name).write_text("".join([*parts[:3], parts[1].replace("one", "again")]))
    groups = lshdedup.find_groups(source, auto=True)
    assert [(group.keep, [each.id for each in group.duplicates]) for group in groups] == [("one", ["again"])]
