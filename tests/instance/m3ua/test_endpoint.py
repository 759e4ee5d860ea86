"""What both ends do alike."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tcap_instance.m3ua.asp import Asp
from tcap_instance.m3ua.endpoint import Profile
from tcap_instance.m3ua.events import M3uaEvent
from tcap_instance.m3ua.messages import ErrorCode, Kind, Tag
from tcap_instance.m3ua.routes import MAX_ROUTES, Affected, DestinationStatus, RouteTable
from tests.instance.m3ua.samples import Bench, message, msu

AVAILABLE, RESTRICTED, UNAVAILABLE, CONGESTED, SCCP_UNAVAILABLE = DestinationStatus


@pytest.fixture
def bench():
    profile = Profile(routing_contexts=(1, 2), network_appearance=3, heartbeat_ms=1000)
    bench = Bench(Asp, profile)
    bench.want(True)
    bench.hear(Kind.ASPUP_ACK)
    bench.hear(Kind.ASPAC_ACK)
    bench.said()
    return bench


@pytest.mark.parametrize(
    "scope", [{}, {"routing_context": 2}, {"routing_context": (9, 1)}, {"network_appearance": 3}]
)
def test_data_is_accepted_with_or_without_its_scope(bench, scope):
    assert bench.hear(Kind.DATA, **scope, protocol_data=msu()) == [msu()]
    assert not bench.said() and not bench.events


def test_data_that_is_not_sccp_is_counted_and_dropped(bench):
    assert bench.hear(Kind.DATA, protocol_data=msu(service=5)) == []
    assert bench.events == [(M3uaEvent.M3UA_NOT_SCCP, "service indicator 5")]
    assert not bench.said()


def test_route_states_are_accepted_before_aspup_is_acknowledged():
    bench = Bench(Asp, Profile())
    bench.hear(Kind.DAVA, affected_point_code=5)
    assert bench.end.take_news() == [((0, 5), AVAILABLE, 0)]
    assert bench.kinds() == [Kind.ASPUP] and not bench.events


REFUSED = [
    (message(Kind.DATA, routing_context=9, protocol_data=msu()), "INVALID_ROUTING_CONTEXT"),
    (message(Kind.DATA, network_appearance=9, protocol_data=msu()), "INVALID_NETWORK_APPEARANCE"),
    (message(Kind.DATA, protocol_data=msu()[:11]), "PARAMETER_FIELD_ERROR"),
    (message(Kind.DATA, routing_context=1), "MISSING_PARAMETER"),
    (message(Kind.DUNA), "MISSING_PARAMETER"),
    (message(Kind.DUNA, routing_context=9, affected_point_code=5), "INVALID_ROUTING_CONTEXT"),
    (message(Kind.NTFY), "MISSING_PARAMETER"),
    (message(Kind.ASPAC), "UNEXPECTED_MESSAGE"),
    (message(0x0307), "UNSUPPORTED_MESSAGE_TYPE"),
    (message(0x0901), "UNSUPPORTED_MESSAGE_CLASS"),
    (b"\2" + message(Kind.BEAT)[1:], "INVALID_VERSION"),
]


@pytest.mark.parametrize(("octets", "code"), REFUSED)
def test_a_bad_message_is_answered_and_the_next_is_served(bench, octets, code):
    good = message(Kind.DATA, protocol_data=msu(b"next"))
    assert bench.end.receive(octets + good, 0) == [msu(b"next")]
    (error,) = bench.said()
    assert error.word(Tag.ERROR_CODE) == ErrorCode[code]
    assert error.parameters[Tag.DIAGNOSTIC] == octets[:40]
    assert bench.reported() == [M3uaEvent.M3UA_MESSAGE_REFUSED]
    assert bench.end.is_active()


def test_a_bad_error_is_not_answered(bench):
    bench.hear(Kind.ERR)
    assert bench.reported() == [M3uaEvent.M3UA_MESSAGE_REFUSED] and not bench.said()


def test_a_beat_is_echoed(bench):
    bench.hear(Kind.BEAT, heartbeat_data=b"12345")
    assert bench.end.take_output() == [message(Kind.BEAT_ACK, heartbeat_data=b"12345")]


def test_heartbeats_stay_out_of_the_way_of_traffic_and_find_a_dead_peer(bench):
    for _ in range(5):
        bench.advance(999)
        bench.hear(Kind.DATA, protocol_data=msu())
    assert not bench.said()
    for probes in [Kind.BEAT], [Kind.BEAT, Kind.ASPAC]:
        bench.advance(1000)
        assert (bench.kinds(), bench.end.failure) == (probes, None)
    bench.advance(1000)
    assert bench.end.failure == "no answer to 2 heartbeats"


def test_our_own_stall_does_not_condemn_the_peer(bench):
    bench.advance(3_600_000)
    assert (bench.kinds(), bench.end.failure) == ([Kind.BEAT], None)


def test_congestion_and_only_sccps_unavailability_are_news(bench):
    bench.hear(Kind.SCON, affected_point_code=(5, 6))
    bench.hear(Kind.DUPU, affected_point_code=7, user_cause=2 << 16 | 5)
    bench.hear(Kind.DUPU, affected_point_code=8, user_cause=2 << 16 | 3)
    assert bench.end.take_news() == [
        ((0, 5), CONGESTED, 1),
        ((0, 6), CONGESTED, 1),
        ((0, 8), SCCP_UNAVAILABLE, 2),
    ]


def test_impaired_routes_are_bounded_and_audited(bench):
    bench.hear(Kind.DUNA, affected_point_code=tuple(range(MAX_ROUTES + 1)))
    assert bench.reported() == [M3uaEvent.M3UA_ROUTES_FULL]
    bench.hear(Kind.DAVA, affected_point_code=0)
    bench.advance(10_000)
    audited = [word for each in bench.said() for word in each.words(Tag.AFFECTED_POINT_CODE)]
    assert audited == list(range(1, MAX_ROUTES))


STATES = st.sampled_from([AVAILABLE, RESTRICTED, UNAVAILABLE])


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 31), STATES)))
def test_the_latest_word_on_a_point_code_holds_whatever_the_masks(updates):
    table, model = RouteTable(), [AVAILABLE] * 32
    for mask, point_code, status in updates:
        assert table.update(Affected.from_word(mask << 24 | point_code), status)
        model = [status if (at ^ point_code) < 1 << mask else was for at, was in enumerate(model)]
    assert [table.status(point_code) for point_code in range(32)] == model
