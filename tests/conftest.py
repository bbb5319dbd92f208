import gc
import os
import shutil
import signal
import sys
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy is imported: its idle threads spin

import pytest
from hypothesis import HealthCheck, settings

from lshdedup.native.loader import load
from tests import forking
from tests.native.inventory import every_kernel

# The first opens a page in a third of the time.
BROWSERS = (
    "chromium-headless-shell",
    "chromium",
    "chromium-browser",
    "google-chrome",
    "google-chrome-stable",
)
MAY_SKIP = not os.environ.get("LSHDEDUP_TESTS_NO_SKIP")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("fuzz", settings.get_profile("seeded"), derandomize=False)  # for `make fuzz`
settings.load_profile("seeded")

# A shell starts background jobs with Ctrl-C ignored, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Under LSHDEDUP_TESTS_NO_SKIP a skip fails, however it was asked for."""
    report = yield
    if report.skipped and not MAY_SKIP and not hasattr(report, "wasxfail"):
        report.outcome, report.longrepr = "failed", f"LSHDEDUP_TESTS_NO_SKIP is set. {report.longrepr[2]}"
    return report


pytest_make_collect_report = pytest_runtest_makereport  # for a whole file


def _unfit_tests():
    """From a test or a file of them to the reason why it cannot run on this system."""
    unfit, reason = {}, ""
    lines = (Path(__file__).parent / "system/not-on-windows.txt").read_text("utf-8").splitlines()
    for line in filter(None, lines) if sys.platform == "win32" else ():
        if line.startswith("#"):
            reason = line.lstrip("# ")
        else:
            unfit[f"tests/{line}"] = reason
    return unfit


UNFIT = _unfit_tests()
collect_ignore = [name.removeprefix("tests/") for name in UNFIT if "::" not in name]


def pytest_collection_modifyitems(items):
    for item in items:
        if reason := UNFIT.get(item.nodeid) or UNFIT.get(item.nodeid.partition("[")[0]):
            item.add_marker(pytest.mark.skip(reason))


@pytest.fixture(autouse=sys.platform == "win32")
def no_special_files(monkeypatch, tmp_path):  # which pytest makes with a link
    """Windows lets few users make a symbolic link, and Wine only says that it has."""
    for name in ("symlink", "mkfifo"):
        monkeypatch.setattr(os, name, lambda *_, **__: pytest.skip("it makes a link or a pipe"), False)


def pytest_collection():
    gc.disable()  # importing makes many objects and no garbage


def pytest_collection_finish():
    gc.freeze()  # or each full collection would walk through every library that the tests import
    gc.set_threshold(50_000)
    gc.enable()


@pytest.fixture(autouse=True, scope="session")
def share_of_kernels_compiled(request):
    """Left to the tests, each worker would compile the same kernels, and each command start a compiler."""
    is_whole_suite = request.config.args_source == pytest.Config.ArgsSource.TESTPATHS
    if is_whole_suite and (worker := getattr(request.config, "workerinput", None)):
        for each in every_kernel()[int(worker["workerid"].removeprefix("gw")) :: worker["workercount"]]:
            load(each.__wrapped__, each.any_order)


@pytest.fixture(autouse=True, scope="session")
def fork_server():
    """Started before a test can change the folder, the umask or the variables that it would inherit."""
    forking.start_server()


@pytest.fixture(autouse=True)
def no_settings_from_outside(monkeypatch):
    for name in list(os.environ):
        if name.startswith("LSHDEDUP_"):
            monkeypatch.delenv(name)


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder, so that ids can be short relative names."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        pytest.skip(f"the report's tests need one of these on PATH: {', '.join(BROWSERS)}")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser, here):
    """Opens some HTML, or else report.html. No page may log an error, or ask for anything but itself."""
    page, path, requests, errors = browser.new_page(), here / "report.html", set(), []
    page.set_default_timeout(20_000)
    page.on("request", lambda request: requests.add(request.url))
    page.on("console", lambda message: errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error))

    def visit(html=None):
        if html:
            path.write_text(html, "utf-8")
        page.goto(path.as_uri())
        return page

    yield visit
    page.close()
    assert (requests, errors) == ({path.as_uri()}, [])
