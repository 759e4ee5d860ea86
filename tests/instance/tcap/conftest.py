"""Every conformance case runs twice: in memory, and restored from its record after each step."""

import pytest

from tests.instance.tcap.rig import Rig
from tests.instance.tcap.wire import ANSI_WIRE, ITU_WIRE


@pytest.fixture(params=[False, True], ids=["in-memory", "restored"])
def restoring(request):
    return request.param


@pytest.fixture(params=[ITU_WIRE, ANSI_WIRE], ids=["itu", "ansi"])
def wire(request):
    return request.param


@pytest.fixture
def rig(wire, restoring):
    return Rig(wire, restoring)


@pytest.fixture
def itu(restoring):
    return Rig(ITU_WIRE, restoring)


@pytest.fixture
def ansi(restoring):
    return Rig(ANSI_WIRE, restoring)
