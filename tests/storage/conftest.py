import pytest

from lshdedup.storage.objects import s3
from tests.storage.store import running_store


@pytest.fixture(scope="module")
def _running():
    with running_store() as store:
        s3.cache_clear()
        yield store
    s3.cache_clear()


@pytest.fixture
def store(_running):
    yield _running
    _running.spoil(None)


@pytest.fixture
def put(store):
    return store.put


@pytest.fixture
def aws_variables(store, monkeypatch):
    """Sets AWS variables, or with None removes them, for this test alone."""

    def change(**variables):
        for name, value in variables.items():
            monkeypatch.delenv(name) if value is None else monkeypatch.setenv(name, value)
        s3.cache_clear()

    yield change
    s3.cache_clear()
