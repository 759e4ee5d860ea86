import pytest

from examples.common import gsm_map
from examples.common.coding import pack_number
from examples.common.gsm_map import SEND_ROUTING_INFO_FOR_SM, RoutingInfoForSmArg
from examples.common.gsm_map import SHORT_MESSAGE_GATEWAY_V2 as V2
from examples.common.gsm_map import SHORT_MESSAGE_GATEWAY_V3 as V3
from examples.hlr import client
from examples.hlr.app import app
from tcap_cluster import AbortCause, Problem, ReturnError
from tcap_cluster.testing import Harness
from tests.examples.captured import dissect, openings


@pytest.fixture
def harness():
    with Harness(app, ssn=6) as harness:
        yield harness


def ask(harness, msisdn, context=V3):
    query = RoutingInfoForSmArg.of(
        msisdn=pack_number(msisdn), priority=True, service_centre=pack_number("1")
    )
    return harness.dialogue(context=context).invoke(SEND_ROUTING_INFO_FOR_SM, query)


def test_tshark_reads_the_answer(harness, tmp_path):
    assert ask(harness, "447700900102").kind == "end"
    assert dissect(harness, tmp_path, "e212.imsi", "e164.msisdn") == [
        ("001010000000102", "447700900902")
    ]


@pytest.mark.parametrize(
    ("msisdn", "context", "error"),
    [("447700900999", V3, 1), ("447700900103", V3, 6), ("447700900103", V2, 27)],
)
def test_errors(harness, msisdn, context, error):
    answer = ask(harness, msisdn, context)
    assert (answer.kind, answer.components) == ("end", [ReturnError(1, error)])


def test_another_context_is_refused(harness):
    answer = ask(harness, "447700900101", gsm_map.NETWORK_USSD_V2)
    assert (answer.abort_cause, answer.context) == (AbortCause.CONTEXT_NOT_SUPPORTED, V3)
    assert ask(harness, "447700900101", None).abort_cause is AbortCause.USER


def test_a_mistyped_query_is_rejected(harness):
    answer = harness.dialogue(context=V3).invoke(45, b"\x02\x01\x00")
    assert answer.components[0].problem is Problem.MISTYPED_ARGUMENT


def test_a_query_from_a_later_release_is_served(harness):
    # Fields [17] and [40], which the example's type does not name, follow the service centre.
    query = bytes.fromhex("3017 800791447700091010 8101ff 82029101 9101aa 9f280100")
    answer = harness.dialogue(context=V3).invoke(45, query)
    assert SEND_ROUTING_INFO_FOR_SM.decode_result(answer.components[0].parameter)["imsi"].isValue


def test_real_queries_are_understood(harness, corpus):
    answers = [harness.deliver(begin)[0].components for begin in openings(corpus, 45)]
    assert answers == [[ReturnError(1, gsm_map.UNKNOWN_SUBSCRIBER)]] * 2


def test_the_client_reads_what_the_hlr_says(harness):
    with Harness(client.app) as centre:
        located = centre.start(client.locate, "447700900101")
        [begin], [hlr] = centre.received, centre.opened
        assert begin.called.digits == "447700900101"
        [answer] = harness.deliver(begin.data)
        hlr.send(*answer.components, end=True)
        assert located.result(0) == "IMSI 001010000000101, at MSC 447700900901"
