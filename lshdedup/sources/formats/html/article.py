"""The article of a web page, which trafilatura picks out.

An extractor always finds some prose: on a shop's pages it may be the terms of delivery, which all of them
share. So its choice is set against the page. One that lies outside the page's own main part is no article.
What it leaves out of the article's place, and may tell two pages apart, becomes an `unseen` extra.
"""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import trafilatura
from selectolax.lexbor import LexborNode

from lshdedup.sources.content import ExtraKind
from lshdedup.sources.formats.findings import Findings
from lshdedup.sources.formats.html.page import Page, is_hidden, parsed

_SHORTEST_ARTICLE = 200  # bytes: about two sentences
_SHORTEST_CLUE = 30  # letters and digits that are unlikely to be on a page twice
_FURNITURE_TAGS = ("nav", "footer", "script", "noscript", "template")
_FURNITURE_ROLES = ("navigation", "contentinfo")
_END = "lshdedup-end"
_COMMENTS = re.compile(r"comment|disqus", re.IGNORECASE)
_ANSWERS = "textarea, input[checked], input[type=text][value], input[value]:not([type])"


class Article(NamedTuple):
    text: str
    links: list[str]  # to what it shows but does not hold


def article_of(markup: str, found: Findings) -> Article | None:
    """None, with nothing noted, if the page has no article."""
    tree = parsed(markup)
    if not (body := tree.body):
        return None
    _remove(body, _is_furniture)
    extracted, is_whole = _extracted(tree.html or "")
    text = Page(Findings("html")).text_of(extracted)
    letters = _letters(text)
    sources = [node for node in body.traverse(include_text=True) if _is_source(node, letters)]
    if not text.strip() or _lies_outside_main(sources, body):
        return None
    holder = _common_ancestor(sources) if sources else body
    marked = next((node for node in _lineage(holder) if node.tag == "article" or _is_main(node)), None)
    if not marked and len(text.encode()) < _SHORTEST_ARTICLE:
        return None

    if not is_whole:
        found.miss("what follows a very deep or very long element")
    headline = _headline(marked, body)
    place = _common_ancestor([marked or holder, *filter(None, [headline])])
    label = headline or (None if marked else tree.css_first("title"))
    if label and (named := _letters(label.text())) not in letters:
        found.add_words(ExtraKind.UNSEEN, named)
    return Article(text, _note_place(place, holder, letters, found))


def _extracted(markup: str) -> tuple[str, bool]:
    """Also whether all was parsed: lxml stops at 256 levels or 10 MB in one piece, and says nothing."""
    before, _, after = markup.rpartition("</body>")
    if (tree := trafilatura.load_html(f'{before}<br id="{_END}"></body>{after}')) is None:
        return "", False
    for end in (ends := tree.xpath(f"//br[@id='{_END}']")):
        end.drop_tree()
    article = trafilatura.extract(tree, include_comments=False, favor_precision=True, output_format="html")
    return article or "", bool(ends)


def _note_place(place: LexborNode, holder: LexborNode, letters: str, found: Findings) -> list[str]:
    """Note the extras of the element that holds the article and its headline, and give its links."""
    around = {node.mem_id for node in _lineage(holder)}
    _remove(place, lambda node: node.mem_id not in around and _is_aside(node))
    page = Page(found)
    whole = page.text_of(place.html or "")
    if len(_letters(whole)) > 2 * len(letters):  # more was left out than was taken
        found.add_words(ExtraKind.UNSEEN, whole)
    answers = (Page(found).text_of(field.html or "") for field in place.css(_ANSWERS))
    found.add_words(ExtraKind.UNSEEN, " ".join(answers))
    return page.links


def _letters(text: str) -> str:
    return re.sub(r"\W+", "", text)


def _remove(root: LexborNode, is_unwanted: Callable[[LexborNode], bool]) -> None:
    elements = [node for node in root.traverse() if (node.tag or "-")[0].isalpha()]
    for element in reversed(elements[1:]):  # children first, so that none is touched once it is gone
        if is_unwanted(element):
            element.decompose()


def _is_furniture(element: LexborNode) -> bool:
    attributes = element.attributes
    if element.tag == "script" and attributes.get("type") == "application/ld+json":
        return False  # it tells the extractor of a forum, where the comments are the content
    return (
        element.tag in _FURNITURE_TAGS or attributes.get("role") in _FURNITURE_ROLES or is_hidden(attributes)
    )


def _is_aside(element: LexborNode) -> bool:
    names = f"{element.attributes.get('id')} {element.attributes.get('class')}"
    return element.tag == "aside" or bool(_COMMENTS.search(names))


def _is_main(node: LexborNode) -> bool:
    return node.tag == "main" or (node.tag in ("div", "section") and node.attributes.get("role") == "main")


def _is_source(node: LexborNode, letters: str) -> bool:
    """Whether this is a piece of text that went into the article."""
    if node.tag != "-text" or not node.parent or node.parent.tag in ("script", "style"):
        return False
    own = _letters(node.text_content or "")
    return len(own) >= _SHORTEST_CLUE and own in letters


def _lies_outside_main(sources: list[LexborNode], body: LexborNode) -> bool:
    has_main = any(_is_main(node) for node in body.css("main, [role=main]"))
    lineages = (node for source in sources for node in _lineage(source))
    return has_main and bool(sources) and not any(map(_is_main, lineages))


def _headline(marked: LexborNode | None, body: LexborNode) -> LexborNode | None:
    """The article's own main heading, or else the first of the page that is not the name of its site."""
    if marked and (own := marked.css_first("h1")):
        return own
    for heading in body.css("h1"):
        is_banner = marked and any(node.tag == "header" for node in _lineage(heading))
        if heading.text().strip() and not (is_banner or heading.css_first("a[href]")):
            return heading
    return None


def _lineage(node: LexborNode | None) -> Iterator[LexborNode]:
    """The node and its ancestors, the nearest first."""
    while node:
        yield node
        node = node.parent


def _common_ancestor(nodes: list[LexborNode]) -> LexborNode:
    """The nearest that is more than a paragraph."""
    shared = set.intersection(*({each.mem_id for each in _lineage(node)} for node in nodes))
    return next(
        each for each in _lineage(nodes[0]) if each.mem_id in shared and each.tag not in ("-text", "p")
    )
