import random
import unicodedata
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lshdedup.families.unicode import spaced
from lshdedup.joins.runs.words import split_words
from lshdedup.results.differences import Difference, Mark, differences, mark_passages

quick = settings(derandomize=True, deadline=None, max_examples=120)
awkward_text = st.text("aB1 .-\t\néßİﬁ½™\u0301\u00ad\u200b猫がｶﾞกำ้\u1100\u1161\u11a8ㅏ😀\udce9", max_size=30)
word_lists = st.lists(st.sampled_from(["a", "b", "c", "d e f g h", "i j k l m n", "o p q r s"]), max_size=30)


def words(text):
    return "".join(map(spaced, unicodedata.normalize("NFKC", text).casefold())).split()


def marked(a, b, mark):
    return [(each.a, each.b) for each in mark_passages(a, b) if each.mark is mark]


def numbered(start, stop):
    return " ".join(f"w{number}" for number in range(start, stop))


@quick
@given(awkward_text)
def test_words_are_those_of_the_whole_text_normalised(text):
    found = split_words(text)
    assert found.folded == words(text)
    for word, start, end in zip(found.folded, found.starts, found.ends, strict=True):
        assert word in words(text[start:end])


@quick
@given(awkward_text, awkward_text)
def test_passages_give_the_texts_back(a, b):
    passages = mark_passages(a, b)
    assert "".join(each.a for each in passages) == a
    assert "".join(each.b for each in passages) == b


@quick
@given(word_lists, word_lists)
def test_what_is_marked_shared_or_moved_is_in_both(a, b):
    a, b = " ".join(a), " ".join(b)
    for left, right in marked(a, b, Mark.SHARED):
        assert left.split() == right.split()
    moved = marked(a, b, Mark.MOVED)
    assert Counter(" ".join(x for x, _ in moved).split()) == Counter(" ".join(y for _, y in moved).split())


def test_a_difference_has_five_words_of_context():
    a = "One two three four five six, seven eight nine ten eleven twelve thirteen."
    assert differences(a, a.replace("seven", "7 and a half")) == [
        Difference("two three four five six, ", "seven", "7 and a half", " eight nine ten eleven twelve")
    ]


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [
        ("", "", []),
        ("", "new", [("", "new")]),
        ("The street, fine café!", "The  street,\r\nfine\u00a0cafe\u0301!\n", []),
        ("the red fox ran", "the fox ran home", [("red", ""), ("", "home")]),
        ("我今天去北京开会", "我明天去北京开会", [("今", "明")]),
        ("ฉันกินข้าว", "ฉันกินข่าว", [("ข้", "ข่")]),
    ],
)
def test_differences_follow_the_word_rule(a, b, expected):
    assert [(each.only_a, each.only_b) for each in differences(a, b)] == expected


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [
        ("Result: -1217.93 in all", "Result: 1217.93 in all", [("-1217.93", "1217.93")]),
        ("pay $500,000 now", "pay £500,000 now", [("$500,000", "£500,000")]),
        ("up 5% or 1,250", "up 5 or 1.250", [("5%", "5"), ("1,250", "1.250")]),
        ("pay $410 now", "pay $430 now", [("410", "430")]),
        ("pay $410 now", "pay £430 now", [("$410", "£430")]),
        ("a loss 5", "a loss of -5", [("", "of -")]),
        ("if (a <= b) go();", "if (a >= b) go();", [("<", ">")]),
        ("eat, Grandma", "eat Grandma!", [(",", ""), ("", "!")]),
        ("Terms of use apply", "TERMS OF USE apply", [("Terms of use", "TERMS OF USE")]),
        ("10 m² or ½", "10 m2 or 1/2", [("m²", "m2"), ("½", "1/2")]),
        ("Ann\tx\t\nBo\t\tx\n", "Ann\t\tx\nBo\t\tx", [("\tx", "\t\tx")]),
        ("Ann\t✓\t\n", "Ann\t\t✓\n", [("\t✓", "\t\t✓")]),
        ("take 1, 5 or more", "take 1,5 or more", [(" 5", "5")]),
        ("Ann\t\tyes", "Ann yes", []),
        ("if a:\n  b\n  c\n", "if a:\n  b\nc\n", [("  c", "c")]),
        ("  one two\n  three", "  one\n  two three", []),
        ("😀", "😡", [("😀", "😡")]),
    ],
)
def test_symbols_numbers_case_and_columns_are_differences(a, b, expected):
    assert [(each.only_a, each.only_b) for each in differences(a, b)] == expected
    assert marked(a, b, Mark.DIFFERENT) == expected
    assert [(each.only_b, each.only_a) for each in differences(b, a)] == expected


def test_layout_can_be_left_out():
    assert differences("a\n  b\tc", "a\nb\t\tc", layout=False) == []


def test_a_sign_is_found_in_a_moved_passage_and_next_to_one():
    long, row = numbered(0, 30), "{}5 for the north and {}7 for the south"
    a, b = f"{row.format('-', '')}\n+1 {long}", f"1 {long}\n{row.format('', '-')}"
    found = [(each.only_a, each.only_b) for each in differences(a, b)]
    assert found == [("-5", "5"), ("7", "-7"), ("+1", "1")]
    assert [x or y for x, y in marked(a, b, Mark.DIFFERENT)] == ["-5", "7", "+1", "5", "-7"]


@quick
@given(st.lists(st.tuples(st.sampled_from("aA1"), *[st.text("-$., \n\t", max_size=3)] * 2), max_size=8))
def test_texts_with_the_same_words_differ_exactly_when_their_symbols_do(parts):
    a = " ".join(f"{word}{one}" for word, one, _ in parts)
    b = " ".join(f"{word.lower()}{other}" for word, _, other in parts)
    assert bool(differences(a, b, layout=False)) == ("".join(a.split()) != "".join(b.split()))
    for left, right in ((each.a, each.b) for each in mark_passages(a, b) if each.mark is Mark.SHARED):
        assert "".join(left.split()) == "".join(right.split())


def test_the_shorter_of_two_swapped_passages_has_moved():
    short, long = numbered(0, 8), numbered(8, 40)
    a, b = f"{short}. {long}.", f"{long}. Extra. {short}."
    assert marked(a, b, Mark.MOVED) == [(short, ""), ("", short)]
    assert [(each.only_a, each.only_b) for each in differences(a, b)] == [("", "Extra")]


@pytest.mark.parametrize("period", [1, 3, 50])
def test_edits_in_a_long_repetition_are_found_exactly(period):
    a = [f"word{number % period}" for number in range(90_000)]
    b = list(a)
    places = range(500, len(a), 1000)
    for place in places:
        b[place] = "edit"
    found = differences(" ".join(a), " ".join(b))
    assert [(each.only_a, each.only_b) for each in found] == [(a[place], "edit") for place in places]


def test_lines_cut_from_a_repetitive_log_are_one_difference():
    lines = [f"worker {number % 40} says that its queue holds {number % 7} jobs\n" for number in range(3000)]
    edited = lines[:100] + lines[130:2000] + ["disk full\n"] + lines[2000:]
    found = differences("".join(lines), "".join(edited))
    assert [(len(each.only_a.split()), each.only_b) for each in found] == [(30 * 9, ""), (0, "disk full")]


def test_shuffled_lines_are_all_shared_or_moved():
    lines = [numbered(start, start + 10) for start in range(0, 10_000, 10)]
    shuffled = random.Random(1).sample(lines, len(lines))
    assert differences("\n".join(lines), "\n".join(shuffled)) == []
