"""Telling duplicates from relatives without labels, by expectation maximisation.

Relatives agree in several fields at once and are yet not the same: a household, the papers of one issue. With
only duplicates and strangers to choose from, they would pass for duplicates. So they get their own classes,
which only pairs that differ in much may join: else those would take the noisier duplicates.
"""

import numpy as np

from lshdedup.fields.agreement import (
    AGAINST,
    BIAS,
    COPY,
    EQUAL,
    FOR,
    MISSING,
    NUMBERS,
    TERMS,
    UNIT,
    likenesses,
)
from lshdedup.fields.model import DUPLICATES, Model, chances, log_ratios, shares

_DIFFERENCE = np.array([0, 1, 1, 0.5, 0, 0, 0, 1, 0.5])  # at each level
_MUCH = 1 / 3  # of what the fields that both rows have could tell
_IDENTIFYING = 1e-3  # a field is an identifier if fewer strangers share its value
_KINDS, _ROUNDS = 4, 15
_ASSUMED, _ASSUMED_SHARE = 20, 0.2  # usual duplicates: so many, and so many for each that is found
_HOPELESS = -12  # log-odds


def _differ_in_much(
    levels: np.ndarray, terms: np.ndarray, telling: np.ndarray, is_identifier: np.ndarray
) -> np.ndarray:
    """Unless the values have only changed places, which leaves the rows more alike than their fields."""
    has_both, likeness = levels != MISSING, likenesses(terms)
    by_fields, in_all = (likeness[:, :-1] * has_both) @ telling, has_both @ telling
    are_in_place = (likeness[:, -1] - _MUCH / 2) * in_all < by_fields
    numbers_differ = terms[:, NUMBERS:-TERMS:TERMS] < 0  # in one field alone, that may be a slip
    in_numbers = numbers_differ[:, is_identifier].any(1) & (numbers_differ.sum(1) > 1)
    return in_numbers | (are_in_place & (_DIFFERENCE[levels] @ telling > _MUCH * in_all))


def _first_relatives(levels: np.ndarray, telling: np.ndarray, claim: np.ndarray) -> list[np.ndarray]:
    """Each kind begins around the commonest pattern of agreement that no earlier kind has claimed."""
    signs = (np.sign(0.5 - _DIFFERENCE[levels]) * (levels != MISSING)).astype(np.int8)
    _, first, patterns = np.unique(signs.view(f"V{signs.shape[1]}").ravel(), True, True)
    kinds = []
    for _ in range(_KINDS):
        centre = first[np.bincount(patterns, claim).argmax()]
        apart = (signs * signs[centre] < 0) @ telling / ((levels[centre] != MISSING) @ telling + 1e-9)
        kinds.append(claim * np.exp(-10 * apart))
        claim = claim - kinds[-1]
    return kinds


def chances_of_duplicates(
    fixed: Model, levels: np.ndarray, terms: np.ndarray, possible: float, is_incidental: np.ndarray
) -> np.ndarray:
    """For the candidates among so many `possible` pairs."""
    at_first, found = fixed.weighed(terms), np.zeros(len(terms))
    if not (hopeful := at_first > _HOPELESS).any():
        return found
    levels, at_first, fields = levels[hopeful], at_first[hopeful], np.arange(len(is_incidental))
    if_usual = UNIT * sum(terms[hopeful, term:-TERMS:TERMS].sum(1) for term in (FOR, AGAINST))
    telling = -np.log(fixed.strangers @ (_DIFFERENCE < 1)) * ~is_incidental
    differ = _differ_in_much(levels, terms[hopeful], telling, fixed.strangers[:, EQUAL] < _IDENTIFYING)

    def against_strangers(members: np.ndarray, assumed: np.ndarray, at_least: float) -> np.ndarray:
        change = log_ratios(shares(levels, members, assumed), DUPLICATES)[fields, levels].sum(1)
        return if_usual + change + np.log((members.sum() + at_least) / possible)

    duplicates = chances(at_first) * ~differ
    relatives = _first_relatives(levels, telling, chances(at_first / UNIT) * differ)
    for _ in range(_ROUNDS):
        odds = against_strangers(duplicates, DUPLICATES * (_ASSUMED + _ASSUMED_SHARE * duplicates.sum()), 1)
        if fixed.lift:  # then strangers agree as well as duplicates do, and no count can tell them apart
            odds += fixed.weights[-1, BIAS] - np.log((duplicates.sum() + 1) / possible)
        kinds = np.where(
            differ, [against_strangers(x, 5 * fixed.strangers, 1e-3) for x in relatives], -np.inf
        )
        others = np.logaddexp.reduce(kinds, initial=0)
        duplicates = chances(odds - others)
        relatives = list(np.exp(kinds - others) * (1 - duplicates))
    found[hopeful] = duplicates
    return np.maximum(found, terms[:, COPY - TERMS] > 0)
