"""Using a review page as a reader does."""

import io
import json
import os
import subprocess
from pathlib import Path

from lshdedup import Search, read_groups
from lshdedup.request.settings import Reading
from lshdedup.sources.documents import read_file
from tests.support import run


def report(*sources, **options):
    with Search(*sources, **options) as search:
        return search.report()


def press(page, name, which=None):
    found = page.get_by_role("button", name=name)
    (found if which is None else found.nth(which)).press("Enter")


def box(page, name):
    return page.get_by_role("checkbox", name=name, exact=True)


def names(page):
    return page.locator(".member :is(.name, .place)")


def download(page, button="Download review"):
    """The file, in ./Downloads and under the name that the page gave it."""
    with page.expect_download() as waiting:
        press(page, button)
    waiting.value.save_as(path := Path("Downloads", waiting.value.suggested_filename))
    return path


def downloaded(page):
    return read_groups(io.BytesIO(download(page).read_bytes()), "download")


def saved(page):
    """By keeper, the ids of all that would go."""
    going = {}
    for group in downloaded(page):
        for each in group.duplicates:
            going.setdefault(group.keep, []).append(each.id)
    return going


def decided(page):
    """By keeper, the ids that a person chose to go, and to stay."""
    lines = map(json.loads, download(page).read_text().splitlines())
    return {
        line["keep"]: tuple([each["id"] for each in line[key]] for key in ("duplicates", "kept"))
        for line in lines
        if not line.get("proposed")
    }


def run_printed_command(page):
    """A real shell reads the words, with this folder as its home."""
    script = """lshdedup() { printf '%s\\0' "$@"; }; """ + page.locator("#next pre").inner_text()
    shell = subprocess.run(["bash", "-c", script], env={"HOME": os.getcwd()}, capture_output=True, check=True)
    return run(*os.fsdecode(shell.stdout).split("\0")[:-1])


def printed(page):
    text = read_file(page.pdf(), "page.pdf", "page.pdf", Reading(), ".").text
    return " ".join((text if isinstance(text, str) else text.decode()).split())
