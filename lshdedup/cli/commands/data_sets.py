"""The commands that reshape a data set: split and strip."""

from lshdedup.cli import options as shared
from lshdedup.cli.commands.searching import copy_option, copy_to
from lshdedup.cli.job import Job, command
from lshdedup.cli.options import flag_of, flags
from lshdedup.request.options import Banding, Closeness, Measure, TextFields


@command(
    "lshdedup split posts.jsonl -o parts --into train=0.8,test=0.2",
    "lshdedup split shards/ -o parts --into train=0.9,dev=0.05,test=0.05 --stratify label --seed 7",
)
@shared.together(
    shared.sources,
    shared.writing(
        "--output", "-o", type=shared.PATH, metavar="DIR", required=True, help="The new folder to write."
    ),
    flag_of("into", required=True),
    flags("stratify", Closeness, Measure, "contained", "weights", "same", "auto"),
    shared.summary,
    shared.strict,
    flags("index", "wait", "rebuild"),
    shared.source_options,
    flags(Banding, "hashes"),
    flag_of("seed", help="Seed of the split, and of the hash functions. [1]"),
    flags("sketch"),
    shared.resources,
)
def split(job: Job) -> None:
    """Split a data set so that no near-duplicates lie in two parts.

    Every record goes to one part, in the format that it came in: DIR/train.EXT for one file, and DIR/train/
    for a folder or several files.
    """
    from lshdedup.api.data_sets.splitting import Splitting

    search = Splitting(job.named_sources(), files=job.files, **job.keywords())
    with copy_to(job, search, search.check_split) as (out, _):
        search.split(out)


@command(
    "lshdedup strip pages.jsonl -o stripped.jsonl --removed lines.csv",
    "lshdedup strip crawl/ -o stripped/ --min-length 3 --common 100",
)
@shared.together(
    shared.sources,
    copy_option,
    flag_of("min_length", help="Least words in a line that may go. [5]"),
    flag_of("common", help="A line goes if more than N records hold it. [10]"),
    shared.writing("--removed", type=shared.PATH, metavar="FILE", help="List those lines with their counts."),
    shared.summary,
    shared.strict,
    shared.walking,
    flags(TextFields, "read_as", "encoding", "max_size"),
    shared.resources,
)
def strip(job: Job) -> None:
    """Write a data set again, without the lines that many records share.

    Every record stays. Lines must be the same in all but the space around them.
    """
    from lshdedup.api.data_sets.stripping import LineSearch

    log, search = job.log(), LineSearch(job.named_sources(), files=job.files, **job.keywords())
    with copy_to(job, search, search.check_strip) as (out, _):
        lines = search.strip(out)
        if log:
            log.batches(lines)
