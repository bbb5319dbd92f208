"""`--role`, `--each-field`, pages in a field, and a text to ignore."""

import random
from itertools import combinations

import pytest

import lshdedup
from lshdedup import LshdedupError, UsageError, deduplicate, find_pairs, read_documents
from tests.api.data_sets.builders import NESTING, Warnings, chat, ids, load, save
from tests.support import by_ids, edited, jaccard, prose, run

SHARE_GPT = {"names": ("system", "human", "GPT"), "keys": ("from", "value")}


def chats(count=4, **shape):
    """The last repeats the first, under another system prompt."""
    rows = [{"id": f"c{n}", "messages": chat(prose(n, 8), prose(-n, 9), **shape)} for n in range(1, count)]
    return [*rows, {"id": f"c{count}", "messages": chat(prose(1, 8), prose(-1, 9), "Be brief.", **shape)}]


@pytest.mark.parametrize("ending", NESTING)
@pytest.mark.parametrize(
    ("shape", "field"), [({}, "messages"), (SHARE_GPT, "messages"), ({}, "messages.content")]
)
def test_only_the_turns_of_the_named_roles_are_read(tmp_path, ending, shape, field):
    source = save(tmp_path / f"chats.{ending}", chats(40, **shape))  # enough for each JSON parser

    def texts(*role):
        return [each.text for each in read_documents(source, text_fields=[field], role=role)][:-1]

    assert texts("user") == texts("human") == [prose(n, 8) for n in range(1, 40)]
    assert texts("gpt", "user") == [f"{prose(n, 8)} {prose(-n, 9)}" for n in range(1, 40)]


def test_a_system_prompt_drops_nothing_once_roles_are_named(tmp_path):
    source, out = save(tmp_path / "chats.jsonl", chats()), tmp_path / "out.jsonl"
    roles, index = ("--role", "user", "--role", "assistant"), ("--index", tmp_path / "i")
    done = run("filter", source, "--text-field", "messages", *roles, *index, "-o", out, "-q")
    assert load(out) == chats()[:3] and not done.stderr
    assert ids(run("filter", source, *index).lines) == ["c1", "c2", "c3"]
    assert "--role user" in run("filter", source, *index, "--role", "user", expect=1).stderr
    assert deduplicate(chats(), text_fields="messages", role=["user", "assistant"]) == chats()[:3]


def test_a_role_that_is_unknown_or_that_nobody_has_is_refused(tmp_path):
    source = save(tmp_path / "chats.jsonl", chats(names=("system", "customer", "assistant")))
    for role, cause in (("asistant", "not 'asistant'"), ("user", "'assistant', 'customer', 'system'")):
        done = run("filter", source, "--text-field", "messages", "--role", role, expect=2)
        assert cause in done.stderr and not done.stdout
    find_pairs(source, text_fields="messages", role=["user", "assistant"], observer=(warnings := Warnings()))
    find_pairs(source, text_fields="id", role="user", observer=warnings)
    assert "does not know: 'customer'" in warnings[0] and "--role has no effect" in warnings[1]


def test_a_single_message_is_a_chat_of_one_turn():
    rows = [{"chosen": {"role": "assistant", "content": text}} for text in ("A banana", "A plum", "A banana")]
    assert deduplicate(rows, text_fields="chosen", role="assistant") == rows[:2]


def test_each_field_gives_the_pairs_whose_least_similar_field_reaches_the_threshold(tmp_path):
    rng, names = random.Random(1), ["context", "question", "note"]
    rows = [
        {
            "id": str(n),
            "context": edited(prose(rng.randrange(2), 200), n, rng.randrange(3)),
            "question": edited(prose(f"q{rng.randrange(4)}", 60), n, rng.randrange(2)),
            "note": rng.choice([None, "", "see above"]),
        }
        for n in range(80)
    ]
    least = {
        frozenset((a["id"], b["id"])): float(
            min(jaccard(a[f] or "-", b[f] or "-") for f in names if a[f] or b[f])
        )
        for a, b in combinations(rows, 2)
    }
    expected = {pair: similarity for pair, similarity in least.items() if similarity >= 0.7}
    source, index = save(tmp_path / "rows.jsonl", rows), tmp_path / "i"
    options = {"text_fields": names, "threshold": 0.7, "recall": 0.99999}
    assert by_ids(find_pairs(source, each_field=True, index=index, **options)) == expected
    assert by_ids(find_pairs(index=index)) == expected
    assert 50 < len(expected) < len(find_pairs(source, **options)) / 2
    assert "needs 3 fields" in run("query", "--index", index, "--text", "just one").lines[0]["skipped"]


def test_each_field_ignores_a_template_in_any_field_and_refuses_other_measures():
    rows = [{"q": "the same", "a": f"{prose(0, 200)} {prose(n, 9)}"} for n in (1, 2)]
    options = {"text_fields": ["q", "a"], "each_field": True}
    assert deduplicate(rows, **options) == rows[:1]
    assert deduplicate(rows, ignore=prose(0, 200), **options) == rows
    for other in ({"contained": True}, {"weights": "rarity"}, {"metric": "cosine"}):
        with pytest.raises(UsageError, match="--each-field"):
            deduplicate(rows, **options, **other)


def test_a_text_to_ignore_is_told_from_a_path(tmp_path):
    texts = [f"{prose(0, 200)} {prose(1, 200)} {prose(n, 9)}" for n in (2, 3)]
    (file := tmp_path / "the first of the two parts").write_text(prose(0, 200))
    assert deduplicate(texts, ignore=file) == texts[:1]
    assert deduplicate(texts, ignore=[file, prose(1, 200)]) == texts
    assert not lshdedup.find_passages(enumerate(texts), ignore=[file, prose(1, 200)])
    for mistyped in ("template", "the first of the two parts.txt", f"{file}s"):
        with pytest.raises(LshdedupError, match="does not exist"):
            deduplicate(texts, ignore=mistyped)


def test_main_content_reads_the_article_of_a_page_in_a_field(tmp_path):
    pytest.importorskip("trafilatura")
    page = "<!doctype html><html><body><nav>{}</nav><main><article><p>{}.</p></article></main></body></html>"
    parts = {"pier": ("harbour", "pier"), "seals": ("harbour", "seals"), "reprint": ("islands", "pier")}
    rows = [{"id": id, "html": page.format(prose(a, 400), prose(b, 60))} for id, (a, b) in parts.items()]
    source, warnings = save(tmp_path / "pages.jsonl", [*rows, {"id": "x", "html": "a <b> c"}]), Warnings()
    options = {"text_fields": "html", "threshold": 0.5, "observer": warnings}
    assert [*by_ids(find_pairs(source, **options))] == [{"pier", "seals"}]
    assert by_ids(find_pairs(source, main_content=True, **options)) == {frozenset(("pier", "reprint")): 1}
    assert deduplicate(rows, main_content=True, **options) == rows[:2] and warnings == []
