"""An object that another program must read is fetched for it."""

from pathlib import Path

from lshdedup import find_pairs


def test_a_command_gets_a_copy_with_the_same_ending_which_then_goes(put, here):
    url = put("commands", {"a.txt": "the same words", "b.rev": "sdrow emas eht"})
    (here / "scratch").mkdir()
    rule = """*.rev=sh -c 'echo "$1" > given; rev "$1"' sh {}"""
    assert [pair.similarity for pair in find_pairs(url, extract_with=rule, scratch="scratch")] == [1]
    copy = Path(Path("given").read_text().strip())
    assert (copy.suffix, copy.is_relative_to(here / "scratch"), copy.exists()) == (".rev", True, False)
