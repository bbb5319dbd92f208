from lshdedup.sources.content import Extra, ExtraKind
from tests.sources.formats.reading import assert_each_has_its_own, extras_of, text_of

NAME = "a.html"


def test_only_cells_and_preformatted_text_give_tabs():
    table = b"<table>\n\t<tr>\n\t\t<td>a</td>\n\t<td></td><td><p>x</p></td><tr><td colspan=2><td>y</table>"
    assert text_of(table, NAME) == "a\t\tx\n\t\ty\n"
    assert text_of(b"<p>one\ttwo</p><pre>\tcode</pre>", NAME) == "one two\n\tcode"


def test_the_values_of_a_form_are_text():
    form = (
        b"<input value=Alice><input type=hidden value=token><input type=checkbox checked><input type=radio>"
        b"<select><option>red<option selected>blue</select><textarea>note</textarea>"
        b"<iframe srcdoc='<p>framed'>"
    )
    assert text_of(form, NAME).split() == ["Alice", "☒", "☐", "red", "☒", "blue", "note", "framed"]


def test_what_a_page_holds_is_an_extra_and_what_it_links_to_is_not():
    picture = {Extra.of(ExtraKind.PICTURES, b"pixel")}
    assert extras_of(b'<img src="data:image/png;base64,cGl4\nZWw=">', NAME) == picture
    assert extras_of(b'<p style="background: url(data:image/png,pix%65l)">', NAME) == picture
    assert extras_of(b'<a href="data:,file">', NAME) == {Extra.of(ExtraKind.ATTACHMENTS, b"file")}
    assert not extras_of(b'<img src="a.png"><video src="a.mp4"></video><svg><text>words</text></svg>', NAME)


def test_inline_drawings_differ_by_their_shapes_alone():
    drawing = b'<svg><circle id="%s" r="%d"/></svg>'
    assert extras_of(drawing % (b"a", 1), NAME) == extras_of(drawing % (b"b", 1), NAME)
    assert_each_has_its_own("pictures", drawing % (b"a", 1), drawing % (b"a", 2), name=NAME)


def test_marked_and_struck_words_are_comments():
    pages = b"<mark>a</mark> b", b"a <mark>b</mark>", b"<del>a</del> b"
    assert_each_has_its_own("comments", *pages, name=NAME)


def test_a_shadow_root_is_shown_unlike_other_templates():
    markup = b"<div><template shadowrootmode=open><p>shown</p></template></div><template>spare</template>end"
    assert text_of(markup, NAME).split() == ["shown", "end"]
