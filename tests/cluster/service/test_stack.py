import pytest

from tcap_cluster import (
    Address,
    Application,
    Begin,
    ChangeKind,
    Invoke,
    Notice,
    OperatorError,
    ReturnCause,
)
from tcap_cluster._service.options import LimitOptions, UserOptions
from tcap_cluster._service.routing import ANY_RANGE, CONSUMED, FIRST_TRAIN
from tcap_cluster._service.shortcuts import MAX_GAP_MS
from tcap_instance.m3ua.routes import DestinationStatus
from tcap_instance.tcap.ansi import ANSI
from tcap_instance.tid import TidLayout
from tests.cluster.service.rig import PEER, PROBE, Rig, message, msus, network, read


@pytest.fixture
def app():
    return Application()


@pytest.fixture
def rig(app):
    """The probe on subsystem 8, the test's application on all others, and an ANSI network."""
    users = [PROBE, UserOptions(group="own"), UserOptions(ssn=9, group="own", network="us")]
    networks = {"default": network(), "us": network("ansi")}
    return Rig(users, networks, {"own": app})


def test_routing_by_a_glance():
    route = Rig().stack.route
    assert route("default", msus(message(None))[0]) == ANY_RANGE
    assert route("default", msus(message(0x1234_5678))[0]) == 0x1234_5678
    assert route("default", msus(b"\x65")[0]) == ANY_RANGE
    assert route("default", msus(message(None), ssn=9)[0]) == CONSUMED
    assert route("default", bytes(13)) == route("absent", msus(message(None))[0]) == CONSUMED
    (train,) = {route("default", segment) for segment in msus(bytes(900))}
    assert train <= FIRST_TRAIN


@pytest.mark.parametrize(
    ("gap_ms", "other_trains", "is_moved"),
    [(MAX_GAP_MS - 1, 1, True), (MAX_GAP_MS, 0, False), (0, 2, False)],
)
def test_a_node_remembers_only_so_many_trains_and_so_long(gap_ms, other_trains, is_moved):
    rig = Rig(networks={"default": network(max_trains=2)})
    data = message(65, Invoke(1, 2, b"\x04\x81\xff" + bytes(255)))
    first, last = msus(data)
    for segment in first, *(msus(data)[0] for _ in range(other_trains)):
        assert rig.stack.route("default", segment) <= FIRST_TRAIN
    rig.clock_ms += gap_ms
    assert (rig.stack.route("default", last) == 65) == bool(rig.rerouted) == is_moved


def test_applications_by_network_and_subsystem_with_a_default(app, rig):
    served = []
    app.on(Begin)(lambda dialogue, begin: served.append((dialogue.network, dialogue.ssn)))
    rig.serve(message(None), ssn=8)
    rig.serve(message(None), ssn=146)
    (reply,) = rig.serve(message(None, codec=ANSI), ssn=9, network="us")
    assert served == [("default", 146), ("us", 9)]
    assert (reply.network, read(reply, ANSI).dtid) == ("us", b"peer")


def test_a_dialogue_is_out_of_reach_from_another_network(rig):
    tid = rig.serve(message(None))[0].tid
    (refusal,) = rig.serve(message(tid, codec=ANSI), ssn=9, network="us")
    assert read(refusal, ANSI).p_abort_cause == 4
    assert tid in rig.journal.records


def test_a_dialogue_opens_another_in_a_second_network(app, rig):
    to = Address(ssn=6, point_code=1)
    app.on(Begin)(lambda dialogue, begin: dialogue.open(to, network="us"))
    _, onward = rig.serve(message(None), ssn=146)
    assert (onward.network, onward.ssn, len(read(onward, ANSI).otid)) == ("us", 9, 4)


def test_short_tids_are_padded_for_ansi():
    rig = Rig(networks={"default": network("ansi")}, layout=TidLayout(2, 10, 4, False))
    tid = rig.serve(message(None, codec=ANSI))[0].tid
    (reply,) = rig.serve(message(tid, Invoke(1, 2), codec=ANSI))
    assert read(reply, ANSI).otid == tid.to_bytes(4, "big")
    assert rig.stack.route("default", msus(message(1 << 16, codec=ANSI))[0]) == ANY_RANGE


def test_a_returned_message_is_a_notice_at_its_dialogue(app, rig):
    notices = []
    app.on(Notice)(lambda dialogue, notice: notices.append((dialogue.tid, notice.cause)))
    (reply,) = rig.serve(message(None), ssn=146)
    PEER.refuse(reply.msus[0], ReturnCause.SUBSYSTEM_FAILURE)
    (returned,) = PEER.take_outbox()
    assert rig.stack.route("default", returned) == reply.tid
    rig.serve_msu(returned)
    assert notices == [(reply.tid, ReturnCause.SUBSYSTEM_FAILURE)]
    assert rig.service.dialogues() == 1


def test_applications_see_the_state_of_point_codes(app, rig):
    changes = []
    app.network_status(lambda network, change: changes.append((network, change.kind)))
    rig.stack.destination_changed("us", 1, DestinationStatus.UNAVAILABLE, 0)
    assert (app.subsystem(network="us").can_reach(1), app.subsystem().can_reach(1)) == (False, True)
    rig.stack.destination_changed("us", 1, DestinationStatus.RESTRICTED, 0)
    rig.stack.destination_changed("default", 1, DestinationStatus.CONGESTED, 2)
    assert changes == [
        ("us", ChangeKind.POINT_CODE_INACCESSIBLE),
        ("us", ChangeKind.POINT_CODE_ACCESSIBLE),
        ("default", ChangeKind.POINT_CODE_CONGESTED),
    ]


def test_a_subsystem_goes_out_of_service_on_every_node(app, rig):
    other = Rig([UserOptions(ssn=146, app=PROBE.app)])
    app.subsystem(ssn=146).in_service = False
    for name, msu in rig.stack.take_for_peers():
        other.stack.receive_from_peer(name, msu)
    for node in (rig, other):
        assert node.stack.route("default", msus(message(None), ssn=146)[0]) == CONSUMED
        assert node.sent_now


def test_limits_reload():
    rig = Rig()
    assert rig.serve(message(None))
    rig.stack.reconfigure({"default": network()}, LimitOptions(max_incoming_dialogues=1))
    assert not rig.serve(message(None))


@pytest.mark.parametrize(
    ("users", "cause"),
    [
        ([UserOptions(app="no_such_module:app")], "No module named 'no_such_module'"),
        ([UserOptions(app="json:app")], "has no attribute 'app'"),
        ([UserOptions(app="json:loads")], "is of type function, not a tcap_cluster.Application"),
    ],
)
def test_a_wrong_user_is_named(users, cause):
    with pytest.raises(OperatorError, match=cause):
        Rig(users)
