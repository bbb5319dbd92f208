"""What cannot go together: the one table, which holds for flags, keywords and what an index remembers."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from lshdedup.errors import UsageError
from lshdedup.request import options
from lshdedup.request.model import Request
from lshdedup.request.option import Origin
from lshdedup.request.settings import MOST_FIELDS, flag, variable


class Rule(NamedTuple):
    """Broken if `when` holds, and both the subject and one of the others are asked for.

    An empty subject, or no others, counts as asked for. A subject may also be a command.
    """

    subject: str
    others: str
    message: str  # formatted with the `other` flag and the request `r`
    when: Callable[[Request], object] = lambda _: True
    # The others are for another kind of run, so from a variable or a file, which many runs share, they lapse.
    lapses: bool = False


def _not_jaccard(request: Request) -> bool:
    return request.scheme.metric != "jaccard"


def _content_needs(content: str, *metrics: str) -> Callable[[Request], bool]:
    return lambda r: r.scheme.content == content and r.scheme.metric not in metrics


_FOR_RUNS = options.options_in(
    *(options.Runs, options.Against, options.Walking, options.TextFields, options.Decoding),
    *(options.Machine, options.Cluster),
).keys() | {"ignore", "quote"}
_NOT_FOR_RUNS = " ".join(name for name in options.OPTIONS if name not in _FOR_RUNS)
_FOR_TIDY = {"prefer", "include", "exclude", "hidden", "min_size", "max_size", "extract_timeout"}
_FOR_TIDY |= options.options_in(options.Deciding, options.Indexing, options.Machine).keys()
_NOT_FOR_TIDY = " ".join(name for name in options.OPTIONS if name not in _FOR_TIDY)
_APART = ", so {other} cannot apply. Leave one out."
_WEIGHTS_OF_AN_INDEX = (
    "compare takes --weights rarity and --index DIR together: the weights come from the documents of an "
    "index, such as `lshdedup update SOURCE --index DIR` makes."
)
_FINAL = "{other} could undo what an earlier run kept, and with --append that is final. Leave one out."

# fmt: off
RULES = (
    Rule("passages", _NOT_FOR_RUNS, "{other} does not apply to passages, which are exact runs of words. "
         "Leave one out.", lapses=True),
    Rule("strip", _NOT_FOR_RUNS + " ignore main_content extract_with", "{other} does not apply to strip, "
         "which takes out exact lines. Leave it out.", lapses=True),
    Rule("split", "append decisions archives", "{other} does not apply to split. Leave it out.", lapses=True),
    Rule("report", "common", "--common goes with --passages N.", lambda r: not r.passages, lapses=True),
    Rule("filter", "passages", "filter --passages needs --against SOURCE: the texts to keep out. "
         "`lshdedup passages` lists what the sources share among themselves.", lambda r: not r.against),
    Rule("groups", "best same text_only contained decisions accept",
         "{other} shapes a search, and --groups takes its place. Leave it out.",
         lambda r: r.groups, lapses=True),
    Rule("accept", "", "--accept needs exactly one --decisions FILE to record in.",
         lambda r: len(r.decisions) != 1),
    Rule("compare", "index", _WEIGHTS_OF_AN_INDEX, lambda r: not r.is_weighted, lapses=True),
    Rule("compare", "weights", _WEIGHTS_OF_AN_INDEX, lambda r: not r.index),
    Rule("tidy", _NOT_FOR_TIDY, "tidy does not take {other}. Leave it out, or use `groups`.", lapses=True),
    Rule("tidy", "", "tidy compares texts as usual, and this index does not. Give it an --index of its own.",
         lambda r: _not_jaccard(r) or not r.scheme.is_shingled),
    Rule("query", "same", "query takes --same bytes or --same text.", lambda r: {*r.same} - {"bytes", "text"},
         lapses=True),
    Rule("tune", "contained", "--contained uses no bands, so it has no plan to tune. Leave it out."),
    Rule("band", "contained", "--contained uses no bands, so they give it no candidates. Use `find`."),
    Rule("text", "set_field vector_field", "Sets and vectors have no text. Leave out {other}."),

    Rule("threshold", "max_distance", "Give --threshold or --max-distance, not both."),
    Rule("construction", "bands rows", "Give --construction, or --bands and --rows, not both."),
    Rule("", "", "Give only one of --text-field, --set-field and --vector-field.",
         lambda r: sum(map(bool, (r.text_fields, r.set_field, r.vector_field))) > 1),
    Rule("sheet", "read_as", "--sheet is for workbooks, which are not read under --as. Leave one out.",
         lambda r: r.read_as != "auto"),
    Rule("new", "", "--new needs --index DIR, which remembers what has been reported.",
         lambda r: r.index is None),

    Rule("append", "", "--append needs --index DIR, which remembers what has been kept.",
         lambda r: r.index is None),
    Rule("append", "keep", _FINAL, lambda r: r.keep != "first"),
    Rule("append", "prefer keep_by linkage contained weights groups decisions auto", _FINAL),
    Rule("append", "against new archives", "--append matches a shard with the earlier ones alone, so "
         "{other} needs a run of its own."),
    Rule("append", "same", "--same field:NAME reads the sources of earlier runs, which --append "
         "does without.", lambda r: r.same_fields),

    Rule("", "against_text_fields against_id_field", "{other} goes with --against SOURCE.",
         lambda r: not r.against),
    Rule("against_text_fields", "set_field vector_field",
         "--against-text-field goes with texts, not with --set-field or --vector-field."),
    Rule("best", "", "--best matches two sets one to one. Name the second with --against SOURCE.",
         lambda r: not r.against),
    Rule("best", "prefer keep_by linkage", "--best goes by similarity alone" + _APART),
    Rule("best", "keep", "--best goes by similarity alone" + _APART, lambda r: r.keep != "first"),

    Rule("same", "text_only", "--same {r.equality} asks for the same extras, and --text-only disregards "
         "them. Leave one out.", lambda r: r.equality),
    Rule("same", "weights", "--same {r.equality} measures nothing to give --weights to. Leave one out.",
         lambda r: r.equality),
    Rule("same", "contained ignore", "--same {r.equality} compares whole documents" + _APART,
         lambda r: r.equality),
    Rule("contained", "bands construction hashes rows sketch", "--contained uses no signatures" + _APART),
    Rule("contained", "weights", "--contained counts all shingles alike" + _APART),
    Rule("contained", "best", "--contained matches a whole with all of its parts" + _APART),
    Rule("contained", "linkage", "--contained drops no whole for a chain through its parts, so "
         "--linkage connected cannot apply. Leave one out."),
    Rule("role", "set_field vector_field", "--role chooses among the turns of a chat" + _APART),
    Rule("each_field", "set_field vector_field", "--each-field compares texts" + _APART),
    Rule("each_field", "", f"--each-field takes at most {MOST_FIELDS} fields, and as many of --against as of "
         "the sources.", lambda r: r.scheme.fields > MOST_FIELDS
         or (r.text_fields and len(r.against_text_fields) not in (0, len(r.text_fields)))),
    Rule("weights", "sketch", "--weights has a MinHash of its own" + _APART),

    # The metric may be the index's, or follow from the sources.
    Rule("", "", "--hex goes with --metric hamming.",
         lambda r: r.scheme.hex and r.scheme.metric != "hamming"),
    Rule("", "", "Vectors need --metric cosine or --metric euclidean.",
         _content_needs("vector", "cosine", "euclidean")),
    Rule("", "", "--set-field needs --metric jaccard or --metric cosine.",
         _content_needs("set", "jaccard", "cosine")),
    Rule("", "weights contained", "{other} goes with --metric jaccard, but the metric is {r.scheme.metric}. "
         "Leave it out.", _not_jaccard),
    Rule("", "weights contained", "--each-field measures each field by itself" + _APART,
         lambda r: r.scheme.each_field),
    Rule("each_field", "", "--each-field goes with --metric jaccard. Leave one out.", _not_jaccard),
    Rule("ignore", "", "--ignore takes shingles out of texts, so not out of sets, vectors or fingerprints.",
         lambda r: not r.scheme.is_shingled),
)
# fmt: on


def _origins(request: Request, *names: str) -> Iterator[str]:
    """Of the values that the user may not have in mind."""
    for name in names:
        origin = request.origin(name)
        where = {Origin.VARIABLE: variable(flag(name)), Origin.CONFIG: "--config", Origin.INDEX: "the index"}
        if origin in where:
            yield f"{flag(name)} comes from {where[origin]}."


def checked(request: Request) -> Request:
    """The request, without what lapses. Refuses the first rule that it breaks."""
    for subject, others, message, when, lapses in RULES:
        if not ((subject in ("", request.command) or request.asks_for(subject)) and when(request)):
            continue
        for other in filter(request.asks_for, others.split()) if others else [""]:
            if lapses and request.origin(other) != Origin.ASKED:
                request = request.without(other)
                continue
            named = subject, other, *(["metric"] if "metric" in message else [])
            raise UsageError(
                " ".join([message.format(other=flag(other), r=request), *_origins(request, *named)])
            )
    return request
