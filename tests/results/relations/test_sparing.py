"""No document goes unless its keeper holds each of its extras."""

import mailbox
import shutil
import tempfile
from email.message import EmailMessage
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lshdedup import Search, find_groups
from tests.index.builders import Listener
from tests.sources.builders import fixture, pdf_of, pdf_text
from tests.support import edited, jaccard, prose, run, write_files

DIFFER = Path(__file__).parent / "cases/differ"
TEXT = prose("text", 60)


def write_mailbox(path, mails):
    """From pairs of a text and the contents of its attachments."""
    box = mailbox.mbox(path)
    for text, attachments in mails:
        message = EmailMessage()
        message["From"] = "ann@example.org"
        message.set_content(text)
        for each in attachments:
            message.add_attachment(b"\0%d" % each, "application", "octet-stream", filename="scan.bin")
        box.add(message)
    box.close()
    return path


def row(id):
    return int(id.rpartition(":")[2]) - 1


@pytest.mark.parametrize("case", sorted(path.name for path in DIFFER.iterdir()))
@pytest.mark.parametrize("linkage", ["keeper", "connected"])
def test_documents_that_differ_stay_and_their_copies_go(here, case, linkage):
    assert not [each for group in find_groups(DIFFER / case, linkage=linkage) for each in group.duplicates]
    shutil.copytree(DIFFER / case, "one")
    shutil.copytree(DIFFER / case, "two")
    groups = find_groups(["one", "two"], linkage=linkage)
    removed = {each.id: (group.keep, each.relation) for group in groups for each in group.duplicates}
    assert len(removed) >= len(list(Path("two").iterdir()))
    assert all(kept == (id.replace("two/", "one/"), "identical") for id, kept in removed.items())


def test_the_draft_goes_in_favour_of_the_reviewed_copy_and_not_the_reverse():
    [group] = find_groups(DIFFER / "comments")
    assert [(Path(each.id).name, each.differs) for each in group.spared] == [
        ("b-reviewed.docx", ("comments",))
    ]
    assert group.files.keys() == {group.keep, group.spared[0].id}
    [group] = find_groups(DIFFER / "comments", prefer=["b-*"])
    assert [Path(each.id).name for each in group.duplicates] == ["a-draft.docx"] and not group.spared
    [group] = find_groups(DIFFER / "comments", text_only=True)
    assert [Path(each.id).name for each in group.duplicates] == ["b-reviewed.docx"]


@settings(max_examples=60)
@given(
    st.lists(st.tuples(st.integers(0, 4), st.frozensets(st.integers(0, 2))), min_size=2, max_size=9),
    st.sampled_from(["first", "longest"]),
    st.sampled_from(["keeper", "connected"]),
)
def test_groups_are_those_of_the_rule_worked_by_hand(drawn, keep, linkage):
    mails = [(edited(TEXT, seed, seed % 3) + " more" * seed, held) for seed, held in drawn]
    with tempfile.TemporaryDirectory() as folder:
        box = write_mailbox(f"{folder}/all.mbox", mails)
        groups = find_groups(box, keep=keep, linkage=linkage, threshold=0.7, recall=0.999999)
    removed = {row(each.id): row(group.keep) for group in groups for each in group.duplicates}
    spared = [(row(each.id), row(group.keep)) for group in groups for each in group.spared]
    assert all(
        mails[gone][1] <= mails[keeper][1] and keeper not in removed for gone, keeper in removed.items()
    )
    assert (
        len(dict(spared)) == len(spared) and not {each for pair in spared for each in pair} & removed.keys()
    )
    if linkage == "connected":
        return
    keepers, expected, expected_spared = [], {}, {}
    for at in sorted(range(len(mails)), key=lambda at: -len(mails[at][0]) * (keep == "longest")):
        matching = [each for each in keepers if jaccard(mails[each][0], mails[at][0]) >= 0.7]
        if holding := [each for each in matching if mails[at][1] <= mails[each][1]]:
            expected[at] = holding[0]
        else:
            keepers.append(at)
            expected_spared |= {at: matching[0]} if matching else {}
    assert (removed, dict(spared)) == (expected, expected_spared)


@pytest.mark.parametrize("linkage", ["keeper", "connected"])
@pytest.mark.parametrize("against", [False, True])
def test_in_a_crowd_a_document_still_finds_the_keeper_with_its_attachment(here, linkage, against):
    crowd = write_mailbox("crowd.mbox", [(TEXT, [number, 1000]) for number in range(200)])
    later = write_mailbox("later.mbox", [(TEXT + " too", [150]), (TEXT, [170, 1000]), (TEXT, [500])])
    sources = {"sources": later, "against": crowd} if against else {"sources": [crowd, later]}
    groups = find_groups(**sources, linkage=linkage)
    removed = {each.id: group.keep for group in groups for each in group.duplicates}
    assert removed == {"later.mbox:1": "crowd.mbox:151", "later.mbox:2": "crowd.mbox:171"}
    assert sum(len(group.spared) for group in groups) == (1 if against else 200)


@pytest.mark.parametrize("flags", [(), ("--scheduler", "local")])
def test_filter_keeps_the_spared_and_the_summary_counts_them(here, flags):
    write_mailbox("all.mbox", [(TEXT, [1]), (TEXT, [2]), (TEXT, [2]), (TEXT, [])])
    done = run("filter", "all.mbox", "-o", "clean.mbox", "--removed", "-", *flags)
    log = [(row(line["id"]), row(line["keep"]), line["relation"], line["differs"]) for line in done.lines]
    assert log == [(2, 1, "identical", []), (3, 0, "similar", ["attachments"])]
    assert len(mailbox.mbox("clean.mbox")) == 2
    assert "Spared 1 document" in done.stderr and "--text-only" in done.stderr


def test_between_formats_a_keeper_need_only_hold_the_kind(here):
    write_files(here, {name: fixture(name) for name in ("deck.pptx", "deck.odp")})
    [group] = find_groups(["deck.pptx", "deck.odp"], threshold=0.3)
    [match] = group.duplicates + group.spared
    assert match.relation == "similar"
    assert bool(group.spared) == bool({"attachments", "comments"} & {*match.differs})
    assert {"pictures", "charts"} & {*match.differs}


@pytest.mark.parametrize("text_only", [False, True])
@pytest.mark.parametrize("names", [("part.pdf", "whole.pdf"), ("whole.pdf", "part.pdf")])
def test_a_document_read_in_part_keeps_only_its_copies_and_never_goes(here, names, text_only):
    page = pdf_text("the first page of the lease can be read by all")
    write_files(
        here, {"part.pdf": pdf_of(page, None), "copy.pdf": pdf_of(page, None), "whole.pdf": pdf_of(page)}
    )
    with Search([*names, "copy.pdf"], text_only=text_only, observer=(heard := Listener())) as search:
        removed = {each.id: group.keep for group in search.groups() for each in group.duplicates}
        assert (removed, search.summary().partly_read) == ({"copy.pdf": "part.pdf"}, 2)
    assert any("part.pdf was read in part" in warning for warning in heard.warnings)
