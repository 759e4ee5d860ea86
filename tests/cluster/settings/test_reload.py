import pytest

from tcap_cluster._errors import OperatorError
from tcap_cluster._settings import parse_settings
from tcap_cluster._settings.reload import Reload
from tests.cluster.settings.sample import SAMPLE, edited

NETWORK = "[networks.us.sccp]\npoint_code = 1\n"
ROUTE = '[[sccp.routes]]\nprefix = "44"\npoint_code = 70000\n'


def reload(running, wanted):
    return Reload(parse_settings(running), parse_settings(wanted))


@pytest.mark.parametrize(
    ("wanted", "applied"),
    [
        (SAMPLE, []),
        (edited("", "[tcap]\ninvoke_timeout_ms = 9"), ["tcap.invoke_timeout_ms"]),
        (edited("", "[limits]\nmax_timers = 1"), ["limits.max_timers"]),
        (edited("", ROUTE.replace("70000", "7")), ["sccp.routes"]),
        (edited("", "[trace]\nenabled = true"), ["trace.enabled"]),
        (edited("routing_context", "priority = 3\nrouting_context"), ["gateways[1].priority"]),
    ],
)
def test_defaults_limits_routes_and_traces_reload(wanted, applied):
    outcome = reload(SAMPLE, wanted)
    assert (outcome.applied, outcome.deferred) == (applied, [])
    assert outcome.settings == parse_settings(wanted)


@pytest.mark.parametrize(
    ("wanted", "deferred"),
    [
        (edited("1000", "2000"), ["cluster.lease_ms"]),
        (edited("point_code = 2", "point_code = 3"), ["sccp.point_code"]),
        (edited("", '[tcap]\nvariant = "ansi"'), ["tcap.variant"]),
        (edited("", NETWORK), ["networks.us"]),
        (edited("", '[[users]]\napp = "a:b"'), ["users"]),
        (edited('2905"', '2906"\npriority = 1'), ["gateways[1].address", "gateways[1].priority"]),
    ],
)
def test_the_rest_is_named_and_kept(wanted, deferred):
    outcome = reload(SAMPLE, wanted)
    assert (outcome.applied, outcome.deferred) == ([], deferred)
    assert outcome.settings == parse_settings(SAMPLE)


def test_one_table_can_change_in_part():
    outcome = reload(SAMPLE + NETWORK, SAMPLE + NETWORK.replace("1", "5") + "hop_counter = 3")
    sccp = outcome.settings.networks["us"].sccp
    assert (sccp.point_code, sccp.hop_counter) == (1, 3)
    assert outcome.deferred == ["networks.us.sccp.point_code"]


def test_a_change_that_needs_one_that_must_wait_is_refused():
    wanted = edited("point_code = 2", "point_code = 2\npoint_code_bits = 24") + ROUTE
    with pytest.raises(OperatorError, match=r"since sccp\.point_code_bits cannot change"):
        reload(SAMPLE, wanted)
