"""Two small tables, and weights and one-to-one matching by brute force."""

import math
import random
from collections import Counter

from tests.support import shingle_list

RECIPE = {"shingle": "char:3", "threshold": 0.1, "weights": "rarity", "best": True}


def two_tables(count, seed=0):
    """Texts by id. They come from few words, so there are copies, ties, and rivals for every match."""
    rng = random.Random(seed)
    words = ["".join(rng.choices("abcdefghik", k=rng.randint(3, 7))) for _ in range(count // 3)]

    def row():
        return " ".join(words[int(len(words) * rng.random() ** 2)] for _ in range(rng.randint(1, 4)))

    return tuple({f"{side}{number}": row() for number in range(count)} for side in "ab")


def measure_among(texts, shingle="char:3", is_weighted=True):
    """A function from two of the ids to their similarity."""
    sets = {id: set(shingle_list(text, shingle)) for id, text in texts.items()}
    holders, documents = Counter(each for own in sets.values() for each in own), sum(map(bool, sets.values()))
    weights = {each: math.log(1 + documents / n) ** 2 if is_weighted else 1 for each, n in holders.items()}

    def similarity(a, b):
        shared = math.fsum(map(weights.get, sets[a] & sets[b]))
        return shared and shared / math.fsum(map(weights.get, sets[a] | sets[b]))

    return similarity


def best_first(left, right, similarity, threshold):
    """Each match as two ids and their similarity, in the order in which they are taken."""
    pairs = [(a, b, score) for a in left for b in right if (score := similarity(a, b)) >= threshold]
    taken, matches = set(), []
    for a, b, score in sorted(pairs, key=lambda pair: -round(pair[2], 9)):
        if not {a, b} & taken:
            taken |= {a, b}
            matches.append((a, b, score))
    return matches
