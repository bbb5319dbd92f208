"""What each release promised still holds: its flags, its API, its results, and what it stored."""

import json

import pytest

from tests.released import running, surface
from tests.released.record import RECORDINGS

RELEASES = sorted(folder.name for folder in RECORDINGS.iterdir())


def recorded(release, name):
    return json.loads((RECORDINGS / release / f"{name}.json").read_text())


def lost_facts(then, now):
    return [name for name in then if name not in now] + [
        f"{name}: {fact}" for name in then if name in now for fact in then[name] if fact not in now[name]
    ]


def as_promised(now, then):
    """`now` without what it was free to add or change, so that it equals `then` if the promise holds."""
    if then == running.ANYTHING:
        return then
    if isinstance(then, dict) and isinstance(now, dict):
        if "levels" in then.keys() & now.keys():  # `tune` has gained looser thresholds, after the others
            now = now | {"levels": now["levels"][: len(then["levels"])]}
        return {key: as_promised(now[key], then[key]) for key in then if key in now}
    if isinstance(then, list) and isinstance(now, list):
        return [*map(as_promised, now, then), *now[len(then) :]]
    if isinstance(then, float) and now == pytest.approx(then, rel=1e-9):  # processors round differently
        return then
    return now


@pytest.mark.parametrize("release", RELEASES)
def test_every_flag_is_still_there(release):
    assert lost_facts(recorded(release, "flags"), surface.command_line()) == []


@pytest.mark.parametrize("release", RELEASES)
def test_every_public_name_and_argument_is_still_there(release):
    assert lost_facts(recorded(release, "api"), surface.python_api()) == []


@pytest.mark.parametrize(
    ("release", "scenario"),
    [(release, name) for release in RELEASES for name in recorded(release, "results")],
)
def test_commands_give_what_they_gave(release, scenario, here):
    running.unpack(RECORDINGS / release / "files.zip")
    for then in recorded(release, "results")[scenario]:
        command = then.pop("command")
        assert as_promised(running.run(command), then) == then, command


@pytest.mark.parametrize(
    ("now", "holds"),
    [
        ([{"a": "x", "similarity": 0.9, "relation": "similar"}], True),
        ([{"a": "x", "similarity": 0.900001}], False),
        ([{"a": "x"}], False),
        ([{"a": "x", "similarity": 0.9}] * 2, False),
        ([], False),
    ],
)
def test_only_added_fields_are_let_through(now, holds):
    then = [{"a": "x", "similarity": 0.9}]
    assert (as_promised(now, then) == then) is holds
