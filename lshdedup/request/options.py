"""Every option of the library, declared once. After a change, `make docs` writes what follows from it."""

import math
import re

from lshdedup.record_formats import RECORD_FORMATS
from lshdedup.request.option import (
    Check,
    Option,
    Section,
    number,
    on_or_off,
    size,
    switch,
    text,
    texts,
    whole,
)
from lshdedup.request.settings import (
    KEEP,
    LEAST_MEMORY,
    LINKAGES,
    MEGABYTE,
    MOST_HASHES,
    ROLES,
    SKETCHES,
    parse_command,
    parse_shares,
)

METRICS = ("jaccard", "cosine", "hamming", "euclidean")
READ_AS = ("auto", "text", *(name for name, format in RECORD_FORMATS.items() if format.can_be_chosen))
LONGEST_SHINGLE, LONGEST_RUN = 256, 1000
_MATCHING, _READING, _PLAN = "What counts as a match", "Which files, and how they are read", "The plan"


def _is_shingle(shingle: str) -> bool:
    match = re.fullmatch(r"(?:word|char):([1-9][0-9]{0,3})", shingle)
    return bool(match and int(match[1]) <= LONGEST_SHINGLE)


def _is_encoding(name: str) -> bool:
    try:
        "".encode(name or "utf-8")
    except (LookupError, ValueError):
        return False
    return True


_NOT_NEGATIVE = Check(lambda value: 0 <= value < math.inf, "0 or more")
_HASHES = Check(lambda count: 1 <= count <= MOST_HASHES, f"from 1 to {MOST_HASHES}")
_RUN = Check(lambda words: 1 <= words <= LONGEST_RUN, f"from 1 to {LONGEST_RUN} words")


class Closeness(Section):
    TITLE = _MATCHING
    threshold = number(
        "S",
        "Least similarity, above 0 and at most 1. [0.8]",
        Check(lambda value: 0 < value <= 1, "above 0 and at most 1"),
        short="-t",
    )
    max_distance = number("D", "Greatest distance, for hamming and euclidean.", _NOT_NEGATIVE)


class Measure(Section):
    TITLE = _MATCHING
    shingle = text(
        "UNIT:K",
        "word:K, or char:K for short texts. [word:5]",
        check=Check(_is_shingle, f"word:K or char:K with K from 1 to {LONGEST_SHINGLE}"),
    )
    metric = text("NAME", "jaccard, cosine, hamming or euclidean. [jaccard]", choices=METRICS)
    hex = on_or_off("For hamming: texts are bits, in hexadecimal.")
    each_field = on_or_off("Every --text-field must reach the threshold by itself.")
    ignore = texts(
        "SOURCE",
        "The text of these documents, such as a template, counts for nothing. Or give the text. Repeatable.",
        "path",
    )


class Pairing(Section):
    TITLE = _MATCHING
    auto = switch("Choose the rest from the data. A table's rows are compared field by field.")
    contained = switch(
        "Apply the threshold to the share of one document that the other holds, to find excerpts."
    )
    weights = text(
        "KIND",
        "rarity: a shingle counts for more the fewer documents hold it. [none]",
        choices=("none", "rarity"),
        default="none",
        is_named=True,
    )
    same = texts(
        "WHAT",
        "Pair only documents with the same bytes, text, numbers or field:NAME. With bytes and text, "
        "files of any kind take part. Repeatable.",
        check=Check(
            re.compile(r"(?s)bytes|text|numbers|field:.+").fullmatch, "bytes, text, numbers or field:NAME"
        ),
        is_named=True,
    )
    best = switch("With --against: take pairs most similar first, each document at most once.", is_named=True)


class Against(Section):
    TITLE = _MATCHING
    against = texts(
        "SOURCE",
        "Match only against this reference set, which is never dropped. Repeatable.",
        "path",
        is_named=True,
    )
    against_text_fields = texts(
        "NAME", "Field to compare in --against, if its name differs. [as --text-field]"
    )
    against_id_field = text("NAME", "Field that names a record there. [as --id-field]")


class Runs(Section):
    TITLE = _MATCHING
    passages = whole("Go by shared runs of N words or more, instead of by similarity.", _RUN, is_named=True)
    min_length = whole("Least words in a shared run. [20]", _RUN, is_named=True)
    common = whole(
        "A passage that more than N documents hold starts no pair. [100]",
        Check(lambda documents: documents >= 2, "2 or more"),
        is_named=True,
    )


class Keeping(Section):
    TITLE = "Which document stays"
    keep = text(
        "WHICH", f"{', '.join(KEEP)}. [first; with --contained, the largest]", choices=KEEP, is_named=True
    )
    prefer = texts("GLOB", "Keep paths or ids that match. Repeatable, in order.", is_named=True)
    keep_by = text(
        "FIELD", "Keep the record with the highest FIELD; FIELD:min for the lowest.", is_named=True
    )
    linkage = text(
        "KIND",
        "keeper: each duplicate matches its keeper. connected: a chain is one group. [keeper]",
        choices=LINKAGES,
        default="keeper",
        is_named=True,
    )
    text_only = switch(
        "Drop a duplicate even if it holds pictures, attachments or comments that its keeper lacks.",
        is_named=True,
    )


class Reviewing(Section):
    TITLE = Keeping.TITLE
    groups = text("FILE", "Apply these reviewed groups instead of searching.", "path", is_named=True)


class Deciding(Section):
    TITLE = Pairing.TITLE
    decisions = texts("FILE", "Reviewed groups: leave out the pairs that were kept. Repeatable.", "path")
    accept = switch("Record all that this run lists as kept, in the --decisions file.")


class Parts(Section):
    TITLE = "The parts"
    into = text(
        "NAME=SHARE,...",
        "Each part's name and share, such as train=0.8,test=0.2.",
        check=Check(parse_shares, ""),
        is_named=True,
    )
    stratify = text("FIELD", "Share out each value of this field alike.", is_named=True)


class Showing(Section):
    TITLE = "Output"
    explain = switch("Say how each pair differs, in every output format.", is_named=True)
    show = texts("FIELD", "Print this field of both records too. Repeatable.", is_named=True)
    quote = switch("Give each passage's text, in full.", is_named=True)


class Indexing(Section):
    TITLE = "The index"
    index = text("DIR", "Keep the work here, and next time read only what changed.", "path", is_named=True)
    new = switch("Only what involves documents added or changed since the last --new run.", is_named=True)
    append = switch("Add a shard. What earlier runs kept is final, and needs its source no longer.")
    wait = switch("Wait for another writer, instead of exit 75.")
    rebuild = switch("Empty the index first.", has_variable=False, is_named=True)


class Walking(Section):
    TITLE = _READING
    include = texts("GLOB", "Only files that match. Repeatable.")
    exclude = texts("GLOB", "No files or folders that match. Repeatable.")
    hidden = on_or_off("Also names that start with a dot.")
    follow_links = on_or_off("Follow symbolic links inside folders.")
    archives = on_or_off("Also the files in zip and tar archives, and mail attachments.")
    min_size = size("Leave out smaller files. [0]")
    min_words = whole("Skip documents with fewer words. [0]", _NOT_NEGATIVE)


class TextFields(Section):
    TITLE = _READING
    text_fields = texts("NAME", "Field of a record to compare; several are joined. [text]")
    role = texts(
        "NAME",
        "Of a chat, compare only these turns: user, assistant, system or tool. Repeatable.",
        check=Check(ROLES.get, "user, assistant, system or tool, or ShareGPT's name for one"),
    )
    id_field = text("NAME", "Field that names a record. [id]")
    sheet = text("NAME", "Sheet of a workbook to read. [the first with those fields]")


class ListFields(Section):
    TITLE = _READING
    set_field = text("NAME", "Compare this list field as a set.")
    vector_field = text("NAME", "Compare this list field as a vector.")


class Decoding(Section):
    TITLE = _READING
    read_as = text("KIND", f"{', '.join(READ_AS)}. With text, no markup is stripped. [auto]", choices=READ_AS)
    main_content = on_or_off("Of a web page, read only the article, without navigation, footer or comments.")
    extract_with = texts(
        "GLOB=COMMAND",
        "A matching file's text is what COMMAND prints; {} is its path. Repeatable.",
        "line",
        check=Check(parse_command, "GLOB=COMMAND"),
    )
    encoding = text(
        "NAME",
        "Encoding of text files. [detected]",
        check=Check(_is_encoding, "an encoding such as utf-8, cp1252 or shift_jis"),
    )
    max_size = size(
        "Skip a document that is larger, once unpacked. [256MB]",
        Check(lambda size: 0 < size <= 2048 * MEGABYTE, "above 0 and at most 2GB"),
    )
    extract_timeout = number(
        "SECS",
        "Skip a document that takes longer to extract. [60]",
        Check(lambda seconds: 0 < seconds <= 86400, "above 0 and at most 86400"),
    )


class Banding(Section):
    TITLE = _PLAN
    recall = number(
        "P",
        "Chance of finding a pair that is just at the threshold. [0.99]",
        Check(lambda chance: 0 < chance < 1, "above 0 and below 1"),
    )
    bands = whole("Bands, instead of the planned number.", _HASHES)
    rows = whole("Rows in a band, instead of the planned number.", _HASHES)
    construction = text("STEPS", "AND and OR steps instead, such as and:6,or:21.")


class Signing(Section):
    TITLE = _PLAN
    hashes = whole("Length of a signature. [128, or more if needed]", _HASHES)
    seed = whole("Seed of the hash functions. [1]")
    sketch = text(
        "NAME",
        "Kind of MinHash: one-permutation or classic. [one-permutation]",
        choices=SKETCHES,
    )


class Machine(Section):
    TITLE = "Running"
    jobs = whole("Threads. [usable cores]", Check(lambda jobs: jobs >= 1, "1 or more"), short="-j")
    memory = size(
        "Past this, work spills to disk. [1GB]", Check(lambda size: size >= LEAST_MEMORY, "at least 64MB")
    )
    scratch = text("DIR", "Where temporary files go. [$TMPDIR]", "path")


class Cluster(Section):
    TITLE = Machine.TITLE
    scheduler = text("ADDRESS", "Run on this Dask cluster; local starts one here.")


class AllOptions(
    Closeness,
    Measure,
    Pairing,
    Against,
    Runs,
    Keeping,
    Reviewing,
    Deciding,
    Parts,
    Showing,
    Indexing,
    Walking,
    TextFields,
    ListFields,
    Decoding,
    Banding,
    Signing,
    Machine,
    Cluster,
):
    pass


def options_in(*sections: type[Section]) -> dict[str, Option]:
    return {name: each for one in sections for name, each in vars(one).items() if isinstance(each, Option)}


OPTIONS = options_in(*AllOptions.__bases__)
