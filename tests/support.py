"""What tests share: running the command, making documents, and the right answer by brute force."""

import json
import random
import subprocess
import sys
import unicodedata
from fractions import Fraction
from functools import cache
from itertools import combinations
from pathlib import Path

from tests.forking import CAN_FORK, run_forked, run_here

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "sample_corpus"
COMMAND = [sys.executable, "-m", "lshdedup"]

UNSPACED = ["\u0e00\u0eff", "က႟", "ក\u17ff", "\u3040ヿ", "㐀䶿", "一鿿", "豈\ufaff", "𠀀𲎯"]


def run(*arguments, expect=0, **keywords):
    """Run the real command. Its stdout and stderr are text, and `lines` has its JSON Lines."""
    arguments = list(map(str, arguments))
    if keywords.keys() <= {"input"} and "--scheduler" not in arguments:  # Dask minds how it was started
        done = run_forked(arguments, 240, **keywords) if CAN_FORK else run_here(arguments, **keywords)
    else:
        done = subprocess.run(
            [*COMMAND, *arguments], capture_output=True, encoding="utf-8", timeout=240, **keywords
        )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == expect, done.stderr
    done.lines = [json.loads(line) for line in done.stdout.split("\n") if line.startswith("{")]
    return done


@cache
def _spaced(char):
    """What a character adds to a text whose words have spaces between them."""
    category = unicodedata.category(char)
    if category == "Cf" and char != "\u200b":
        return ""
    if category[0] not in "LNM":
        return " "
    return f" {char} " if any(low <= char <= high for low, high in UNSPACED) else char


def words_of(text):
    return "".join(map(_spaced, unicodedata.normalize("NFKC", text).casefold())).split()


def shingle_list(text, shingle="word:5"):
    unit, size = shingle.split(":")
    items = words_of(text) if unit == "word" else " ".join(words_of(text))
    width = min(int(size), len(items))
    return [tuple(items[start : start + width]) for start in range(len(items) - width + 1)] if items else []


def jaccard(one, other, shingle="word:5"):
    left, right = set(shingle_list(one, shingle)), set(shingle_list(other, shingle))
    return Fraction(len(left & right), len(left | right) or 1)


def true_pairs(texts, threshold=0.8, shingle="word:5"):
    """From texts by id: the similarity of each pair at the threshold, by its two ids."""
    bits, least = {}, Fraction(str(threshold))
    sets = {  # as integers with a bit for each shingle, which are quick to intersect
        id: sum(1 << bits.setdefault(each, len(bits)) for each in set(shingle_list(text, shingle)))
        for id, text in texts.items()
    }
    return {
        frozenset((a, b)): float(similarity)
        for a, b in combinations(sets, 2)
        if (shared := sets[a] & sets[b])
        and (similarity := Fraction(shared.bit_count(), (sets[a] | sets[b]).bit_count())) >= least
    }


def by_ids(pairs):
    """The same shape as `true_pairs`, from printed lines or the API's pairs. No pair may be repeated."""
    rows = [
        pair if isinstance(pair, dict) else {"a": pair.a, "b": pair.b, "similarity": pair.similarity}
        for pair in pairs
    ]
    found = {frozenset((row["a"], row["b"])): row["similarity"] for row in rows}
    assert len(found) == len(rows) and all(len(ids) == 2 for ids in found)
    return found


def prose(seed, words=100):
    rng = random.Random(seed)
    return " ".join(f"w{rng.randrange(10**6)}" for _ in range(words))


def edited(text, seed, changes=1):
    rng, words = random.Random(f"edit {seed}"), text.split()
    for position in rng.sample(range(len(words)), changes):
        words[position] = f"x{rng.randrange(10**6)}"
    return " ".join(words)


def families_of_texts(count, seed=0, words=100):
    """Texts by id, in families of four: an original, a copy, a light edit and a heavier one."""
    texts = {}
    for family in range(count):
        text = prose(f"{seed} {family}", words)
        for member, changes in enumerate((0, 0, 1, 3)):
            texts[f"d{family}-{member}"] = edited(text, f"{seed} {family} {member}", changes)
    return texts


def write_files(folder, texts):
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder


def write_records(path, texts):
    """From texts by id, or from a list of records."""
    records = [{"id": id, "text": text} for id, text in texts.items()] if isinstance(texts, dict) else texts
    path.write_text("".join(json.dumps(record) + "\n" for record in records))
    return path
