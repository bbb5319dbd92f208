"""The tune command."""

import shutil
from functools import partial
from typing import Any

import lshdedup
from lshdedup.cli import options as shared
from lshdedup.cli.job import Job, command
from lshdedup.cli.options import flags
from lshdedup.cli.terminal import json_text
from lshdedup.request.options import (
    Banding,
    Closeness,
    Measure,
    Signing,
)

_asking = partial(shared.option, "What to work out")
_questions = shared.together(
    _asking(
        "--documents", type=int, metavar="N", help="Expected candidates among N documents. [the source's]"
    ),
    _asking(
        "--unrelated",
        type=float,
        metavar="X",
        help="With no source, the similarity or distance assumed for their pairs. "
        "[jaccard 0.05, cosine 0, hamming half the length, euclidean 10 D]",
    ),
    _asking("--length", type=int, metavar="N", help="With no source, for hamming: characters, or bits."),
    _asking(
        "--near",
        type=float,
        metavar="X",
        help="Closer similarity or distance for the sensitivity. [threshold]",
    ),
    _asking(
        "--far",
        type=float,
        metavar="X",
        help="The farther one. [half that similarity, 4 times that distance]",
    ),
    _asking("--error", type=float, metavar="E", help="Hashes needed to estimate a similarity within E."),
    _asking("--confidence", type=float, metavar="C", help="Chance of being within that error. [0.95]"),
)


@command(
    "lshdedup tune posts.jsonl",
    "lshdedup tune -t 0.7 --documents 1000000",
    "lshdedup tune --construction or:4,and:4 --near 0.8 --far 0.2 --plot curve.svg",
    "lshdedup tune --metric hamming --length 64 --max-distance 3",
)
@shared.together(
    shared.sources,
    flags(Closeness, Measure, Banding, Signing),
    _questions,
    shared.writing("--plot", type=shared.PATH, metavar="FILE", help="Draw the curve in a .svg or .png file."),
    shared.formats("auto", "table", "jsonl"),
    shared.quiet,
    flags("index", "wait"),
    shared.source_options,
    shared.resources,
)
def tune(job: Job, **questions: Any) -> None:
    """Show what each threshold would find in your documents.

    With a SOURCE or an index, it counts the pairs at each threshold and shows an example of each. It then
    draws the S-curve, and gives the bands and rows for the threshold; those need no source. It ends
    with the flags that --auto would choose.
    """
    from lshdedup.cli.text.tuning import tuning_lines

    tuning = lshdedup.tune(job.sources, files=job.files, **questions, **job.keywords())
    job.terminal.clear()
    if job.output.format == "table":
        job.output.lines(tuning_lines(tuning, shutil.get_terminal_size().columns))
    else:
        job.output.lines([json_text(tuning.as_json())])  # not rounded: 0.9999996 is not 1
