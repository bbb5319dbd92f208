"""A drive as its owner sees it."""

import json
import os
import shutil
import tempfile
import unicodedata
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lshdedup import UsageError, read_documents, restore, tidy
from lshdedup.cli.text.tidy import PlanText
from tests.results.tidy.drive import NAMES, build, word_file, zipped
from tests.sources.builders import parts_of
from tests.support import SAMPLES, prose, run, write_files

pytestmark = pytest.mark.usefixtures("here")

GERMAN = NAMES | {
    "backup": "Datensicherung/Juni",
    "folder copy": "Photos - Kopie",
    "file copies": ["{} (2)", "Kopie von {}", "{} Kopie 2"],
    "page files": "-Dateien",
}
FRENCH_MAC = NAMES | {
    "backup": "Sauvegardes/2023",
    "downloads": unicodedata.normalize("NFD", "Téléchargements"),
    "legal": "Copyright",
    "staff": "Templates",
    "selection": "Oldham",
    "folder copy": "Photos copie",
    "file copies": ["{} 2", "Copie de {}", "{} (copie en conflit de Zoé 2024-01-02)"],
    "page files": "_fichiers",
}
JAPANESE = NAMES | {
    "backup": "バックアップ/6月",
    "downloads": unicodedata.normalize("NFD", "ダウンロード"),
    "folder copy": "Photosのコピー",
    "file copies": ["{}（1）", "{}的副本", "{} - копия"],
    "page files": ".files",
}


def tree(root="d"):
    """Each file's bytes and time, and None for each folder."""
    return {
        path.relative_to(root).as_posix(): (path.read_bytes(), path.stat().st_mtime_ns)
        if path.is_file()
        else None
        for path in Path(root).rglob("*")
    }


def moved(files, **options):
    """What leaves the folder `d`, once these files are in it."""
    before = tree(write_files(Path("d"), files))
    plan = tidy("d", to="Q", **options)
    assert [move.refusal for move in plan.moves if move.refusal] == []
    return {name for name in before.keys() - tree().keys() if before[name]}


def folder_lines(plan):
    return {(line.copy[2:], line.relation, line.keep[2:]) for line in plan.folders}


def photos(folder, count=3, start=0):
    return {f"{folder}/{number}.jpg": b"\xff\xd8\0%d" % number for number in range(start, start + count)}


@pytest.mark.parametrize("names", [NAMES, GERMAN, FRENCH_MAC, JAPANESE], ids=["en", "de", "fr", "ja"])
def test_a_shared_drive(names):
    truth = build(Path("d"), names)
    before = tree()
    plan = tidy("d")
    assert tree() == before
    assert {tuple(pair) for pair in truth["folders"]} == {
        (copy, keep) for copy, _, keep in folder_lines(plan) if copy != names["selection"]
    }
    spared = {(group.keep[2:], each.id[2:]) for group in plan.copies for each in group.spared}
    assert all({(a, b), (b, a)} & spared for a, b in truth["unsure"])
    [family] = plan.versions
    assert [name[2:] for name in (family.keep, *(each.id for each in family.spared))] == truth["versions"]
    assert [family.date, family.spared[-1].date] == ["2024-04-15", "2024-01-15"]
    assert plan.freed == sum(len(before[name][0]) for name in truth["go"])
    assert moved({}) == set(truth["go"])
    assert names["folder copy"] not in tree() and moved({}) == set()
    restore("Q")
    assert tree() == before


def test_the_lines_are_what_quarantine_takes():
    truth = build(Path("d"))
    done = run("tidy", "d")
    assert {
        "kind": "folder",
        "keep": "d/Legal",
        "copy": "d/Backups/2023-06/Legal",
        "relation": "overlapping",
        "files": 9,
        "bytes": sum(os.path.getsize(f"d/Legal/contract-0{number}.docx") for number in range(9)),
        "only_in_copy": ["d/Backups/2023-06/Legal/only-here.docx"],
    } in done.lines
    reasons = {each["id"]: each["why"] for line in done.lines for each in line.get("duplicates", ())}
    assert reasons["d/Legal/contract-09 (1).docx"] == "named as a copy"
    assert reasons["d/Downloads/attachment.txt"] == "in a folder of downloads"
    os.remove("d/Photos/IMG_0003.jpg")
    write_files(Path("d"), {"Legal/contract-09.docx": "edited since"})
    moves = (done := run("quarantine", "--to", "Q", input=done.stdout)).lines
    assert "Spared 3 documents" in done.stderr  # the drafts: an identical copy has nothing of its own
    stay = {"Photos - Copy/IMG_0003.jpg", "Legal/contract-09 (1).docx"}
    assert {move["id"][2:] for move in moves if not move["refusal"]} == set(truth["go"]) - stay


def test_the_screen_fits_and_its_next_command_does_what_it_says():
    truth = build(Path("d"))
    shown = run("tidy", "d", "--exclude", "Photos - Copy", "--format", "table").stdout
    assert f"{len(truth['go']) - 8} of 81 files are sure copies" in shown.splitlines()[0]
    assert "lshdedup tidy d --exclude 'Photos - Copy' --to duplicates" in shown
    write_files(Path("d"), {f"Downloads/\x1b{name}": data for name, data in photos("", 300).items()})
    write_files(
        Path("d"), {f"{number}{name}": data for number, (name, data) in enumerate(photos("", 300).items())}
    )
    lines = PlanText(tidy("d")).screen("opening", ["next"], os.terminal_size((80, 24)))
    assert len(lines) < 24 and not any("\x1b/" in line for line in lines)


def test_seven_nights():
    def night():
        done = run("tidy", "d", "--index", "i", "--new")
        return (done.stdout + done.stderr).splitlines()

    build(Path("d"))
    write_files(Path("d"), {"broken.zip": b"PK\3\4 cut short"})
    assert sum("broken.zip: damaged" in line for line in night()) == 1
    assert night() == []
    os.rename("d/Legal", "d/Law")
    assert night() == []
    shutil.move("d/Photos", "away")
    assert night() == []
    shutil.copytree("away", "d/Photos")
    assert night() == []
    shutil.copy("d/Photos/IMG_0005.jpg", "d/HR/me.jpg")
    [group] = map(json.loads, night())
    assert [*group["files"]] == ["d/HR/me.jpg", "d/Photos/IMG_0005.jpg"][
        :: -1 if "Ph" in group["keep"] else 1
    ]
    assert night() == []


def test_what_is_news():
    def news(**options):
        return [
            line.as_json().get("copy") or sorted(line.files)
            for line in tidy("d", index="i", new=True, **options)
        ]

    text = prose(1, 200)
    write_files(
        Path("d"), photos("a") | photos("a/old", 1) | {"plan.txt": text, "plan 2.txt": text + " more"}
    )
    assert len(news()) == 2
    write_files(Path("d"), {"plan 2.txt": text + " edited in place", "elsewhere/0.jpg": b"\xff\xd8\0000"})
    shutil.rmtree("d/a/old")  # as a move to another disk does
    assert news() == []
    write_files(Path("d"), {"plan 3.txt": text + " a new draft"})
    assert news() == [["d/plan 2.txt", "d/plan 3.txt", "d/plan.txt"]]
    shutil.copytree("d/a", "d/a copy")
    assert news()[0] == "d/a copy" and news() == []
    assert len(news(to="Q")) == 4 and not Path("d/a copy").exists()
    shutil.copy("d/a/1.jpg", "d/again.jpg")
    assert news() == [["d/a/1.jpg", "d/again.jpg"]]


def test_an_index_of_tidy_serves_other_commands_and_sees_changes():
    write_files(Path("d"), photos("a") | photos("old") | {"a.py": prose(1), "b.py": prose(1) + " more"})
    assert len(tidy("d", index="i").copies) == 3
    assert {"a": "d/a.py", "b": "d/b.py", "similarity": 0.989691} in run("find", "d", "--index", "i").lines
    write_files(Path("d"), {"old/0.jpg": b"\xff\xd8\0009"})
    assert moved({}, index="i") == {"old/1.jpg", "old/2.jpg"}


def test_what_was_accepted_stays_and_is_not_listed_again():
    build(Path("d"))
    run("tidy", "d", "--decisions", "k", "--accept")
    os.rename("d/Photos - Copy", "d/Photos (2)")
    assert [line["copy"] for line in run("tidy", "d", "--decisions", "k", "--fail-if-found").lines] == [
        "d/Downloads/notes.zip"
    ]
    shutil.copy("d/Legal/contract-00.docx", "d/Downloads")
    assert moved({}, decisions="k") == {"Downloads/contract-00.docx"}


def test_a_decided_duplicate_goes_to_the_keeper_that_was_chosen():
    [group] = tidy(write_files(Path("d"), dict.fromkeys(["a/x", "b/x", "old/x"], "same"))).copies
    Path("k").write_text(json.dumps(group.as_json() | {"keep": "d/old/x", "duplicates": ["d/a/x"]}))
    assert moved({}, decisions="k") == {"a/x"}
    assert moved({"c/x": "same"}, decisions="k") == set()


SURE = """a (1).x|a - Copy.x|a copy 2.x|Copy (2) of a.x|a.x.bak|a.x~|a - 복사본.x|aのコピー.x
a (Al's conflicted copy 2020-01-02).x|a.sync-conflict-20200102-120000-ABC.x|Laptop backup/a.x|Old/a.x
Old files/a.x|site_old/a.x|TEMP/a.x|Alte Dateien/a.x|Copias de seguridad/a.x|Загрузки/a.x|照片备份/a.x
Backup March 2020/a.x|Backup of Anna/a.x|Old Town - Copy/a.x|a (another copy).x|Temporäre Dateien/a.x"""
LIKE_THEIR_TWIN = """Café copy.x|Café Kopie.x|Café_old.x|Café-backup-2023.x|Копия Café.x|Café副本.x|Café[1].x
Café (Case Conflict).x|Café-DESKTOP-4F7GH2K.x|Café-Al's MacBook Pro.x|Staff/Cafe\u0301 2.x|Staff (1)/a.x
Staff copy/a.x|Old staff/a.x|Staff old/a.x|Backup Anna/2020/Staff/a.x"""
UNSURE = """Copyright/a.x|Oldham/a.x|Templates/a.x|Old Town/a.x|Copy editing/a.x|Temp staff/a.x|Bakery/a.x
Gold/a.x|Archive/a.x|a (2023).x|photocopy.x|copy.x|old.x|b 2.x|5 years old.x|Café (conflict of laws).x
Download figures/a.x|Signed copy.x|Ausweis Kopie.x|合同副本.x|Section 12(1).x|db_backup.x|Café 2.x
Ad copy/a.x|Backup strategy/a.x|5-year-old/a.x|Room temp/a.x|Disc (2)/a.x"""


def test_marks_are_whole_words_and_a_doubtful_one_needs_its_namesake():
    sure, like, unsure = (names.replace("\n", "|").split("|") for names in (SURE, LIKE_THEIR_TWIN, UNSURE))
    assert moved(dict.fromkeys(["Staff/Café.x", *sure, *like, *unsure], "same")) == {*sure, *like}


@pytest.mark.parametrize(
    "names, go",
    [
        ("Backups/a|Backups/Backups/a|Backups/a (1)", "Backups/Backups/a|Backups/a (1)"),
        ("Backups/2022/a|Backups/2023/a|Downloads/a", ""),
        ("Backups/a|Legal/a - Copy (2)", "Backups/a"),
        ("tmp/a|Old/Backups/a", "tmp/a"),
        ("Backup/a|Backup - Copy/a|Copia de seguridad/a", "Backup - Copy/a"),
        ("Backup plans/b/a|Backup plans/b/z|c/a", ""),
        ("A.pages/a|A copy.pages/a", "A copy.pages/a"),
        ("Downloads/a|.cache/a|node_modules/a|Tool.app/a|$RECYCLE.BIN/a", ""),
        ("a|Downloads/.a|Downloads/._a|Downloads/b.zip|Downloads/Thumbs.db", ""),
    ],
)
def test_the_less_marked_keeps_if_it_will_last(names, go):
    assert moved(dict.fromkeys(names.split("|"), "same")) == set(filter(None, go.split("|")))


def test_prefer_outranks_marks():
    files = dict.fromkeys(["Backups/a", "live/a", "other/a"], "1") | {"live/b": "2", "other/b": "2"}
    assert moved(files, prefer="Backups") == {"live/a", "other/a"}


def test_the_same_text_is_a_copy_in_one_format_and_a_version_in_two():
    text = prose(1)
    files = {"a.docx": word_file(text), "a (1).docx": word_file(text, "2023-01-01"), "old/a.txt": text}
    shard = json.dumps({"text": text}) + "\n"
    assert moved(files | {"s.jsonl": shard, "old/s.jsonl": shard}) == {"a (1).docx", "old/s.jsonl"}
    assert [{*family.files} for family in tidy("d").versions] == [{"d/a.docx", "d/old/a.txt"}]


def test_the_same_text_stays_if_it_has_more_than_its_keeper():
    files = {}
    for number, own in enumerate(['<a href="/x"></a>', "<script>plot(1)</script>", '<img src="a b">', " "]):
        files |= {f"{number}.html": f"<p>{prose(number)}", f"{number} (1).html": f"<p>{prose(number)}{own}"}
    for name, letterhead in (("a.docx", "one"), ("a (1).docx", "two")):
        files[name] = zipped(parts_of(word_file(prose(9))) | {"word/media/1.png": letterhead})
    assert moved(files) == {"3 (1).html"}


def test_the_screen_says_why_an_archive_stays():
    files = photos("a") | dict.fromkeys(["a.zip", "a (1).zip"], zipped(photos("a")))
    lines = PlanText(tidy(write_files(Path("d"), files))).news()
    assert sum("a (1).zip" in line and "(tidy never moves an archive)" in line for line in lines) == 2


def test_links_are_not_broken():
    write_files(Path("d"), photos("live") | photos("old", 2))
    os.symlink("old/0.jpg", "d/cover.jpg")
    os.link("d/live/2.jpg", "d/old/2.jpg")
    assert folder_lines(tidy("d")) == {("old", "identical", "live")}
    assert moved({}) == {"old/1.jpg"}


def test_hidden_and_empty_files_go_only_with_all_of_their_folder():
    def folder(name, start, **own):
        hidden = {
            ".DS_Store": "view",
            f"._{start}.jpg": "label",
            ".git-x/a": "1",
            "PAID": "",
            "sub/.keep": "",
        }
        return photos(name, 3, start) | {f"{name}/{key}": value for key, value in (hidden | own).items()}

    files = folder("a", 0) | folder("b", 3) | folder("c", 6) | folder("a copy", 0)
    files |= folder("b copy", 3, **{".notes": "only here"}) | folder("c copy", 6, **{".DS_Store": "other"})
    assert {line.copy: line.only_in_copy for line in tidy(write_files(Path("d"), files)).folders} == {
        "d/a copy": (),
        "d/b copy": ("d/b copy/.notes",),
        "d/c copy": (),
    }
    go = {*folder("a copy", 0), *folder("c copy", 6), *photos("b copy", 3, 3), "b copy/._3.jpg"}
    assert moved({}) == go - {"c copy/.DS_Store"}
    assert not Path("d/a copy").exists()


BUNDLES = {
    "repository": [".git/HEAD", "a.txt", "empty"],
    "environment": ["pyvenv.cfg", "lib/a.py"],
    "application": ["A.app/Contents/a", "A.app/Contents/b"],
    "program": ["a.exe", "a.dll"],
    "project": ["Makefile", "README", "a.c"],
    "page": ["p.html", "p_files/a.css", "p_files/b.png"],
    "paper": ["a.tex", "a.bib", "a.png"],
    "site": ["index.html", "logo.png"],
    "parts": ["v.7z.001", "v.7z.002"],
    "film": ["f.mov", "f.en.srt"],
    "photo": ["p.CR2", "p.jpg", "p.jpg.xmp"],
    "map": ["m.shp", "m.shx", "m.dbf"],
}


def test_a_bundle_moves_whole_or_not_at_all():
    files = {}
    for kind, names in BUNDLES.items():
        for place in ("live", "Backups/whole", "Backups/edited"):
            files |= {f"{place}/{kind}/{name}": kind + name if name != "empty" else "" for name in names}
        files[f"Backups/edited/{kind}/{names[1]}"] += " edited"
    Path("d/Backups/whole/repository/.git/refs").mkdir(parents=True)
    before = tree(write_files(Path("d"), files))
    assert moved({}) == {name for name in files if "/whole/" in name}
    assert not Path("d/Backups/whole").exists()
    restore("Q")
    assert tree() == before


def test_no_selection_hides_a_bundle():
    files = (
        photos("live") | photos("old/r/in") | {"old/r/.git/HEAD": "x"} | photos("tmp", 1) | {"tmp/0.xmp": "x"}
    )
    assert moved(files, include="*.jpg") == set()
    assert tidy(["d/live", "d/old/r/in"]).freed == 0
    write_files(Path("d"), {"old/r/.git/index": b"DIRC\0\0\0\2 other/tracked\0"})
    assert tidy(["d/live", "d/old/r/in"]).freed == 12


def test_a_numbered_series_is_no_copy():
    names = ("Rome ({}).jpg", "c/{}.jpg", "old/Rome ({}).jpg")
    files = {name.format(number): str(number) for number in (1, 2) for name in names}
    files |= {"old/Rome (3).jpg": "3", "a (1).jpg": "4", "a (2).jpg": "5", "c/a.jpg": "5"}
    assert moved(files) == {"old/Rome (1).jpg", "old/Rome (2).jpg", "a (2).jpg"}


def test_the_highest_folder_is_listed_whatever_the_names():
    renamed = {name.replace(".jpg", "x.jpg"): data for name, data in photos("Backup/b", 3, 3).items()}
    files = photos("Work/a") | photos("Work/b", 3, 3) | photos("Backup/a") | renamed | photos("Work/c", 5, 30)
    files |= (
        photos("P/2020", 4, 10)
        | photos("P - Copy/2020", 4, 10)
        | photos("half", 2, 30)
        | photos("half", 2, 20)
    )
    write_files(Path("d"), files)
    assert folder_lines(tidy("d")) == {("Backup", "contained", "Work"), ("P - Copy", "identical", "P")}
    write_files(Path("d"), photos("Home", 2, 40) | photos("Backup/c", 2, 40))
    assert {line for line in folder_lines(tidy("d")) if "Backup" in line[0]} == {
        ("Backup/a", "identical", "Work/a"),
        ("Backup/b", "identical", "Work/b"),
        ("Backup/c", "identical", "Home"),
    }
    shutil.rmtree("d/Backup/c")
    write_files(Path("d"), {"Backup/a/notes.log": "left out"})
    [line] = (line for line in tidy("d", exclude="*.log").folders if line.copy == "d/Backup")
    assert (line.relation, line.only_in_copy) == ("overlapping", ("d/Backup/a/notes.log",))


def test_an_unreadable_file_is_no_keeper(monkeypatch, caplog):
    write_files(Path("d"), photos("live") | photos("old"))
    real_open = os.open

    def refuse(path, *rest, **keywords):
        if str(path).endswith("live/1.jpg"):
            raise PermissionError(13, "Permission denied")
        return real_open(path, *rest, **keywords)

    monkeypatch.setattr(os, "open", refuse)
    assert moved({}) == {"old/0.jpg", "old/2.jpg"}
    assert "skipped d/live/1.jpg: no permission" in caplog.text


def test_the_date_inside_a_file_outranks_the_files_own():
    pdf = (SAMPLES / "reports/flood-plan.pdf").read_bytes() + b"% /ModDate (D:20210304233000+01'00')\n"
    text = next(iter(read_documents(SAMPLES / "reports/flood-plan.pdf"))).text.encode("ascii", "ignore")
    rtf = rb"{\rtf1{\info{\revtim\yr2022\mo5\dy6\hr7\min8}}" + text + b"}"
    write_files(Path("d"), {"plan.pdf": pdf, "plan.rtf": rtf, "plan.txt": text})
    os.utime("d/plan.txt", (1e9, 1e9))
    run("tidy", "d", "-o", "d/lines.jsonl")
    run("tidy", "d", "-o", "d/lines.jsonl")  # which is no file of the drive
    family = json.loads(Path("d/lines.jsonl").read_text())
    assert [family["date"], *(each["date"] for each in family["spared"])] == [
        "2022-05-06",
        "2021-03-04",
        "2001-09-09",
    ]


def test_forms_are_not_versions_and_a_part_is():
    terms, story = prose("terms", 200), prose("story", 300)
    files = {
        f"{folder}/invoice {number}.txt": f"Invoice {number} for {name}: {number * 7}.50 for oak. {terms}"
        for number, (folder, name) in enumerate([("a", "Ann Lee"), ("a", "Bo Ek"), ("b", "Ann Lee")], 1001)
    }
    files |= {f"to {name}.txt": f"Dear {name}, {prose('letter')}" for name in ("Ann Lee", "Bo Ek")}
    files |= {f"{name}.html": f"<p>{prose('menu')} {prose(name, 9)}" for name in ("news", "shop")}
    files |= {f"about-{name}.md": f"{name} {prose('guide')} {prose(name, 5)}" for name in ("cats", "dogs")}
    files |= {"price v1.txt": f"{prose('offer')} 100", "price v2.txt": f"{prose('offer')} 120"}
    files |= {"sum.txt": f"{prose('sum')} 100", "sum (conflicted copy 2020).txt": f"{prose('sum')} 120"}
    files |= {f"bill ({number}).txt": f"{prose('bill')} {number}00" for number in (1, 2)}
    files |= {"outline.txt": story[: len(story) // 4], "story.txt": story, "motto.txt": story[:90]}
    write_files(Path("d"), files)
    for name in ("outline", "sum (conflicted copy 2020)"):
        os.utime(f"d/{name}.txt", (1e9, 1e9))
    assert {family.keep: [each.id for each in family.spared] for family in tidy("d").versions} == {
        "d/sum.txt": ["d/sum (conflicted copy 2020).txt"],
        "d/story.txt": ["d/outline.txt"],
        "d/price v2.txt": ["d/price v1.txt"],
    }


@pytest.mark.parametrize(
    "arguments", [{"folders": []}, {"folders": "s3://b/k"}, {"new": True}, {"threshold": 0.5}]
)
def test_wrong_calls(arguments):
    with pytest.raises(UsageError):
        tidy(**{"folders": "."} | arguments)


FOLDERS = st.lists(st.sampled_from(["a", "b", "Backups", "a copy", "tmp"]), max_size=2).map("/".join)
LOOSE = [
    "x.bin",
    "y.bin",
    "x (1).bin",
    "x (2).bin",
    "x 2.bin",
    "x copy.bin",
    ".hidden",
    "._x.bin",
    ".DS_Store",
]
TIED = [["r/.git/HEAD", "r/x.bin", "r/s/y.bin"], ["p.jpg", "p.xmp"], ["w.html", "w_files/x.bin"]]
CONTENTS = st.sampled_from([b"\0a", b"\0a", b"\0b", b"\0cc", b""])
UNITS = st.sampled_from([[name] for name in LOOSE] + TIED).flatmap(
    lambda names: st.fixed_dictionaries(dict.fromkeys(names, CONTENTS))
)


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.tuples(st.lists(FOLDERS, min_size=1, max_size=3), st.lists(UNITS, max_size=4)), max_size=4)
)
def test_on_any_tree_nothing_is_lost_or_split_and_once_is_enough(parts):
    units = [
        {os.path.join(folder, name): data for name, data in unit.items()}
        for folders, own in parts
        for folder in folders
        for unit in own
    ]
    with tempfile.TemporaryDirectory(dir=".") as scratch:
        root, to = Path(scratch, "d"), Path(scratch, "Q")
        root.mkdir()
        files = {name: data for unit in units for name, data in unit.items()}
        before = tree(write_files(root, files))
        moves = tidy(root, to=to).moves
        left = {name: entry[0] for name, entry in tree(root).items() if entry}
        assert not any(move.refusal for move in moves)
        assert set(left.values()) == set(files.values())
        assert all(len({name in left for name in unit}) == 1 for unit in units)
        assert tidy(root, to=to).moves == []
        if moves:
            restore(to)
        assert tree(root) == before
