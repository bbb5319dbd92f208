"""The options that commands share. Each can also come from `LSHDEDUP_<FLAG>` or from `--config`."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import click

from lshdedup.cli.help import Option
from lshdedup.request.settings import KEEP, LINKAGES, METRICS, READ_AS, SKETCHES, USUAL_KEEP, WEIGHTS

Decorator = Callable[[Any], Any]
FORMATS = ("auto", "table", "jsonl", "csv", "parquet", "xlsx")
PATH = click.Path(readable=False)  # for the shell's completion; the library gives the better errors


class _WholeLine(click.types.StringParamType):
    envvar_list_splitter = "\n"  # a variable gives one to a line, since each has spaces in it


def option(section: str, *names: str, **keywords: Any) -> Decorator:
    """With no default of its own, so that the library can tell what was not given."""
    flag = next(name for name in names if name.startswith("--")).partition("/")[0]
    keywords.setdefault("envvar", "LSHDEDUP" + flag[1:].upper().replace("-", "_"))
    if "/" in names[0]:
        keywords["default"] = None
    return click.option(*names, cls=Option, section=section, **keywords)


def together(*decorators: Decorator) -> Decorator:
    return lambda function: reduce(
        lambda decorated, decorator: decorator(decorated), reversed(decorators), function
    )


def choice(choices: tuple[str, ...], metavar: str) -> dict[str, Any]:
    return {"type": click.Choice(choices), "metavar": metavar}


def _keys(command: click.Command) -> dict[str, click.Parameter]:
    keys = {name.lstrip("-"): each for each in command.params for name in each.opts if len(name) > 2}
    return {key: each for key, each in keys.items() if key != "config"}


def _load_config(context: click.Context, _: click.Parameter, path: str | None) -> None:
    if path is None:
        return
    import tomllib

    try:
        with open(path, encoding="utf-8-sig") as file:
            stored = tomllib.loads(file.read())
    except (OSError, ValueError) as error:
        raise click.BadParameter(f"cannot read {path}: {getattr(error, 'strerror', error)}") from error
    commands = getattr(context.find_root().command, "commands", {}).values()
    known, own = {key for command in commands for key in _keys(command)}, _keys(context.command)
    context.default_map = {}
    for spelled, value in stored.items():
        if (key := spelled.replace("_", "-")) not in known:
            raise click.BadParameter(
                f"{path} sets {spelled!r}, which is no option. Keys are flags without the dashes."
            )
        if parameter := own.get(key):
            takes_many = parameter.multiple or parameter.nargs == -1
            if isinstance(value, dict) or (isinstance(value, list) and not takes_many):
                raise click.BadParameter(f"{path} must give {spelled!r} a single value.")
            values = [str(each) for each in (value if isinstance(value, list) else [value])]
            context.default_map[parameter.name or ""] = values if takes_many else values[0]


matching = partial(option, "What counts as a match")
reading = partial(option, "Which files, and how they are read")
grouping = partial(option, "Which document stays")
planning = partial(option, "The plan")
indexing = partial(option, "The index")
writing = partial(option, "Output")
running = partial(option, "Running")

sources = click.argument("sources", nargs=-1, type=PATH, metavar="[SOURCE]...")

closeness = together(
    matching(
        "--threshold", "-t", type=float, metavar="S", help="Least similarity, above 0 and at most 1. [0.8]"
    ),
    matching("--max-distance", type=float, metavar="D", help="Greatest distance, for hamming and euclidean."),
)
ignore = matching(
    "--ignore",
    multiple=True,
    type=PATH,
    metavar="SOURCE",
    help="The text of these documents, such as a template or a licence, counts for nothing. Repeatable.",
)
contained = matching(
    "--contained",
    is_flag=True,
    help="Apply the threshold to the share of one document that the other holds, to find excerpts.",
)
measure = together(
    matching("--shingle", metavar="UNIT:K", help="word:K, or char:K for short texts. [word:5]"),
    matching("--metric", **choice(METRICS, "NAME"), help="jaccard, cosine, hamming or euclidean. [jaccard]"),
    matching("--hex/--no-hex", help="For hamming: texts are bits, in hexadecimal."),
    ignore,
)
against = together(
    matching(
        "--against",
        multiple=True,
        type=PATH,
        metavar="SOURCE",
        help="Match only against this reference set, which is never dropped. Repeatable.",
    ),
    reading(
        "--against-text-field",
        "against_text_fields",
        multiple=True,
        metavar="NAME",
        help="Field to compare in --against, if its name differs. [as --text-field]",
    ),
    reading("--against-id-field", metavar="NAME", help="Field that names a record there. [as --id-field]"),
)
weights = matching(
    "--weights",
    **choice(WEIGHTS, "KIND"),
    default="none",
    help="rarity: a shingle counts for more the fewer documents hold it. [none]",
)
best = matching(
    "--best", is_flag=True, help="With --against: take pairs most similar first, each document at most once."
)
same = matching(
    "--same",
    multiple=True,
    metavar="WHAT",
    help="Pair only documents with the same bytes, text, numbers or field:NAME. With bytes and text, "
    "files of any kind take part. Repeatable.",
)

decoding = together(
    reading(
        "--as",
        "read_as",
        **choice(READ_AS, "KIND"),
        help=f"{', '.join(READ_AS)}. With text, no markup is stripped. [auto]",
    ),
    reading(
        "--main-content/--no-main-content",
        help="Of a web page, read only the article, without navigation, footer or comments.",
    ),
    reading(
        "--extract-with",
        multiple=True,
        type=_WholeLine(),
        metavar="GLOB=COMMAND",
        help="A matching file's text is what COMMAND prints; {} is its path. Repeatable.",
    ),
    reading("--encoding", metavar="NAME", help="Encoding of text files. [detected]"),
    reading("--max-size", metavar="SIZE", help="Skip a document that is larger, once unpacked. [256MB]"),
    reading(
        "--extract-timeout",
        type=float,
        metavar="SECS",
        help="Skip a document that takes longer to extract. [60]",
    ),
)
text_fields = together(
    reading(
        "--text-field",
        "text_fields",
        multiple=True,
        metavar="NAME",
        help="Field of a record to compare; several are joined. [text]",
    ),
    reading("--id-field", metavar="NAME", help="Field that names a record. [id]"),
    reading("--sheet", metavar="NAME", help="Sheet of a workbook to read. [the first with those fields]"),
)
fields = together(
    text_fields,
    reading("--set-field", metavar="NAME", help="Compare this list field as a set."),
    reading("--vector-field", metavar="NAME", help="Compare this list field as a vector."),
)
selection = together(
    reading("--include", multiple=True, metavar="GLOB", help="Only files that match. Repeatable."),
    reading("--exclude", multiple=True, metavar="GLOB", help="No files or folders that match. Repeatable."),
    reading("--hidden/--no-hidden", help="Also names that start with a dot."),
    reading("--follow-links/--no-follow-links", help="Follow symbolic links inside folders."),
    reading(
        "--files-from",
        type=PATH,
        metavar="FILE",
        help="Also the files listed in FILE, a line each; - is standard input.",
    ),
    reading("--null", "-0", is_flag=True, help="That list is separated by NUL, as from find -print0."),
    reading("--min-words", type=int, metavar="N", help="Skip documents with fewer words. [0]"),
)
source_options = together(selection, fields, decoding)

keepers = together(
    grouping(
        "--keep",
        **choice(KEEP, "WHICH"),
        callback=lambda _, __, value: value or USUAL_KEEP,
        help=f"{', '.join(KEEP)}. [first; with --contained, the largest]",
    ),
    grouping(
        "--prefer", multiple=True, metavar="GLOB", help="Keep paths or ids that match. Repeatable, in order."
    ),
    grouping(
        "--keep-by", metavar="FIELD", help="Keep the record with the highest FIELD; FIELD:min for the lowest."
    ),
    grouping(
        "--linkage",
        **choice(LINKAGES, "KIND"),
        default="keeper",
        help="keeper: each duplicate matches its keeper. connected: a chain is one group. [keeper]",
    ),
    grouping(
        "--text-only",
        is_flag=True,
        help="Drop a duplicate even if it holds pictures, attachments or comments that its keeper lacks.",
    ),
)

signing = together(
    planning("--hashes", type=int, metavar="N", help="Length of a signature. [128, or more if needed]"),
    planning("--seed", type=int, metavar="N", help="Seed of the hash functions. [1]"),
    planning(
        "--sketch",
        **choice(SKETCHES, "NAME"),
        help="Kind of MinHash: one-permutation or classic. [one-permutation]",
    ),
)
banding = together(
    planning(
        "--recall",
        type=float,
        metavar="P",
        help="Chance of finding a pair that is just at the threshold. [0.99]",
    ),
    planning("--bands", type=int, metavar="N", help="Bands, instead of the planned number."),
    planning("--rows", type=int, metavar="N", help="Rows in a band, instead of the planned number."),
    planning("--construction", metavar="STEPS", help="AND and OR steps instead, such as and:6,or:21."),
)
plan = together(banding, signing)

optional_index = indexing(
    "--index", type=PATH, metavar="DIR", help="Keep the work here, and next time read only what changed."
)
index = indexing("--index", type=PATH, metavar="DIR", required=True, help="The index folder.")
wait = indexing("--wait", is_flag=True, help="Wait for another writer, instead of exit 75.")
rebuild = indexing("--rebuild", is_flag=True, envvar=None, help="Empty the index first.")
new = indexing(
    "--new", is_flag=True, help="Only what involves documents added or changed since the last --new run."
)


def formats(*choices: str) -> Decorator:
    return writing(
        "--format",
        **choice(choices, "NAME"),
        default="auto",
        help=f"{', '.join(choices[1:])}. [table on a terminal, else jsonl]",
    )


output = together(
    writing("--output", "-o", type=PATH, metavar="FILE", help="Write here, in the format of its extension."),
    formats(*FORMATS),
)
explain = writing("--explain", is_flag=True, help="Say how each pair differs, in every output format.")
quiet = writing("--quiet", "-q", is_flag=True, help="No progress and no summary.")
summary = together(
    quiet,
    writing(
        "--stats", type=PATH, metavar="FILE", help="Write the summary as JSON, with each skipped document."
    ),
)
strict = writing("--strict", is_flag=True, help="Exit 3 if a document could not be read.")
fail_if_found = writing("--fail-if-found", is_flag=True, help="Exit 4 if there are duplicates.")

config = running(
    "--config",
    type=PATH,
    metavar="FILE",
    is_eager=True,
    expose_value=False,
    callback=_load_config,
    help="Take options from a TOML file.",
)
local_resources = together(
    running("--jobs", "-j", type=int, metavar="N", help="Threads. [usable cores]"),
    running("--memory", metavar="SIZE", help="Past this, work spills to disk. [1GB]"),
    running("--scratch", type=PATH, metavar="DIR", help="Where temporary files go. [$TMPDIR]"),
)
resources = together(
    local_resources,
    running("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster; local starts one here."),
    config,
)
