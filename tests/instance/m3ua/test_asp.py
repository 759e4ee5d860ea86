"""The connecting end's state machine."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tcap_instance.m3ua.answerer import Answerer
from tcap_instance.m3ua.asp import RETURN_MS, Asp
from tcap_instance.m3ua.endpoint import DRAIN_MS, AspState, Profile
from tcap_instance.m3ua.events import M3uaEvent
from tcap_instance.m3ua.messages import ErrorCode, Kind, Status
from tests.instance.m3ua.samples import Bench, msu

PROFILE = Profile(routing_contexts=(1,), ack_timeout_ms=1000)


def standby():
    bench = Bench(Asp, PROFILE)
    bench.hear(Kind.ASPUP_ACK)
    assert bench.kinds() == [Kind.ASPUP]
    return bench


def active():
    bench = standby()
    bench.want(True)
    bench.hear(Kind.ASPAC_ACK)
    assert bench.kinds() == [Kind.ASPAC]
    return bench


def test_the_acknowledgement_makes_it_active_without_a_notify():
    assert not standby().end.is_active()
    assert active().end.is_active()


@pytest.mark.parametrize("order", [(Kind.ERR, Kind.ASPUP_ACK), (Kind.ASPUP_ACK, Kind.ERR)])
def test_an_error_beside_the_acknowledgement_of_aspup_changes_nothing(order):
    bench = Bench(Asp, PROFILE)
    bench.want(True)
    for kind in (*order, Kind.ASPAC_ACK):
        bench.hear(kind, **{"error_code": ErrorCode.UNEXPECTED_MESSAGE} if kind is Kind.ERR else {})
    assert bench.kinds() == [Kind.ASPUP, Kind.ASPAC]
    assert bench.end.is_active()
    assert bench.events == [(M3uaEvent.M3UA_ERROR_RECEIVED, "UNEXPECTED_MESSAGE")]


@pytest.mark.parametrize("request_kind", [Kind.ASPUP, Kind.ASPAC])
@pytest.mark.parametrize("refused", [False, True])
def test_a_request_is_repeated_with_back_off(request_kind, refused):
    bench = Bench(Asp, PROFILE) if request_kind is Kind.ASPUP else standby()
    bench.want(True)
    sent_at_ms = []
    while bench.now_ms < 35_000:
        if kinds := bench.kinds():
            assert kinds == [request_kind]
            sent_at_ms.append(bench.now_ms)
            if refused:
                bench.hear(Kind.ERR, error_code=ErrorCode.REFUSED_MANAGEMENT_BLOCKING)
        bench.advance(100)
    assert sent_at_ms == [0, 1000, 3000, 7000, 15_000, 23_000, 31_000]


@pytest.mark.parametrize(
    ("unasked", "state", "way_back"),
    [
        (Kind.ASPIA_ACK, AspState.INACTIVE, [Kind.ASPAC]),
        (Kind.ASPUP_ACK, AspState.INACTIVE, [Kind.ASPAC]),
        (Kind.ASPDN_ACK, AspState.DOWN, [Kind.ASPUP, Kind.ASPAC]),
    ],
)
def test_an_unsolicited_acknowledgement_changes_state_and_then_it_returns(unasked, state, way_back):
    bench = active()
    bench.hear(unasked)
    assert (bench.end.state, bench.end.is_active()) == (state, False)
    assert bench.reported() == [M3uaEvent.M3UA_DEMOTED]
    bench.answer_beat()
    bench.advance(RETURN_MS)
    for request in way_back:
        assert bench.kinds() == [request]
        bench.hear(Kind[f"{request.name}_ACK"])
    assert bench.end.is_active()


def test_a_standby_that_is_made_active_unasked_withdraws():
    bench = standby()
    bench.hear(Kind.ASPAC_ACK)
    assert bench.kinds() == [Kind.ASPIA]
    assert not bench.end.is_active() and not bench.end.is_quiet()


@pytest.mark.parametrize("answers_beats", [True, False])
def test_quiet_takes_the_acknowledgement_and_one_more_round_trip(answers_beats):
    bench = active()
    bench.want(False)
    assert bench.kinds() == [Kind.ASPIA]
    assert not bench.end.is_active() and not bench.end.is_quiet()
    bench.hear(Kind.ASPIA_ACK)
    bench.hear(Kind.BEAT_ACK, heartbeat_data=b"an older one")
    assert bench.hear(Kind.DATA, protocol_data=msu()) == [msu()]
    assert not bench.end.is_quiet()
    if answers_beats:
        bench.answer_beat()
    else:
        bench.advance(DRAIN_MS)
    assert bench.end.is_quiet()


def test_an_aspac_in_flight_is_withdrawn_but_a_refused_one_need_not_be():
    bench = standby()
    bench.want(True)
    bench.hear(Kind.ERR, error_code=ErrorCode.INVALID_ROUTING_CONTEXT)
    bench.want(False)
    assert bench.kinds() == [Kind.ASPAC] and bench.end.is_quiet()
    bench.want(True)
    bench.want(False)
    assert bench.kinds() == [Kind.ASPAC, Kind.ASPIA] and not bench.end.is_quiet()


def test_a_gateway_that_ignores_aspia_is_asked_to_close_and_then_disconnected():
    bench = active()
    bench.want(False)
    bench.advance(999)
    assert (bench.kinds(), bench.end.closing) == ([Kind.ASPIA], False)
    bench.advance(1)
    bench.hear(Kind.BEAT)  # nothing more can be written
    assert (bench.kinds(), bench.end.closing, bench.end.failure) == ([], True, None)
    bench.advance(1000)
    assert bench.end.failure == "ASPIA was not acknowledged"


@pytest.mark.parametrize("wanted", [False, True])
def test_a_gateway_that_ignores_beats_is_kept_while_it_confirms_our_state(wanted):
    bench = Bench(Asp, Profile(heartbeat_ms=1000))
    bench.want(wanted)
    for _ in range(20):
        while requests := set(bench.kinds()) - {Kind.BEAT}:
            bench.hear(Kind[f"{requests.pop().name}_ACK"])
        assert (bench.end.failure, bench.end.is_active()) == (None, wanted)
        bench.advance(1000)
    assert not bench.events


def test_once_overridden_it_waits_until_the_traffic_is_free():
    bench = active()
    bench.hear(Kind.NTFY, status=Status.ALTERNATE_ASP_ACTIVE, routing_context=1)
    bench.answer_beat()
    bench.advance(60_000)
    assert not bench.end.is_active() and not bench.said()
    bench.hear(Kind.NTFY, status=Status.ASP_FAILURE)
    bench.hear(Kind.NTFY, status=Status.AS_PENDING)
    assert bench.kinds() == [Kind.ASPAC]
    assert bench.reported() == [M3uaEvent.M3UA_OVERRIDDEN, M3uaEvent.M3UA_NOTIFIED]


@given(st.lists(st.sampled_from(["want", "unwant", "allow", "block", "up", "down", "wait"])))
def test_whatever_crosses_on_the_wire_both_ends_come_to_agree(steps):
    asp, gateway = Bench(Asp, Profile(ack_timeout_ms=10_000)), Bench(Answerer, PROFILE)
    gateway.want(True)
    wanted, upward, downward = False, [], []
    for step in [*steps, "allow", *["up", "down"] * (3 * len(steps) + 3)]:
        if step in ("want", "unwant"):
            asp.want(wanted := step == "want")
        elif step in ("allow", "block"):
            gateway.want(step == "allow")
        elif step == "up" and upward:
            gateway.end.receive(upward.pop(0), 0)
        elif step == "down" and downward:
            asp.end.receive(downward.pop(0), asp.now_ms)
        elif step == "wait":
            asp.advance(1)
        upward += asp.end.take_output()
        downward += gateway.end.take_output()
    for _ in range(3):
        asp.advance(80_000)
        for _ in range(3):
            gateway.end.receive(asp.end.take_output(), 0)
            asp.end.receive(gateway.end.take_output(), asp.now_ms)
    assert asp.end.is_active() == gateway.end.is_active() == wanted
    assert asp.end.is_quiet() != wanted
