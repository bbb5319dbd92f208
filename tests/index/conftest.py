import pytest

from tests.index.builders import TEXTS, write


@pytest.fixture
def docs(here):
    write(TEXTS)
