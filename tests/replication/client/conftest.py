import pytest

from tcap_replication.embedded import Server
from tests.replication.client.harness import BINARIES


@pytest.fixture(params=BINARIES)
def binary(request):
    return request.param


@pytest.fixture
def server(binary):
    with Server(binary=binary) as running:
        yield running
