"""Short ways to ask what a document holds."""

from collections import Counter

from lshdedup.request.settings import Reading
from lshdedup.sources.documents import read_content


def utf8_of(data, name, reading):
    return read_content(data, name, reading).text


def content_of(data, name=""):
    return read_content(data, name, Reading())


def text_of(data, name=""):
    return content_of(data, name).text.decode()


def extras_of(data, name=""):
    """Those that spare a document."""
    return {extra for extra in content_of(data, name).extras if extra.kind not in ("envelope", "links")}


def digests_of(kind, data, name=""):
    return {extra.digest for extra in content_of(data, name).extras if extra.kind == kind}


def kinds_of(data, name=""):
    """How many extras of each kind."""
    return Counter(extra.kind.value for extra in extras_of(data, name))


def assert_each_has_its_own(kind, *documents, name=""):
    """Each document has an extra of this kind that none of the others has."""
    held = [{extra for extra in extras_of(document, name) if extra.kind == kind} for document in documents]
    for number, own in enumerate(held):
        assert own.difference(*held[:number], *held[number + 1 :]), number
