"""The `[[gateways]]` settings."""

import msgspec
import pytest

from tcap_cluster._gateways.address import parse_address
from tcap_cluster._gateways.options import GatewayOptions


def load(**settings):
    return msgspec.convert({"address": "sctp://stp:2905"} | settings, GatewayOptions)


@pytest.mark.parametrize(
    ("text", "address"),
    [
        ("tcp://stp.example:1", ("tcp", ("stp.example",), 1)),
        ("sctp://192.0.2.1,[2001:db8::1]", ("sctp", ("192.0.2.1", "2001:db8::1"), 2905)),
    ],
)
def test_addresses(text, address):
    assert parse_address(text) == address


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"address": "stp:2905"}, "must start with tcp:// or sctp://"),
        ({"address": "tcp://a,b:2905"}, "several hosts, which needs sctp://"),
        ({"address": "tcp://a..b"}, "not of the form"),
        ({"address": "tcp://a:0"}, "needs a port from 1"),
        ({"address": "tcp://a:65536"}, "port above 65535"),
        ({"local_address": ":3001"}, "local_address ':3001' is not of the form"),
        ({"local_address": "a", "listen": True}, "a listener binds to address"),
        ({"accept_from": ["192.0.2.0/24"]}, "needs listen = true"),
        ({"accept_from": ["stp"], "listen": True}, "accept_from: 'stp'"),
        ({"nodes": {"b": {"local_address": "a:x"}}}, "nodes.b: local_address"),
        ({"nodes": {"b": {"priority": 1}}}, "unknown field `priority`"),
        ({"sctp": {"rto_max_ms": 100}}, "between rto_min_ms and rto_max_ms"),
        ({"routing_context": [1, -1]}, "routing_context"),
    ],
)
def test_a_wrong_setting_is_named(settings, complaint):
    with pytest.raises(msgspec.ValidationError, match=complaint):
        load(**settings)


def test_a_node_sees_its_own_overrides_under_the_common_name():
    options = load(asp_identifier=9, nodes={"a": {"address": "sctp://near", "asp_identifier": 0}})
    a, b = options.for_node("a"), options.for_node("b")
    assert (a.name, a.address, a.asp_identifier) == ("sctp://stp:2905", "sctp://near", 0)
    assert (b.name, b.address, b.asp_identifier) == ("sctp://stp:2905", "sctp://stp:2905", 9)
