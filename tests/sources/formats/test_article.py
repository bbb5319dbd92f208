import base64
import json
import re
import subprocess
import sys
import zlib
from email.message import EmailMessage

import pytest

from lshdedup import LshdedupError, Search, compare, find_groups, find_pairs, read_documents
from lshdedup.request.settings import Reading
from lshdedup.sources.documents import read_content
from tests.sources.records.builders import warc_record
from tests.support import prose, run, write_files

STORY, TERMS = prose(1, 120), prose(2, 120)


def page(content, site=0):
    menu, footer = prose(100 + site, 900), prose(200 + site, 600)
    icon = f'<svg><circle r="{site}"/></svg>'
    return (
        f"<!doctype html><html><body><nav>{icon}{menu}</nav>{content}<footer>{footer}</footer></body></html>"
    )


def article(text=STORY, more=""):
    return f"<main><article><p>{text}</p>{more}</article></main>"


def read(markup, name="a.html", main_content=True):
    return read_content(markup.encode(), name, Reading(main_content=main_content))


def kinds(markup):
    return [extra.kind for extra in read(markup).extras]


@pytest.fixture
def site(here):
    comments = f'<section id="comments"><p>{prose(3, 200)}</p></section>'
    pages = {f"p{number}.html": page(article(prose(number + 1, 120))) for number in range(4)}
    write_files(here / "site", pages | {"z-mirror.html": page(article() + comments, site=1)})


def test_pages_pair_by_their_article_and_not_by_their_site(site):
    assert len(find_pairs("site")) == 6
    [pair] = find_pairs("site", main_content=True, same=["text"], explain=True)
    assert (pair.a, pair.b, pair.relation) == ("site/p0.html", "site/z-mirror.html", "same-text")
    assert find_pairs("site", main_content=True, same=["bytes"]) == []
    [group] = find_groups("site", main_content=True)
    assert [each.id for each in group.duplicates] == ["site/z-mirror.html"]


def test_it_holds_in_text_compare_passages_and_the_report(site, here):
    [document] = read_documents("site/z-mirror.html", main_content=True)
    assert document.text.split() == STORY.split()
    assert compare(here / "site/p0.html", here / "site/z-mirror.html", main_content=True).similarity == 1
    [shared] = run("passages", "site", "--main-content").lines
    assert [(each["b_start"], each["words"]) for each in shared["passages"]] == [(0, 120)]
    with Search("site", main_content=True) as search:
        [packed] = json.loads(re.search(r'id="packed">(.*?)</script>', search.report())[1]).values()
    assert list(json.loads(zlib.decompress(base64.b64decode(packed)))["texts"].values()) == [STORY, STORY]


def test_an_index_remembers_it(site, here):
    find_pairs("site", index="kept", main_content=True)
    write_files(here / "site", {"zz.html": page(article(prose(2, 120)), site=2)})
    assert {pair.b for pair in find_pairs("site", index="kept")} == {"site/z-mirror.html", "site/zz.html"}
    write_files(here, {"asked.html": page(article(prose(3, 120)), site=3)})
    assert "site/p2.html" in run("query", "asked.html", "--index", "kept").stdout
    with pytest.raises(LshdedupError, match="made with --main-content"):
        find_pairs("site", index="kept", main_content=False)


def test_without_the_extra_the_error_names_it(site):
    hiding = "import sys; sys.modules['trafilatura'] = None; from lshdedup.cli import run; run()"
    command = [sys.executable, "-c", hiding, "find", "site", "--main-content"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1
    assert "[web]" in done.stderr


@pytest.mark.parametrize(
    "content",
    [
        "",
        "<h1>Photo 7</h1><img src=7.jpg><p>All rights reserved.</p>",
        f"<main><ul><li><a href=/a>Ropes</a><li><a href=/b>Lamps</a></ul></main><div><p>{TERMS}</p></div>",
    ],
    ids=["nothing", "a line", "prose outside the main part"],
)
def test_a_page_with_no_article_is_read_whole(content):
    assert read(page(content)) == read(page(content), main_content=False)


@pytest.mark.parametrize(
    "own",
    [
        lambda number: f"<h1>Rope {number}</h1>",
        lambda number: f"<title>Rope {number}</title>",
        lambda number: (
            "<h1>Ropes</h1>" + "".join(f"<li><a href=/>{prose(number + each, 9)}</a>" for each in range(40))
        ),
    ],
    ids=["headline", "title", "links"],
)
def test_pages_that_share_only_the_prose_that_was_picked_are_not_removed(here, own):
    write_files(
        here / "shop",
        {f"{n}.html": page(f"{own(n)}<div class=content><p>{TERMS}</p></div>") for n in (10, 90)},
    )
    [group] = find_groups("shop", main_content=True)
    assert not group.duplicates
    assert [each.differs for each in group.spared] == [("unseen",)]
    assert find_pairs("shop", main_content=True, same=["text"]) == []


def test_the_extras_are_those_of_the_article():
    assert kinds(page(article())) == []
    assert kinds(page(article(more='<img src="data:image/png;base64,AAAA">'))) == ["pictures"]
    assert kinds(page(article(f"{STORY} <mark>and more</mark>"))) == ["comments"]
    assert kinds(page(article(more="<form><textarea>my answer</textarea></form>"))) == ["unseen"]


def test_tables_keep_their_columns_and_hidden_words_stay_out():
    more = "<p hidden>not shown</p><table><tr><td>Hull<td><td>9<tr><td>Leith<td>7<td></table>"
    assert read(page(article(more=more))).text.decode() == f"{STORY}\nHull\t\t9\nLeith\t7\n"


def test_a_saved_page_is_cut_to_its_article_and_a_mail_is_not():
    saved = EmailMessage()
    saved["From"], saved["Subject"] = "<Saved by Blink>", "The site"
    saved.set_content(page(article(more='<img src="map.png">')), subtype="html")
    for name in ("map", "logo"):
        saved.add_related(
            name.encode(), "image", "png", headers=[f"Content-Location: https://example.org/{name}.png"]
        )
    saved.get_payload(0)["Content-Location"] = "https://example.org/story"
    content = read(str(saved), "a.mht")
    assert (content.text.decode(), len(content.extras)) == (STORY, 1)
    saved["To"] = "ann@example.org"
    assert read(str(saved), "a.eml") == read(str(saved), "a.eml", main_content=False)


def test_many_pairs_of_pages_bring_a_hint(site, here):
    def hints(results, source="site", **options):
        with Search(source, **options) as search:
            list(results(search))
            return " ".join(search.summary().hints)

    assert "--main-content reads" in hints(Search.pairs)
    assert "--main-content reads" in hints(Search.groups)
    assert "--main-content" not in hints(Search.pairs, main_content=True)
    assert "may have other comments" in hints(Search.groups, main_content=True)
    write_files(here / "copies", {f"{number}.html": page(article()) for number in range(4)})
    assert hints(Search.pairs, "copies") == ""


@pytest.mark.parametrize(("host", "has_hint"), [("example.org", True), ("{}.example.org", False)])
def test_in_a_web_archive_a_site_is_a_host(here, host, has_hint):
    pages = {f"https://{host.format(n)}/{n}": page(article(prose(n % 4, 120))) for n in range(5)}
    records = (
        warc_record(text, "resource", uri=uri, content_type="text/html") for uri, text in pages.items()
    )
    (here / "crawl.warc").write_bytes(b"".join(records))
    with Search("crawl.warc") as search:
        assert len(list(search.pairs())) == 10
        assert bool(search.summary().hints) == has_hint
    assert [(pair.a[-1], pair.b[-1]) for pair in find_pairs("crawl.warc", main_content=True)] == [("0", "4")]


@pytest.mark.parametrize(("depth", "differs"), [(100, "numbers"), (300, "unread")])
def test_what_the_extractor_gives_up_on_is_unread(here, depth, differs):
    nested = {
        name: f"{'<div>' * depth}<p>{prose(seed, 30)}</p>{'</div>' * depth}"
        for seed, name in enumerate("ab", 3)
    }
    write_files(here, {f"{name}.html": page(article(more=more)) for name, more in nested.items()})
    assert differs in compare(here / "a.html", here / "b.html", main_content=True).differs
    assert not list(find_groups(["a.html", "b.html"], main_content=True, same="text"))
