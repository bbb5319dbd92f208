import gc
import os
import shutil
import signal

import pytest
from hypothesis import HealthCheck, settings

from lshdedup.native.loader import load
from tests import forking
from tests.native.inventory import every_kernel

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("fuzz", settings.get_profile("seeded"), derandomize=False)  # for `make fuzz`
settings.load_profile("seeded")

# A shell starts background jobs with Ctrl-C ignored, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_finish():
    gc.freeze()  # or each full collection would walk through every library that the tests import


@pytest.fixture(autouse=True, scope="session")
def share_of_kernels_compiled(request):
    """Left to the tests, each worker would compile the same kernels, and each command start a compiler."""
    if worker := getattr(request.config, "workerinput", None):
        for each in every_kernel()[int(worker["workerid"].removeprefix("gw")) :: worker["workercount"]]:
            load(each.__wrapped__, each.any_order)


@pytest.fixture(autouse=True, scope="session")
def fork_server():
    """Started before a test can change the folder, the umask or the variables that it would inherit."""
    forking.start_server()


@pytest.fixture(autouse=True)
def no_settings_from_outside(monkeypatch):
    for name in os.environ.keys() - {"LSHDEDUP_TESTS_NO_SKIP"}:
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
        give_up = pytest.fail if os.environ.get("LSHDEDUP_TESTS_NO_SKIP") else pytest.skip
        give_up(f"the report's tests need one of these on PATH: {', '.join(BROWSERS)}")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)
