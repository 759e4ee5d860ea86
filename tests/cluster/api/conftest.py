from contextlib import ExitStack

import pytest

from tcap_cluster import Application
from tcap_cluster.testing import Harness


@pytest.fixture
def app():
    return Application()


@pytest.fixture
def run():
    """Starts harnesses, and closes them after the test."""
    with ExitStack() as harnesses:
        yield lambda app, **options: harnesses.enter_context(Harness(app, **options))
