"""Groups, the filtered data set and the report."""

import json
import random
import shutil
import statistics
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pyarrow.parquet as pq

from benchmarks.cache import scratch
from benchmarks.corpora import debian, derived, skewed
from benchmarks.figures import Figure, at_most, exactly, in_time, shown
from benchmarks.measure import FailedError, compiled
from benchmarks.product import count_lines, lshdedup, small_like, source, timed

FIRST_GROUP, GROUPS = ".group", 10_000


def groups() -> Iterator[Figure]:
    """`groups` where every record duplicates every other."""
    for corpus in (skewed.copies(), skewed.template()):
        with scratch() as folder:
            timing = timed("groups", corpus, output=folder / "groups.jsonl")
            found = list(map(json.loads, (folder / "groups.jsonl").read_bytes().splitlines()))
        grouped = sum(1 + len(group["duplicates"]) for group in found)
        yield in_time(f"`{corpus.stem}`: time", timing.seconds, 10)
        yield exactly(f"`{corpus.stem}`: groups", len(found), 1)
        yield exactly(f"`{corpus.stem}`: records in a group", grouped, count_lines(corpus))


def decisions(pairs: int = 1_000_000) -> Iterator[Figure]:
    """A million accepted pairs of rows, where they were and after each has moved."""
    with scratch() as folder:
        table, known, found = (folder / name for name in ("rows.csv", "known.jsonl", "pairs.jsonl"))
        rows = "".join(f"row {number},{copy}\n" for number in range(pairs) for copy in "ab")
        table.write_text(f"text,copy\n{rows}")
        yield shown("`find`", timed("find", table, output=found).seconds, "s")
        yield shown("accepting them", lshdedup("find", table, "--decisions", known, "--accept").seconds, "s")
        for state, first in (("in place", ""), ("moved", "one more,a\n")):
            table.write_text(f"text,copy\n{first}{rows}")
            run = lshdedup("find", table, "--decisions", known, output=found)
            yield in_time(f"`find --decisions`, {state}", run.seconds, 30 if first else 20)
            yield exactly(f"pairs left, {state}", count_lines(found), 0)


def count_records(path: Path) -> int:
    return pq.read_metadata(path).num_rows if path.suffix == ".parquet" else count_lines(path)


def filtering() -> Iterator[Figure]:
    """`filter` against `find` on `paragraphs`, and what a second `filter` still removes."""
    for corpus in (debian.paragraphs(), derived.paragraphs_parquet()):
        name = f"`{corpus.name}`"
        with scratch() as folder:
            trial, once, twice = (folder / f"{stem}{corpus.suffix}" for stem in ("trial", "once", "twice"))
            lshdedup("filter", small_like(corpus, folder), "-o", trial)
            found = timed("find", corpus, output=folder / "pairs.jsonl")
            yield shown(f"{name}: `find`", found.seconds, "s")
            filtered = compiled(partial(lshdedup, "filter", corpus.name, "-o", once))
            yield shown(f"{name}: `filter`", filtered.seconds, "s")
            yield at_most(f"{name}: `filter` against `find`", filtered.seconds / found.seconds, 1.5, "times")
            yield shown(f"{name}: records kept", kept := count_records(once))
            lshdedup("filter", once, "-o", twice)
            yield at_most(
                f"{name}: removed by a second `filter`", 100 * (1 - count_records(twice) / kept), 0.1, "%"
            )


def seconds_to_open(page_file: Path, review: Path | None = None) -> float:
    """From navigation to the first group on screen, in a running browser that has saved any `review`."""
    from playwright.sync_api import sync_playwright

    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not chromium:
        raise FailedError("this needs Chromium on PATH")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=chromium) as browser:
        page = browser.new_page(offline=True)
        if review:
            page.goto(page_file.as_uri())
            page.locator("#file").set_input_files(review)
            page.get_by_text(f"{GROUPS:,} of {GROUPS:,} groups decided").wait_for()
            if page.locator("#unsaved").is_visible():
                raise FailedError("the browser has no room for the review")
            page.goto("about:blank")
        start = time.perf_counter()
        page.goto(page_file.as_uri())
        page.locator(FIRST_GROUP).first.wait_for()
        page.evaluate("new Promise(painted => requestAnimationFrame(() => setTimeout(painted)))")
        return time.perf_counter() - start


def report() -> Iterator[Figure]:
    """The report for `kernel`, opened in headless Chromium. Median of three."""
    with scratch() as folder:
        page = folder / "report.html"
        yield shown("writing it", lshdedup("report", *source(debian.kernel()), "-o", page).seconds, "s")
        yield shown("its size", page.stat().st_size / 2**20, "MB")
        yield in_time("opening it", statistics.median(seconds_to_open(page) for _ in range(3)), 2)


def review() -> Iterator[Figure]:
    """Pages of 10,000 groups, of ten-column rows and of files, fresh and all decided. Median of three."""
    words = random.Random(1)
    with scratch() as folder:
        (table, files), lines = (folder / "rows.csv", folder / "files"), [",".join("abcdefghij")]
        files.mkdir()
        for number in range(GROUPS):
            own = [f"{words.getrandbits(28):x}" for _ in range(200)]
            for copy in ("one", "two"):
                lines.append(",".join([*own[:9], copy]))
                (files / f"{number}-{copy}.txt").write_text(" ".join([*own, copy]))
        table.write_text("\n".join(lines))
        for name, given in {
            "rows": [table, "--text-field", "a", "--text-field", "b"],
            "files": [files],
        }.items():
            page, decided = folder / f"{name}.html", folder / f"{name}.jsonl"
            lshdedup("groups", *given, "-o", decided)
            yield exactly(f"{name}: groups", count_lines(decided), GROUPS)
            yield shown(f"{name}: writing it", lshdedup("report", *given, "-o", page).seconds, "s")
            for state, saved in {"fresh": None, "all decided": decided}.items():
                seconds = statistics.median(seconds_to_open(page, saved) for _ in range(3))
                yield in_time(f"{name}: opening it, {state}", seconds, 2)
