"""HTML: the text that a browser shows."""

import re

from selectolax.lexbor import LexborHTMLParser, LexborNode, SelectolaxError

from lshdedup.settings import Reading
from lshdedup.sources.decoding.charsets import decode

_UNSEEN = "head title script style template noscript noembed noframes iframe datalist desc metadata rt rp"
_BLOCKS = """address article aside blockquote br button caption center dd details dialog dir div dl dt
fieldset figcaption figure footer form h1 h2 h3 h4 h5 h6 header hgroup hr img input legend li main menu nav
ol optgroup option p pre q section select summary svg table td text textarea th tr ul"""
_UNSEEN_TAGS, _BLOCK_TAGS = frozenset(_UNSEEN.split()), frozenset(_BLOCKS.split())
_HIDING_STYLE = re.compile(r"display\s*:\s*none", re.IGNORECASE)
_BLOCK_STYLE = re.compile(r"display\s*:\s*(?:block|flex|grid|table|list-item)", re.IGNORECASE)
_CHARSET = re.compile(rb"""<(?:meta\s[^<>]*?charset|\?xml\s[^<>]*?encoding)\s*=\s*["']?([\w.:-]+)""", re.I)
# Fine in XHTML, but an HTML parser takes the rest of the page for the content of such an element.
_SELF_CLOSED = re.compile(r"<(title|script|style|textarea|iframe|noscript|template)(?:\s[^<>]*)?/>", re.I)


def read(data: bytes, reading: Reading) -> str:
    return page_text(data, override=reading.encoding)


def page_text(data: bytes, *, declared: str | None = None, override: str | None = None) -> str:
    if not declared and (match := _CHARSET.search(data, 0, 8192)):
        declared = match[1].decode()
    markup = _SELF_CLOSED.sub("", decode(data, declared=declared, override=override))
    try:
        body = LexborHTMLParser(markup).body
    except SelectolaxError as error:  # any text is HTML, so only memory can be lacking
        raise MemoryError from error
    pieces = []
    # A stack, because pages nest deeper than Python may recurse. The body itself counts even if it
    # is hidden, as it is on pages that wait for a script.
    pending: list[LexborNode | str | None] = [body.child if body else None]
    while pending:
        node = pending.pop()
        if isinstance(node, str):
            pieces.append(node)
        elif node is not None:
            pending.append(node.next)
            tag = node.tag or "-"
            if tag == "-text":
                pieces.append(node.text_content or "")
            elif tag[0].isalpha() and tag not in _UNSEEN_TAGS:
                pending += _content(node, tag)
    return "".join(pieces)


def _content(element: LexborNode, tag: str) -> tuple[LexborNode | str | None, ...]:
    attributes = element.attributes
    style = attributes.get("style") or ""
    if attributes.get("hidden", "until-found") != "until-found" or _HIDING_STYLE.search(style):
        return ()
    if tag in _BLOCK_TAGS or _BLOCK_STYLE.search(style):
        return "\n", element.child, "\n"
    return (element.child,)
