"""The listening end's state machine."""

import pytest

from tcap_instance.m3ua.answerer import Answerer
from tcap_instance.m3ua.endpoint import AspState, Profile
from tcap_instance.m3ua.messages import ErrorCode, Kind, Status
from tests.instance.m3ua.samples import Bench, message, msu

DOWN, INACTIVE, ACTIVE = AspState


def peer_in(state, *, wanted=True):
    bench = Bench(Answerer, Profile(routing_contexts=(1,)))
    bench.want(wanted)
    for kind in {DOWN: [], INACTIVE: [Kind.ASPUP], ACTIVE: [Kind.ASPUP, Kind.ASPAC]}[state]:
        bench.hear(kind)
    bench.said()
    return bench


@pytest.mark.parametrize(
    ("before", "request_kind", "answers", "after"),
    [
        (DOWN, Kind.ASPUP, [Kind.ASPUP_ACK], INACTIVE),
        (DOWN, Kind.ASPDN, [Kind.ASPDN_ACK], DOWN),
        (DOWN, Kind.ASPAC, [Kind.ERR], DOWN),
        (DOWN, Kind.ASPIA, [Kind.ERR], DOWN),
        (INACTIVE, Kind.ASPUP, [Kind.ASPUP_ACK], INACTIVE),
        (INACTIVE, Kind.ASPDN, [Kind.ASPDN_ACK], DOWN),
        (INACTIVE, Kind.ASPAC, [Kind.ASPAC_ACK, Kind.NTFY], ACTIVE),
        (INACTIVE, Kind.ASPIA, [Kind.ASPIA_ACK], INACTIVE),
        (ACTIVE, Kind.ASPUP, [Kind.ASPUP_ACK, Kind.ERR], INACTIVE),
        (ACTIVE, Kind.ASPDN, [Kind.ASPDN_ACK], DOWN),
        (ACTIVE, Kind.ASPAC, [Kind.ASPAC_ACK], ACTIVE),
        (ACTIVE, Kind.ASPIA, [Kind.ASPIA_ACK], INACTIVE),
    ],
)
def test_every_request_in_every_state(before, request_kind, answers, after):
    bench = peer_in(before)
    bench.hear(request_kind)
    assert (bench.kinds(), bench.end.state) == (answers, after)


def test_the_grant_echoes_the_mode_and_context():
    bench = peer_in(INACTIVE)
    bench.hear(Kind.ASPAC, traffic_mode=1, routing_context=1)
    assert bench.end.take_output() == [
        message(Kind.ASPAC_ACK, traffic_mode=1, routing_context=1),
        message(Kind.NTFY, status=Status.AS_ACTIVE, routing_context=1),
    ]


@pytest.mark.parametrize(
    ("parameters", "code"),
    [
        ({"traffic_mode": 3}, ErrorCode.UNSUPPORTED_TRAFFIC_MODE),
        ({"routing_context": 2}, ErrorCode.INVALID_ROUTING_CONTEXT),
    ],
)
def test_an_aspac_that_cannot_be_served_is_refused(parameters, code):
    bench = peer_in(INACTIVE)
    bench.hear(Kind.ASPAC, **parameters)
    assert (bench.refusal(), bench.end.state) == (code, INACTIVE)


@pytest.mark.parametrize("withdrawn", [False, True])
def test_a_standby_refuses_aspac_and_grants_it_on_taking_over(withdrawn):
    bench = peer_in(INACTIVE, wanted=False)
    bench.hear(Kind.ASPAC)
    assert bench.refusal() is ErrorCode.REFUSED_MANAGEMENT_BLOCKING
    if withdrawn:
        bench.hear(Kind.ASPIA)
    bench.want(True)
    assert (Kind.ASPAC_ACK in bench.kinds()) == bench.end.is_active() != withdrawn


def test_going_inactive_tells_the_peer_and_takes_what_was_on_its_way():
    bench = peer_in(ACTIVE)
    bench.want(False)
    assert bench.hear(Kind.DATA, protocol_data=msu()) == [msu()]
    assert not bench.end.is_quiet()
    bench.answer_beat()
    assert bench.end.is_quiet()


def test_data_from_a_peer_that_never_came_up_is_refused():
    bench = peer_in(DOWN)
    assert bench.hear(Kind.DATA, protocol_data=msu()) == []
    assert bench.refusal() is ErrorCode.UNEXPECTED_MESSAGE
