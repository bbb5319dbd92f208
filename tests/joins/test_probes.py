"""Probes: boilerplate brings no documents together, and the kernels do what plain Python does."""

import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

from lshdedup.joins.probes.choosing import sure_hits
from lshdedup.pipeline import Pipeline, read_sources
from lshdedup.request import request_of
from lshdedup.run import Run
from lshdedup.sources.inputs import Inputs
from lshdedup.stages.band.join import Askers
from lshdedup.stages.band.participants import BOTH, Participants
from lshdedup.stages.pairs import BATCH
from tests.support import families_of_texts, prose


@pytest.fixture
def join_of():
    with Run(request_of("find", {"contained": True}), None) as run:

        def join(texts):
            pipeline = Pipeline.of(run, read_sources(run, run.open_writer(create=True), Inputs.of(texts)))
            return pipeline.join(Participants(np.full(len(texts), BOTH, np.uint8)))

        yield join


def candidates(join, roles_dwindle=False):
    found = []
    for block in join.blocks():
        is_due = np.ones(block.stop - block.start, bool)
        some = join.candidates(Askers(block, is_due, join.roles.array, roles_dwindle))
        while some:
            found += zip(*(each.tolist() for each in some.take(BATCH)), strict=True)
    return found


@pytest.mark.parametrize(
    ("draws", "threshold", "recall"), [(60, "0.8", "0.99"), (480, "0.1", "0.5"), (49, "0.99", "0.9999")]
)
def test_sure_hits_is_a_quantile_of_the_binomial(draws, threshold, recall):
    chance = Fraction(threshold)

    def at_least(hits):
        return sum(
            math.comb(draws, n) * chance**n * (1 - chance) ** (draws - n) for n in range(hits, draws + 1)
        )

    hits = sure_hits(draws, float(threshold), float(recall))
    assert at_least(hits) >= Fraction(recall) > at_least(hits + 1)


@pytest.mark.parametrize(("header", "own"), [(40, 14), (300, 80), (300, 1000)])
def test_a_header_that_is_just_too_little_of_each_file_makes_no_candidates(join_of, header, own):
    licence = prose("licence", header)
    assert len(candidates(join_of({f"f{at}": f"{licence} {prose(at, own)}" for at in range(600)}))) < 600


def test_candidates_are_the_later_parts_with_enough_hits(join_of):
    texts = families_of_texts(10, words=60) | families_of_texts(3, seed=1, words=400)
    join = join_of({id: text for id, text in texts.items() if not id.endswith("-1")})
    entries, least_hits = join.probes[0].array.tolist(), join.probes[-1].array
    expected = []
    for whole in range(len(join.sets)):
        marks = {shingle >> 32 for shingle in join.sets.items_of(whole).values.tolist()}
        hits = Counter(entry & 0xFFFFFFFF for entry in entries if entry >> 32 in marks)
        assert hits[whole] > least_hits[whole] > 0  # it holds all of its own probes
        expected += [
            (whole, part) for part in sorted(hits) if part > whole and hits[part] >= least_hits[part]
        ]
    assert candidates(join) == expected != []


def test_parts_that_have_found_a_keeper_are_weeded_out_of_a_private_view(join_of, monkeypatch):
    licence = prose("licence", 100)
    join = join_of({f"f{at}": f"{licence} {prose(at, 3)}" for at in range(50)})
    join.roles.array[1:40] = 0
    staying, shared = [0, *range(40, 50)], join.probes[0]
    before, view = shared.array.copy(), shared.private_view()
    monkeypatch.setattr(shared, "private_view", lambda: view)
    assert candidates(join, roles_dwindle=True) == [(a, b) for a in staying for b in staying if a < b]
    assert (shared.array == before).all()  # which other tasks are reading
    left = Counter((view & np.uint64(0xFFFFFFFF)).tolist())
    assert max(left[part] for part in range(1, 40)) <= 3  # its own words, which nobody else has looked up
