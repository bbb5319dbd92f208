from contextlib import suppress

from hypothesis import given
from hypothesis import strategies as st

from lshdedup.errors import UnreadableError
from lshdedup.request.settings import Reading
from lshdedup.sources.formats import rtf
from lshdedup.sources.formats.findings import Findings
from tests.fuzz.support import cut, fuzzed, mutated
from tests.sources.builders import fixture

SAMPLE = fixture("features.rtf")
WORDS = r"""* ' 'e9 u-10174 u56000 uc9 uc-1 bin3 bin9999999999 f1 fcharset128 ansicpg1200 ansicpg0 plain
deleted revised highlight1 colortbl red300 blue-1 par cell row trowd nestrow header footnote annotation
atnauthor field fldinst fldrslt ffl ffres-1 formfield pict objdata blipuid shp shpinst shpleft sp sn sv
dropcapli"""
TOKENS = [
    b"{",
    b"}",
    b"\\",
    b" ",
    b"a1;",
    b"PAGE",
    b"FORMCHECKBOX",
    *(rb"\%s " % word for word in WORDS.encode().split()),
]
GROUPS = st.recursive(
    st.sampled_from(TOKENS[3:]), lambda inner: st.lists(inner).map(lambda parts: b"{%s}" % b"".join(parts))
)


def read(data):
    """In this process, where no wrapper turns a slip of the parser into "damaged"."""
    found = Findings("rtf")
    return found.content(rtf.read(data, Reading(), found), data)


@fuzzed(60)
@given(mutated(SAMPLE, TOKENS) | GROUPS.map(lambda group: rb"{\rtf1 %s}" % group))
def test_any_file_gives_text_or_one_of_our_errors(data):
    with suppress(UnreadableError):
        read(data).text.decode()


@fuzzed(15)
@given(cut(SAMPLE.rstrip()))
def test_a_cut_file_never_passes_for_whole(data):
    with suppress(UnreadableError):
        assert read(data).warning


def escaped(text):
    data = text.encode("utf-16-le")
    return b"".join(rb"\u%d?" % unit for unit in memoryview(data).cast("h"))


@fuzzed(30)
@given(
    st.lists(
        st.tuples(
            st.text(st.characters(categories=["L", "N", "P", "S"])),
            st.sampled_from([b"%s", b"{%s}", rb"{\b0\*\cs7 %s}", rb"{\*\unknown x}%s", rb"{\info{x}}%s"]),
        )
    )
)
def test_text_comes_back_however_it_is_grouped(runs):
    data = rb"{\rtf1 %s}" % b"".join(wrapper % escaped(text) for text, wrapper in runs)
    assert read(data).text.decode() == "".join(text for text, _ in runs)
