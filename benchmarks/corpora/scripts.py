"""Generated prose of the same size in three scripts: Zipf-distributed words, capitals and punctuation."""

import random
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.cache import cached

FILES = 10_000
FILE_BYTES = 20_000
VOCABULARY = 50_000


@dataclass(frozen=True)
class Script:
    letters: str  # commonest first
    word_lengths: tuple[int, int]  # of the commonest and the rarest words
    space: str
    comma: str
    stops: str
    quotes: str


HAN = "".join(map(chr, random.Random(4).sample(range(0x4E00, 0x9FA6), 5000)))
SCRIPTS = {
    "ascii": Script("etaoinshrdlcumwfgypbvkjxqz", (2, 8), " ", ",", "......?!", '""'),
    "russian": Script("оеаинтсрвлкмдпуяыьгзбчйхжшюцщэфъё", (2, 10), " ", ",", "......?!…", "«»"),
    "chinese": Script(HAN, (1, 2), "", "，", "。。。。。。？！；", "“”"),
}


def zipf(rng: np.random.Generator, kinds: int, count: int, flatness: float = 2.7) -> np.ndarray:
    """`count` ranks below `kinds`, each drawn in proportion to 1 / (rank + flatness)."""
    weights = 1 / (np.arange(kinds) + flatness)
    return rng.choice(kinds, count, p=weights / weights.sum())


def vocabulary(script: Script, rng: np.random.Generator) -> list[str]:
    shortest, longest = script.word_lengths
    rarity = np.log1p(np.arange(VOCABULARY)) / np.log(VOCABULARY)
    lengths = np.rint(shortest + (longest - shortest) * rarity**1.5 + rng.normal(0, 0.4, VOCABULARY))
    ends = np.cumsum(lengths.clip(1).astype(int))
    letters = "".join(script.letters[rank] for rank in zipf(rng, len(script.letters), ends[-1]))
    return [letters[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def paragraph(script: Script, words: list[str], rng: random.Random) -> str:
    sentences = []
    while words:
        length = rng.randint(6, 24)
        sentence, words = words[:length], words[length:]
        sentence[0] = sentence[0].capitalize()
        if len(sentence) > 8:
            sentence[rng.randrange(2, len(sentence) - 2)] += script.comma
        text = script.space.join(sentence) + rng.choice(script.stops)
        sentences.append(text.join(script.quotes) if rng.random() < 0.1 else text)
    return script.space.join(sentences)


def prose(name: str) -> Path:
    """10,000 files of 20 kB. Every hundredth is the one before it, less its first paragraph."""

    def make(out: Path) -> None:
        out.mkdir()
        script, draws, rng = SCRIPTS[name], np.random.default_rng(5), random.Random(5)
        words = np.array(vocabulary(script, draws), object)
        text = b""
        for number in range(FILES):
            if number % 100 == 99:
                text = text.partition(b"\n\n")[2]
            else:
                text, supply = b"", words[zipf(draws, VOCABULARY, FILE_BYTES // 3)].tolist()
                while len(text) < FILE_BYTES:
                    text += paragraph(script, supply[-100:], rng).encode() + b"\n\n"
                    del supply[-100:]
            (out / f"{number:05}.txt").write_bytes(text)

    return cached(f"prose-{name}", make)
