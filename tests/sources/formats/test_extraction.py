import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from lshdedup.errors import Reason, UnreadableError
from lshdedup.request.settings import Reading
from lshdedup.sources.documents import read_content
from lshdedup.sources.formats import extraction
from tests.sources import builders

# The HTML parser searches all open elements at each new one, so this takes it minutes.
ENDLESS = b"<div>" * 1_000_000
SCRIPT = """
from lshdedup.request.settings import Reading
from lshdedup.sources import documents
from lshdedup.sources.formats import extraction
text = documents.read_content(b"<i>fine</i>", "a.html", Reading()).text
print(text.decode(), extraction._idle[0].pid, flush=True)
"""
needs_proc = pytest.mark.skipif(not os.path.exists("/proc/self/stat"), reason="looks at processes in /proc")


def read_word(word="fine"):
    return read_content(builders.pdf(word), "a.pdf", Reading()).text.decode()


def only_helper():
    extraction.stop_extractors()
    read_word()
    return extraction._idle[0].pid


def state(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0]
    except OSError:
        return "gone"


def wait_until(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def processor_seconds(pid):
    return int(Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11]) / os.sysconf(
        "SC_CLK_TCK"
    )


def test_threads_get_their_own_answers():
    expected = [f"word{number}" for number in range(40)]
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(read_word, expected)) == expected


def test_a_hang_costs_one_document():
    with pytest.raises(UnreadableError, match="--extract-timeout") as caught:
        read_content(ENDLESS, "a.html", Reading(extract_timeout=0.3))
    assert caught.value.reason == Reason.TIMED_OUT
    assert read_word() == "fine"


@needs_proc
def test_a_crash_costs_one_document():
    helper = only_helper()
    with ThreadPoolExecutor(1) as pool:
        reading = pool.submit(read_content, ENDLESS, "a.html", Reading())
        wait_until(lambda: processor_seconds(helper) > 0.6)
        os.kill(helper, signal.SIGSEGV)
        assert reading.exception().reason == Reason.DAMAGED
    assert read_word() == "fine"


@needs_proc
def test_a_helper_is_reused_ignores_ctrl_c_and_is_replaced_if_it_dies_idle():
    helper = only_helper()
    os.kill(helper, signal.SIGINT)
    assert read_word() == "fine"
    assert [idle.pid for idle in extraction._idle] == [helper]
    os.kill(helper, signal.SIGKILL)
    wait_until(lambda: state(helper) == "Z")
    assert read_word() == "fine"


@needs_proc
def test_a_helper_ends_mid_parse_when_its_caller_is_killed():
    script = SCRIPT + "documents.read_content(b'<div>' * 1_000_000, 'a.html', Reading())"
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as caller:
        try:
            helper = int(caller.stdout.readline().split()[1])
            wait_until(lambda: processor_seconds(helper) > 0.6)
        finally:
            caller.kill()
    wait_until(lambda: state(helper) in ("gone", "Z"))


def test_an_unguarded_script_works_in_a_folder_of_python_files(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    corpus = tmp_path / "corpus"
    corpus.mkdir()
    for module in ("json", "selectolax", "lshdedup"):
        (corpus / f"{module}.py").write_text("raise SystemExit")
    result = subprocess.run([sys.executable, tmp_path / "script.py"], cwd=corpus, capture_output=True)
    assert (result.stdout.split()[:1], result.stderr) == ([b"fine"], b"")
