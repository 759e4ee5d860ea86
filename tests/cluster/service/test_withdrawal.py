"""Coordinated withdrawal (Q.714 5.3.5), between two stacks and through the public API."""

import pytest

from tcap_cluster import Application, ChangeKind
from tcap_cluster._service.options import UserOptions
from tests.cluster.service.rig import Rig, message, network


class Replicate(Rig):
    def __init__(self, own, mate):
        self.app, self.changes = Application(), []
        self.app.network_status(lambda network, change: self.changes.append(change))
        settings = network(point_code=own, replicate_point_code=mate, withdrawal_timeout_ms=100)
        super().__init__(
            [UserOptions(ssn=8, group="own")], {"default": settings}, {"own": self.app}
        )
        self.stack.tick(self.clock_ms)

    def pass_to(self, mate):
        self.stack.tick(self.clock_ms)
        mate.serve_msu(self.sent_now.pop())


@pytest.fixture
def asking():
    return Replicate(2, 3)


def test_a_granted_withdrawal_takes_the_subsystem_out_of_service(asking):
    mate = Replicate(3, 2)
    asking.app.subsystem().request_withdrawal()
    asking.pass_to(mate)
    (request,) = mate.changes
    assert (request.kind, asking.app.subsystem().in_service) == (
        ChangeKind.WITHDRAWAL_REQUESTED,
        True,
    )
    mate.app.subsystem().grant_withdrawal(request)
    mate.pass_to(asking)
    assert [change.kind for change in asking.changes] == [ChangeKind.WITHDRAWAL_GRANTED]
    assert not asking.serve(message(None))
    asking.app.subsystem().in_service = True
    assert asking.serve(message(None))


def test_without_a_grant_it_stays_in_service(asking):
    asking.app.subsystem().request_withdrawal()
    asking.stack.tick(asking.clock_ms + 100)
    assert [change.kind for change in asking.changes] == [ChangeKind.WITHDRAWAL_DENIED]
    assert asking.serve(message(None))
