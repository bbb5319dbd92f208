"""Settings from variables and files, and the jobs that the docs show."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import click
import pytest

from lshdedup.cli.main import main
from tests.index.builders import OTHER, TEXTS, write
from tests.support import ROOT, by_ids, run, true_pairs

PAGE = (ROOT / "docs/unattended.md").read_text()


def block(language):
    return re.search(rf"```{language}\n(.*?)```", PAGE, re.S)[1]


def parsed(*arguments):
    with click.Context(main) as root:
        return main.commands["find"].make_context("find", list(arguments), parent=root).params


def test_the_crontab_line_works_with_no_environment(here):
    write(TEXTS)
    line = block("crontab").splitlines()[-1].split(maxsplit=5)[5]
    places = {"/opt/lshdedup/bin": os.path.dirname(sys.executable), "/srv": here, "/var/lib/lshdedup": here}
    line = re.sub("|".join(places), lambda match: str(places[match[0]]), line)

    def night():
        done = subprocess.run(["env", "-i", "/bin/sh", "-c", line], capture_output=True, text=True, cwd="/")
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    assert [line.partition(":")[0] for line in night().splitlines()] == [
        "Copies that stay until you decide",
        "Versions, latest first",
    ]
    assert night() == ""
    write({"docs/é.txt": OTHER})
    assert "docs/é.txt" in night()


def test_the_ci_check_fails_on_duplicates(here):
    write(TEXTS)
    Path("known.jsonl").touch()
    command = re.search(r"run: lshdedup (.*)", block("yaml"))[1].split()
    assert by_ids(run(*command, expect=4).lines).keys() == true_pairs(TEXTS).keys()
    stats = json.loads(Path("duplicates.json").read_text())
    assert (stats["pairs"], stats["documents"]) == (3, 4)


def test_the_systemd_unit_and_the_config_file_make_a_job(here):
    write({name.replace("docs", "archive"): text for name, text in TEXTS.items()})
    write({"archive/copy.log": OTHER})
    Path("nightly.toml").write_text(re.sub("/srv|/var/lib/lshdedup", str(here), block("toml")))
    command = re.search(r"ExecStart=\S+ (.*)", block("ini"))[1].replace("/etc/lshdedup/", "").split()
    assert len(run(*command, env=os.environ | {"LSHDEDUP_THRESHOLD": "1"}).lines) == 1
    assert os.path.isdir("archive.idx")


def test_a_flag_beats_a_variable_which_beats_the_file(here, monkeypatch):
    Path("c.toml").write_text(
        'threshold = 0.5\nseed = 5\njobs = 5\ntext_field = ["a", "b"]\nnew = true\ntop = 1'
    )
    monkeypatch.setenv("LSHDEDUP_CONFIG", "c.toml")
    monkeypatch.setenv("LSHDEDUP_THRESHOLD", "0.6")
    monkeypatch.setenv("LSHDEDUP_SEED", "6")
    monkeypatch.setenv("LSHDEDUP_REBUILD", "1")
    options = parsed("-t", "0.7")
    names = "threshold", "seed", "jobs", "text_fields", "new", "rebuild"
    assert [options[name] for name in names] == [0.7, 6, 5, ("a", "b"), True, False]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("treshold = 1", "'treshold', which is no option"),
        ("x =", "cannot read c.toml"),
        ("jobs = [1]", "single"),
    ],
)
def test_a_wrong_config_file_is_refused(here, text, message):
    Path("c.toml").write_text(text)
    with pytest.raises(click.UsageError, match=message):
        parsed("--config", "c.toml")
