from contextlib import ExitStack

import pytest

from tests.e2e.sctp.hosts import two_hosts
from tests.e2e.sctp.needs import need_program, need_sctp
from tests.e2e.sctp.osmo import OsmoStp


@pytest.fixture(autouse=True)
def _sctp():
    need_sctp()


@pytest.fixture
def start_stp(tmp_path):
    """Gives a function that starts an osmo-stp, which ends with the test."""
    need_program("osmo-stp")
    with ExitStack() as stack:
        yield lambda **addresses: stack.enter_context(OsmoStp(tmp_path, **addresses))


@pytest.fixture
def far():
    """Moves the test into a network namespace, and gives the one at the far end of its links."""
    with two_hosts() as host:
        yield host
