import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lshdedup.errors import UsageError
from lshdedup.families.minhash import minhash_signatures
from lshdedup.plan import Plan, bands_needed, usual_plan
from lshdedup.request.settings import Target

CASCADE = Plan.parse("or:4,and:4,and:4,or:4")


@pytest.mark.parametrize(
    ("bands", "rows", "similarity", "chance", "digits"),
    [(50, 25, 0.9, 0.98, 2), (50, 25, 0.7, 0.007, 3), (7, 1, 0.5, 0.99, 2), (7, 1, 0.25, 0.87, 2)],
)
def test_textbook_chances(bands, rows, similarity, chance, digits):
    assert round(Plan.banded(bands, rows).chance(similarity), digits) == chance


def test_textbook_cascade():
    assert CASCADE.hashes == 256
    assert round(CASCADE.chance(0.8), 7) == 0.9999996
    assert round(CASCADE.chance(0.2), 7) == 0.0008715


@pytest.mark.parametrize(
    "construction", ["and:2,or:3", "or:3,and:2", "or:2,and:2,or:3", "and:2,or:1,and:2,or:2"]
)
def test_every_outcome_of_the_hashes_adds_up_to_the_chance_and_shares_a_bucket(construction):
    plan = Plan.parse(construction)
    outcomes = np.array(list(itertools.product([False, True], repeat=plan.hashes)))
    accepted = outcomes[plan.accepts(outcomes)]
    assert np.where(accepted, 0.3, 0.7).prod(axis=1).sum() == pytest.approx(plan.chance(0.3))
    bands = [accepted[:, start : start + plan.rows].all(axis=1) for start in plan.band_starts()]
    assert np.any(bands, axis=0).all()


@pytest.mark.parametrize("sketch", ["classic", "one-permutation"])
@pytest.mark.parametrize("shared", [40, 70, 80, 100, 160])
def test_candidates_from_real_signatures_follow_the_cascade(sketch, shared):
    pairs, size = 2000, (200 + shared) // 2
    unions = np.random.default_rng(shared).integers(0, 2**64, (pairs, 200), np.uint64)
    left, right = (
        minhash_signatures(sets.ravel(), np.arange(pairs + 1) * size, 256, 1, sketch)
        for sets in (unions[:, :size], unions[:, -size:])
    )
    expected = 1 - (1 - (1 - (1 - shared / 200) ** 4) ** 16) ** 4
    assert CASCADE.accepts(left == right).mean() == pytest.approx(expected, abs=0.035)


def test_the_default_plan():
    assert usual_plan(0.8, Target()) == Plan.banded(bands=21, rows=6)


@given(st.floats(0.01, 1), st.floats(0.5, 0.9999))
def test_the_usual_plan_has_the_most_rows_that_reach_the_recall(agreement, recall):
    plan = usual_plan(agreement, Target(recall=recall))
    assert 1 - (1 - agreement**plan.rows) ** plan.bands >= recall - 1e-12
    for rows in range(plan.rows + 1, 129):
        assert 1 - (1 - agreement**rows) ** (128 // rows) < recall + 1e-12


@given(st.floats(0.3, 0.99), st.integers(1, 6), st.floats(0.5, 0.9999))
def test_no_fewer_bands_would_do(agreement, rows, recall):
    bands, missed = bands_needed(agreement, rows, recall), 1 - agreement**rows
    assert missed**bands - 1e-12 <= 1 - recall < missed ** (bands - 1) + 1e-12


@pytest.mark.parametrize(
    ("target", "bands", "rows"),
    [(Target(bands=16), 16, 8), (Target(rows=4), 32, 4), (Target(bands=50, rows=25), 50, 25)],
)
def test_what_is_given_overrides_the_plan(target, bands, rows):
    assert usual_plan(0.8, target) == Plan.banded(bands, rows)


@pytest.mark.parametrize("construction", ["and", "and:0", "xor:2", "and:2,,or:3", "and:2.5"])
def test_a_malformed_construction_is_refused(construction):
    with pytest.raises(UsageError, match="such as and:6,or:21"):
        Plan.parse(construction)


@pytest.mark.parametrize(
    ("agreement", "target", "fix"),
    [
        (1e-5, Target(), "lower --recall"),
        (0.8, Target(construction="and:999,or:999"), "fewer bands"),
        (0.8, Target(bands=20, rows=5, hashes=64), "needs 100 hashes"),
    ],
)
def test_a_plan_with_too_many_hashes_is_refused(agreement, target, fix):
    with pytest.raises(UsageError, match=fix):
        usual_plan(agreement, target)
