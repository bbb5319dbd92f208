"""The page of `tidy`."""

import os
from pathlib import Path

from playwright.sync_api import expect

from tests.browsing import box, download, press, run_printed_command, saved
from tests.support import prose, run, write_files


def test_folders_are_decided_with_one_click_and_versions_lie_on_a_time_line(visit, here):
    kept = {f"Legal/{name}.txt": prose(name) for name in "abc"}
    drafts = {
        f"Plans/plan v{n}.txt": f"{prose(1, 200)} {month} {prose(2)}"
        for n, month in enumerate(["May", "June", "July"])
    }
    copies = {
        name.replace("Legal", folder): text for name, text in kept.items() for folder in ("Audit", "Backups")
    }
    write_files(here / "drive", kept | copies | drafts | {"Legal/d.txt": prose("d")})
    for day, name in enumerate(drafts):
        os.utime(here / "drive" / name, (0, 1_700_049_600 + 86400 * day))
    run("tidy", "drive", "-o", "report.html", "--to", "Q", expect=2)
    run("tidy", "drive", "-o", "report.html")
    page = visit()
    expect(page.locator("#space .name")).to_have_text(
        [f"drive/{name}" for name in ("Plans", "Legal", "Audit", "Backups")]
    )
    widths = page.locator("#space .ticked").evaluate_all("parts => parts.map(part => part.offsetWidth > 0)")
    assert widths == [False, False, False, True]
    expect(page.locator("time")).to_have_text(["2023-11-17", "2023-11-16", "2023-11-15"])
    expect(page.locator(".changes :is(del, ins)")).to_have_text(["June", "July", "May", "June"])
    press(page, "Compare: drive/Plans/plan v0.txt")
    expect(page.locator(".sheet :is(del, ins)")).to_have_text(["June", "May"])

    box(page, "drive/Backups/b.txt").uncheck()
    press(page, "Copies go: drive/Backups")
    expect(page.locator("#message")).to_have_text(
        "Ticked 2 files in drive/Backups. Left 1 earlier decision alone."
    )
    press(page, "Undo")
    press(page, "Undo")
    press(page, "Copies go: drive/Audit")
    box(page, "drive/Plans/plan v0.txt").check()
    download(page)
    run_printed_command(page)
    left = {path.relative_to("drive").as_posix() for path in Path("drive").rglob("*.txt")}
    assert left == {*kept, "Legal/d.txt", "Plans/plan v1.txt", "Plans/plan v2.txt"}


def test_the_files_of_a_bundle_are_ticked_together(visit, here):
    bundle = {"film.mp4": prose(1), "film.srt": prose(2)}
    write_files(
        here / "drive", {f"{folder}/{name}": text for name, text in bundle.items() for folder in "ab"}
    )
    run("tidy", "drive", "-o", "report.html")
    box(page := visit(), "drive/b/film.srt").check()
    assert saved(page) == {f"drive/a/{name}": [f"drive/b/{name}"] for name in bundle}
