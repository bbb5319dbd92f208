"""The examples in the README and the docs are run, and must print what they show."""

import doctest
import os
import re
import shutil
import subprocess
import sys

import pytest

from tests.forking import run_in_shell
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SECONDS = re.compile(r"in \d+\.\d s")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.name
    )


@pytest.fixture
def checkout(here):
    for folder in ("sample_corpus", "docs/examples"):
        shutil.copytree(ROOT / folder, here / folder)


def as_typed(command):
    if not re.search(r"<\(|--scheduler", command):  # which need a process of the shell's own
        return run_in_shell(command)
    environment = os.environ | {"PATH": os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]}
    return subprocess.run(["bash", "-c", command], capture_output=True, encoding="utf-8", env=environment)


@pages_with("console")
def test_shell_examples(page, checkout):
    """Output is what goes to stdout, or to stdout and then stderr. `...` stands for anything."""
    for block in blocks(page, "console"):
        for command, shown in re.findall(r"^\$ ((?:.*[\\|]\n)*.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
            if "jq " in command and not shutil.which("jq"):
                pytest.skip("jq is not installed")
            done = as_typed(command)
            assert done.returncode == 0 and "Traceback" not in done.stderr, f"{command}\n{done.stderr}"
            wanted, matches = SECONDS.sub("in ... s", shown), doctest.OutputChecker().check_output
            assert any(
                matches(wanted, got, doctest.ELLIPSIS) for got in (done.stdout, done.stdout + done.stderr)
            ), f"{command}\n{done.stdout}{done.stderr}"


@pages_with("pycon")
def test_python_examples(page, checkout):
    test = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {}, page.name, None, None)
    assert (
        doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(test).failed
        == 0
    )


def anchors(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text(), flags=re.MULTILINE | re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The file and the heading that each link names. Either may be empty."""
    return re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in links(page):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_readme_lists_every_page():
    assert set(PAGES[1:]) - {ROOT / name for name, _ in links(PAGES[0])} == set()
