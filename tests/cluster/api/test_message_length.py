"""The longest message is TCAP's limit, or less if SCCP carries less between the two addresses."""

import pytest

from tcap_cluster import Address, Invoke, LimitError, Problem, Reject, Result
from tests.instance.tcap.wire import tlv

TITLE = Address(ssn=6, digits="447700900123456")
ENVELOPE_OCTETS_MAX = 40

# Q.713 4.10 and 4.18: a UDT of 268 octets has 8 of its own, and the last pointer of a segment
# reaches over 251. The harness's addresses have 4 octets each, and the title has 13.
LIMITS = [
    ("", None, 16 * (251 - 8)),
    ("", TITLE, 16 * (251 - 17)),
    ("sccp.max_message_octets = 100", None, 16 * (100 - 17 - 8)),
    ('sccp.long_messages = "refuse"', None, 268 - 8 - 8),
    ('sccp.long_messages = "ludt"\ntcap.max_message_octets = 9000', None, 3952),
    ("tcap.max_message_octets = 500", None, 500),
]


def fill(dialogue, invoke, most):
    """Answer with the longest result that is not refused."""
    for size in range(most, most - ENVELOPE_OCTETS_MAX, -1):
        try:
            dialogue.result(invoke, tlv(0x04, bytes(size)))
        except LimitError as error:
            assert f"over the limit of {most}" in str(error)
        else:
            return


@pytest.mark.parametrize("variant", ["itu", "ansi"])
@pytest.mark.parametrize(("settings", "calling", "most"), LIMITS)
def test_one_octet_more_is_refused_with_the_dialogue_intact(
    app, run, variant, settings, calling, most
):
    app.operation(1)(lambda dialogue, invoke: fill(dialogue, invoke, most))
    harness = run(app, settings=f'tcap.variant = "{variant}"\n{settings}')
    peer = harness.dialogue(calling=calling)
    for _ in ("begin", "continue"):
        assert len(peer.invoke(1).data) == most
    assert set(harness.events) == {"message_too_long"}


@pytest.mark.parametrize(("settings", "calling", "most"), LIMITS)
def test_a_stored_reject_that_does_not_fit_goes_in_the_next_message(
    app, run, settings, calling, most
):
    app.operation(1)(lambda dialogue, invoke: fill(dialogue, invoke, most))
    peer = run(app, settings=settings).dialogue(calling=calling)
    (reject,) = peer.send(Result(9), Invoke(1, 1)).components
    assert (type(reject), reject.problem) == (Reject, Problem.RESULT_UNRECOGNIZED_INVOKE_ID)
    assert [len(each.data) for each in peer.received[:-1]] == [most]


def test_the_caller_of_a_request_that_is_too_long_is_told(app, run):
    harness = run(app)
    call = harness.start(app.call, Address(ssn=6, point_code=1), 1, tlv(0x04, bytes(3900)))
    with pytest.raises(LimitError, match="over the limit of 3888"):
        call.result(0)
    assert (harness.sent, harness.open_dialogues) == ([], 0)
