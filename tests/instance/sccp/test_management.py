import pytest

from tcap_instance.sccp.causes import ReturnCause
from tcap_instance.sccp.changes import ChangeKind, NetworkChange
from tcap_instance.sccp.describe import describe
from tcap_instance.sccp.events import SccpEvent
from tcap_instance.sccp.layer import CONSUMED, DATA, RETURNED
from tcap_instance.sccp.outbox import MAX_WAITING
from tcap_instance.sccp.states import MAX_ENTRIES
from tests.instance.sccp.support import End, msu, udt
from tests.tshark import dissect

SSA, SSP, SST, SOR, SOG, SSC = range(1, 7)


def management(kind, ssn, point_code, *more):
    return udt("4201", "4201", bytes([kind, ssn, point_code, 0, 0, *more]), second=0)


def sent(end):
    """To whom, and the format, subsystem and point code, of each message in the outbox."""
    return [(each.destination, *each.data[:3]) for each in map(describe, end.take_outbox())]


def pass_on(node, *peers):
    for each in node.management.take_for_peers():
        for peer in peers:
            peer.management.receive_from_peer(each)


def test_a_status_test_is_answered_only_while_the_subsystem_is_in_service():
    end = End()
    for ssn in (8, 1, 9):
        assert end.admit(management(SST, ssn, 2)) == CONSUMED
    assert sent(end) == [(1, SSA, 8, 2), (1, SSA, 1, 2)]
    end.management.set_in_service(8, False)
    end.admit(management(SST, 8, 2))
    assert sent(end) == []


def test_a_subsystem_out_of_service_returns_traffic_on_every_node():
    node, peer = End(concerned_point_codes=(5,)), End(concerned_point_codes=(5,))
    node.management.set_in_service(8, False)
    pass_on(node, peer)
    assert (sent(node), sent(peer)) == ([(5, SSP, 8, 2)], [])
    assert peer.admit(udt()) == CONSUMED
    assert describe(peer.outbox.pop(0)).return_cause == ReturnCause.SUBSYSTEM_FAILURE
    assert sent(peer) == [(1, SSP, 8, 2)]
    assert peer.admit(msu("0a01 030507 024208 024206 01ab")) == RETURNED
    node.management.set_in_service(8, True)
    pass_on(node, peer)
    assert sent(node) == [(5, SSA, 8, 2)]
    assert peer.admit(udt()) == DATA


def test_a_prohibited_subsystem_is_tested_until_it_is_allowed():
    end = End(status_test_interval_ms=100)
    end.management.tick(1000)
    end.admit(management(SSP, 6, 1))
    end.admit(management(SSP, 6, 1))
    assert not end.management.is_reachable(1, 6)
    assert end.management.is_reachable(1, 7)
    for now_ms, tests in ((1099, 0), (1100, 1), (1199, 0), (1200, 1)):
        end.management.tick(now_ms)
        assert sent(end) == [(1, SST, 6, 1)] * tests
    end.admit(management(SSA, 6, 1))
    end.management.tick(9000)
    assert sent(end) == []
    assert end.changes == [
        NetworkChange(ChangeKind.SUBSYSTEM_OUT_OF_SERVICE, 1, 6),
        NetworkChange(ChangeKind.SUBSYSTEM_IN_SERVICE, 1, 6),
    ]


def test_nodes_agree_whichever_of_them_hears():
    first, second = End(), End()
    first.admit(management(SSP, 6, 1))
    pass_on(first, second)
    assert not second.management.is_reachable(1, 6)
    assert second.management.take_for_peers() == []
    second.admit(management(SSA, 6, 1))
    second.management.take_for_peers()  # lost on the way
    first.management.tick(10_000)
    assert sent(first) == [(1, SST, 6, 1)]
    second.admit(management(SSA, 6, 1))
    pass_on(second, first)
    assert first.management.is_reachable(1, 6)


def test_a_point_code_that_returns_is_told_our_state_and_counts_as_whole():
    end = End(concerned_point_codes=(1,))
    end.admit(management(SSP, 6, 1))
    end.management.point_code_changed(1, False)
    end.management.point_code_changed(1, False)
    end.management.tick(60_000)
    assert sent(end) == []
    end.management.point_code_changed(1, True)
    assert sent(end) == [(1, SSA, 8, 2)]
    assert [change.kind for change in end.changes[1:]] == [
        ChangeKind.POINT_CODE_INACCESSIBLE,
        ChangeKind.POINT_CODE_ACCESSIBLE,
        ChangeKind.SUBSYSTEM_IN_SERVICE,
    ]


@pytest.mark.parametrize(("unequipped", "first_test_ms"), [(False, 10_000), (True, 100_000)])
def test_an_unavailable_sccp_is_tested_on_subsystem_1(unequipped, first_test_ms):
    end = End()
    end.management.sccp_unavailable(1, unequipped)
    assert not end.management.is_reachable(1, 6)
    end.management.tick(first_test_ms - 1)
    assert sent(end) == []
    end.management.tick(first_test_ms)
    assert sent(end) == [(1, SST, 1, 1)]
    end.admit(management(SSA, 1, 1))
    assert end.changes[-1] == NetworkChange(ChangeKind.SCCP_AVAILABLE, 1)


def test_congestion_is_shown():
    end = End()
    end.admit(management(SSC, 1, 1, 5))
    end.management.point_code_congested(1, 2)
    assert end.changes == [
        NetworkChange(ChangeKind.SCCP_CONGESTED, 1, 1, level=5),
        NetworkChange(ChangeKind.POINT_CODE_CONGESTED, 1, level=2),
    ]


def test_a_withdrawal_is_granted_though_the_grant_reaches_another_node():
    node, peer = End(replicate_point_code=3), End(replicate_point_code=3)
    mate = End(3, replicate_point_code=2)
    node.management.request_withdrawal(8)
    mate.admit(*node.take_outbox())
    assert mate.changes == [NetworkChange(ChangeKind.WITHDRAWAL_REQUESTED, 2, 8)]
    mate.management.grant_withdrawal(2, 8)
    peer.admit(*mate.take_outbox())
    assert peer.admit(udt()) == DATA
    pass_on(peer, node)
    pass_on(node, peer)
    node.management.tick(10**6)
    assert node.changes == [NetworkChange(ChangeKind.WITHDRAWAL_GRANTED, 2, 8)]
    assert node.admit(udt()) == peer.admit(udt()) == CONSUMED


def test_a_withdrawal_without_a_grant_in_time_is_denied():
    end = End(replicate_point_code=1, withdrawal_timeout_ms=100)
    end.management.request_withdrawal(8)
    end.management.tick(100)
    end.admit(management(SOG, 8, 2))
    assert end.changes == [NetworkChange(ChangeKind.WITHDRAWAL_DENIED, 2, 8)]
    assert end.admit(udt()) == DATA


def test_wrong_requests_say_why():
    with pytest.raises(ValueError, match="replicate_point_code"):
        End().management.request_withdrawal(8)
    with pytest.raises(ValueError, match="subsystem 9"):
        End().management.set_in_service(9, False)


@pytest.mark.parametrize(
    "wire",
    [
        management(SSP, 8, 2),  # the network cannot take our own subsystem out of service
        management(SSP, 1, 1),
        management(SST, 8, 3),
        management(SOR, 8, 1),  # not from our mate
        management(SSC, 1, 1),
        management(0xFD, 8, 1),
        udt("4201", "4201", bytes([SST, 8])),
        msu("0a01 030507 024201 024201 05 0308020000"),
    ],
)
def test_what_makes_no_sense_is_ignored(wire):
    end = End()
    assert end.admit(wire) == CONSUMED
    assert (end.events, end.changes, end.outbox) == ([SccpEvent.SCCP_MANAGEMENT_IGNORED], [], [])
    assert end.admit(udt()) == DATA


def test_tables_and_the_outbox_are_bounded():
    end = End()
    for point_code in range(10, 11 + MAX_ENTRIES):
        end.management.point_code_changed(point_code, False)
    assert end.events[-1] is SccpEvent.REMOTE_STATES_FULL
    assert end.management.is_reachable(10 + MAX_ENTRIES)
    for _ in range(MAX_WAITING + 1):
        end.admit(udt("4209"))
    assert (len(end.outbox), end.events[-1]) == (MAX_WAITING, SccpEvent.SCCP_OUTBOX_FULL)


@pytest.mark.parametrize(("variant", "field"), [("itu", "sccpmg.pc"), ("ansi", "sccpmg.ansi_pc")])
def test_tshark_reads_our_management_messages(variant, field):
    end = End(variant=variant, replicate_point_code=3, concerned_point_codes=(3,))
    end.management.set_in_service(8, True)
    end.management.set_in_service(8, False)
    end.management.sccp_unavailable(4, False)
    end.management.tick(10_000)
    end.management.request_withdrawal(8)
    end.management.grant_withdrawal(3, 8)
    fields = ("sccpmg.message_type", "sccpmg.ssn", field)
    rows = dissect(end.outbox, *fields, layer="msu", ansi=variant == "ansi")
    assert [
        (int(kind, 16), int(ssn), int(point_code.split(",")[0].split("-")[-1]))
        for kind, ssn, point_code in map(dict.values, rows)
    ] == [(SSA, 8, 2), (SSP, 8, 2), (SST, 1, 4), (SOR, 8, 2), (SOG, 8, 3)]
