import pytest

from tests.replication.bench import Bench


@pytest.fixture
def bench(virtual_wire):
    return Bench(virtual_wire)
