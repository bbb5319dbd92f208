import os
import signal

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("fuzz", settings.get_profile("seeded"), derandomize=False)  # for `make fuzz`
settings.load_profile("seeded")

# A shell starts background jobs with Ctrl-C ignored, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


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
