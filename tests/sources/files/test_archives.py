"""Members of archives and attachments as documents, and `--min-size`."""

import io
import json
import os
import tarfile
import zipfile
from email.message import EmailMessage
from pathlib import Path

import pytest

from lshdedup import Index, Search, find_groups, find_pairs, quarantine, tidy
from tests.results.tidy.drive import word_file, zipped
from tests.support import edited, prose, run, write_files

pytestmark = pytest.mark.usefixtures("here")
TEXT = prose(1, 200)


def tarred(members, compression=""):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode=f"w:{compression}") as archive:
        for name, text in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(text)
            archive.addfile(entry, io.BytesIO(text.encode()))
    return buffer.getvalue()


def mail(seed, name, data):
    message = EmailMessage()
    message["From"] = "ann@example.org"
    message.set_content(prose(seed))
    message.add_attachment(data, maintype="application", subtype="octet-stream", filename=name)
    return message.as_bytes()


def test_members_are_documents_that_never_go_and_keep_no_loose_file():
    mails = (mail(seed, "a.txt", text.encode()) for seed, text in ((3, prose(5)), (4, TEXT)))
    files = {
        "a.zip": zipped(
            {"x/b.docx": word_file(TEXT), "in.tgz": tarred({"../../c.txt": TEXT}, "gz"), ".h": TEXT}
        ),
        "b.tar.xz": tarred({"z.txt": prose(2), "/etc/e.txt": edited(TEXT, 1)}, "xz"),
        "c.eml": mail(2, "é.zip", zipped({"rows.jsonl": json.dumps({"text": TEXT})})),
        "d.mbox": b"".join(b"From ann Mon Jan  1 09:00:00 2024\n" + each + b"\n" for each in mails),
        "y.zip!/real.txt": TEXT,
        "z.txt": TEXT,
    }
    write_files(Path("d"), files)
    done = run("groups", "d", "--archives", "--strict", "--index", "i", "--prefer", "*.docx")
    [group] = (line for line in done.lines if "d/z.txt" in line["files"])
    assert (group["keep"], [each["id"] for each in group["duplicates"]]) == ("d/y.zip!/real.txt", ["d/z.txt"])
    assert {each["id"]: each["relation"] for each in group["spared"]} == {
        "d/a.zip!/x/b.docx": "same-text",
        "d/a.zip!/in.tgz!/c.txt": "identical",
        "d/b.tar.xz!/etc/e.txt": "similar",
        "d/c.eml!/é.zip!/rows.jsonl:1": "same-text",
        "d/d.mbox!/2/a.txt": "identical",
    }
    assert "Skipped" not in done.stderr and sorted(os.listdir()) == ["d", "i"]
    run("filter", "d", "--archives", "--exclude", "*.mbox", "-o", "clean")
    assert sorted(os.listdir("clean")) == ["a.zip", "b.tar.xz", "c.eml", "y.zip!"]
    assert Path("clean/a.zip").read_bytes() == files["a.zip"]

    [against] = find_groups("d/z.txt", against="d/b.tar.xz", archives=True)
    assert (against.duplicates, against.spared[0].id) == ((), "d/z.txt")
    edited_by_hand = type(against)(against.keep, against.spared, against.files)
    assert "is in an archive" in quarantine([edited_by_hand], "Q")[0].refusal


def test_an_index_follows_a_changed_archive():
    write_files(Path("d"), {"a.tar": tarred({"a.txt": TEXT, "b.md": TEXT}), "b.txt": TEXT})
    with Index("i", archives=True, include="*.txt") as index:
        index.update("d")
        assert [each.id for each in index.query(TEXT)] == ["d/a.tar!/a.txt", "d/b.txt"]
    write_files(Path("d"), {"a.tar": tarred({"a.txt": prose(2, 200), "c.txt": TEXT})})
    assert [pair.a for pair in find_pairs("d", index="i")] == ["d/a.tar!/c.txt"]


def test_an_archive_that_cannot_be_opened_is_skipped_with_its_reason(caplog):
    locked = bytearray(zipped({"a.txt": TEXT}))
    locked[locked.rindex(b"PK\1\2") + 8] |= 1
    with zipfile.ZipFile(bomb := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("zeros", bytes(1 << 20))
    deep = zipped({"b.zip": zipped({"c.zip": zipped({"d.zip": zipped({"a.txt": TEXT})})})})
    whole = tarred({"a.txt": prose(1, 2000)}, "gz")
    files = {
        "locked.zip": bytes(locked),
        "bomb.zip": bomb.getvalue(),
        "cut.tgz": whole[:-900],
        "deep.zip": deep,
    }
    write_files(Path("d"), files)
    reasons = {"d/locked.zip": "encrypted", "d/bomb.zip": "too large", "d/cut.tgz": "damaged"}
    with Search("d", archives=True, max_size="100KB") as search:
        found = [(each.id, each.reason) for each in search.skipped()]
        assert sorted(found) == sorted([*reasons.items(), ("d/deep.zip!/b.zip!/c.zip!/d.zip", "too large")])
        search.filter("clean")
    assert sorted(os.listdir("clean")) == sorted(files)
    caplog.clear()
    tidy("d", max_size="100KB")
    assert all(f"skipped {name}: {reason}" in caplog.text for name, reason in reasons.items())


def test_tidy_lists_an_archive_as_a_folder():
    own = {f"{folder}/{number}.bin": f"{folder}{number}" for folder in "ab" for number in range(3)}
    write_files(Path("d"), own | {"old/a.tar.bz2": tarred(dict([*own.items()][:3]) | {"a/more": "x"}, "bz2")})
    [line] = tidy("d", to="Q").folders
    assert (line.copy, line.keep, line.only_in_copy) == (
        "d/old/a.tar.bz2",
        "d/a",
        ("d/old/a.tar.bz2!/a/more",),
    )


def test_smaller_files_are_left_out_and_counted():
    write_files(Path("d"), {"a.txt": TEXT, "old/a.txt": TEXT, "b.txt": TEXT[:1023], "old/b.txt": TEXT[:1023]})
    done = run("find", "d", "--min-size", "1KB")
    assert [line["a"] for line in done.lines] == ["d/a.txt"] and "2 too small" in done.stderr
    assert len(find_pairs(["d/b.txt", "d/old/b.txt"], min_size="1KB")) == 1
    assert [move.id for move in tidy("d", to="Q", min_size=len(TEXT)).moves] == ["d/old/a.txt"]
