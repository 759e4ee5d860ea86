"""ITU dialogue control (Q.774 3.2.1.2, 3.2.2.1, 3.2.3)."""

import pytest

from tcap_instance.tcap.causes import AbortCause
from tcap_instance.tcap.dialogue import ACTIVE, CLOSED
from tcap_instance.tcap.errors import RequestError
from tcap_instance.tcap.events import TcapEvent
from tcap_instance.tcap.model import ABORT, BEGIN, CONTINUE, END, NOTHING, UNIDIRECTIONAL, Portion
from tcap_instance.tcap.record import pack
from tests.instance.tcap.wire import (
    CONTEXT,
    EXTERNAL,
    ITU_WIRE,
    OTHER_CONTEXT,
    OTHER_CONTEXT_OCTETS,
    OURS,
    THEIRS,
    aare,
    aarq,
    abrt,
    audt,
    dialogue_portion,
    octets,
    tlv,
)

wire = ITU_WIRE
INFORMATION = (EXTERNAL,)
VERSION_2 = "80 02 06 40"
USER, PROVIDER = 0, 1
FROM_PROVIDER = 0xA2

BROKEN_PORTIONS = {
    "empty": tlv(0x6B),
    "not an EXTERNAL": tlv(0x6B, "30 00"),
    "no encoding": tlv(0x6B, tlv(0x28, "06 07 00118605010101")),
    "no APDU": dialogue_portion(b""),
    "RLRQ": dialogue_portion(tlv(0x62)),
    "no context": dialogue_portion(tlv(0x60, "80 02 07 80")),
    "broken context": aarq(context="04 81"),
    "broken version": aarq(version="80 00"),
    "broken information": aarq(information=["04 00"]),
    "overrun": dialogue_portion(octets("60 09 a1")),
    "undefined result": aare(result=2),
    "undefined source": aare(source=0xA3),
}


def proposed(itu):
    itu.receive(wire.begin(THEIRS, portion=aarq()))


def proposing(itu):
    itu.begin(itu.now, Portion(CONTEXT))


def negotiated(itu):
    proposed(itu)
    itu.continue_(itu.now)


class TestValid:
    def test_proposes_a_context(self, itu):
        """Table 3, TC-BEGIN"""
        sent = itu.begin(itu.now, Portion(CONTEXT, INFORMATION))
        assert sent == wire.begin(OURS, portion=aarq(information=INFORMATION))
        assert itu.receive(wire.continue_(THEIRS, OURS, portion=aare())).indication == CONTINUE
        assert itu.sends()

    def test_accepts_a_context_in_the_first_continue_only(self, itu):
        """Table 3, note 1"""
        outcome = itu.receive(wire.begin(THEIRS, portion=aarq(information=INFORMATION * 2)))
        assert outcome.message.portion.user_information == INFORMATION * 2
        assert (outcome.indication, itu.context) == (BEGIN, CONTEXT)
        assert itu.continue_(itu.now) == wire.continue_(OURS, THEIRS, portion=aare())
        assert itu.end() == wire.end(THEIRS)

    def test_accepts_a_context_in_an_end(self, itu):
        """Table 3, note 2"""
        proposed(itu)
        sent = itu.end(Portion(user_information=INFORMATION))
        assert sent == wire.end(THEIRS, portion=aare(information=INFORMATION))

    def test_offers_another_context(self, itu):
        """3.2.1.2, dialogue confirmation"""
        proposed(itu)
        sent = itu.continue_(itu.now, Portion(OTHER_CONTEXT))
        assert sent == wire.continue_(OURS, THEIRS, portion=aare(OTHER_CONTEXT_OCTETS))
        assert itu.context == OTHER_CONTEXT

    def test_is_offered_another_context(self, itu):
        """3.2.1.2, dialogue confirmation: null and no-reason-given are the same."""
        proposing(itu)
        outcome = itu.receive(wire.end(OURS, portion=aare(OTHER_CONTEXT_OCTETS, diagnostic=1)))
        assert (outcome.indication, itu.context) == (END, OTHER_CONTEXT)

    @pytest.mark.parametrize(
        ("cause", "diagnostic"),
        [(AbortCause.CONTEXT_NOT_SUPPORTED, 2), (AbortCause.DIALOGUE_REFUSED, 1)],
    )
    def test_refusal_either_way(self, itu, cause, diagnostic):
        """Table 3, note 3; 3.2.1.2, dialogue end"""
        refusal = aare(
            OTHER_CONTEXT_OCTETS, result=1, diagnostic=diagnostic, information=INFORMATION
        )
        proposed(itu)
        assert itu.abort(cause, Portion(OTHER_CONTEXT, INFORMATION)) == wire.abort(THEIRS, refusal)
        proposing(itu.configure())
        abort = itu.receive(wire.abort(OURS, refusal)).aborted
        assert (abort.cause, abort.by_user) == (cause, True)
        assert (abort.context, abort.user_information) == (OTHER_CONTEXT, INFORMATION)

    def test_a_refusal_names_the_proposed_context_by_default(self, itu):
        """3.2.1.2, dialogue end"""
        proposed(itu)
        sent = itu.abort(AbortCause.CONTEXT_NOT_SUPPORTED)
        assert sent == wire.abort(THEIRS, aare(result=1, diagnostic=2))

    def test_a_refusal_once_established_is_a_plain_abort(self, itu):
        """Table 3, note 3"""
        negotiated(itu)
        assert itu.abort(AbortCause.CONTEXT_NOT_SUPPORTED) == wire.abort(THEIRS, abrt(USER))

    @pytest.mark.parametrize("enter", [proposed, negotiated])
    def test_sends_a_user_abort(self, itu, enter):
        """3.2.2.1"""
        enter(itu)
        sent = itu.abort(portion=Portion(user_information=INFORMATION))
        assert sent == wire.abort(THEIRS, abrt(USER, INFORMATION))

    @pytest.mark.parametrize("enter", [proposing, negotiated])
    def test_receives_a_user_abort(self, itu, enter):
        """3.2.2.1"""
        enter(itu)
        abort = itu.receive(wire.abort(OURS, abrt(USER, INFORMATION))).aborted
        assert (abort.cause, abort.user_information) == (AbortCause.USER, INFORMATION)

    def test_user_information_once_established(self, itu):
        """3.2.1.2, dialogue continuation: a user-defined abstract syntax"""
        negotiated(itu)
        portion = tlv(0x6B, EXTERNAL)
        sent = itu.continue_(itu.now, Portion(user_information=INFORMATION))
        assert sent == wire.continue_(OURS, THEIRS, portion=portion)
        outcome = itu.receive(wire.continue_(THEIRS, OURS, portion=portion))
        assert (outcome.message.portion.user_information, itu.state) == (INFORMATION, ACTIVE)

    def test_unidirectional_either_way(self, itu):
        """Table 3, TC-UNI"""
        message = wire.unidirectional(wire.invoke(1), portion=audt(information=INFORMATION))
        itu.invoke(7, b"", itu.now, operation_class=4)
        assert itu.unidirectional(Portion(CONTEXT, INFORMATION)) == message
        assert (itu.configure().receive(message).indication, itu.context) == (
            UNIDIRECTIONAL,
            CONTEXT,
        )


class TestCompatibility:
    """3.2.3"""

    def test_no_common_version_is_refused(self, itu):
        outcome = itu.receive(wire.begin(THEIRS, wire.invoke(1), portion=aarq(version=VERSION_2)))
        refusal = aare(result=1, source=FROM_PROVIDER, diagnostic=2)
        assert outcome.reply == wire.abort(THEIRS, refusal)
        assert (outcome.indication, outcome.components, itu.state) == (NOTHING, [], CLOSED)

    def test_is_refused_for_no_common_version(self, itu):
        proposing(itu)
        refusal = aare(result=1, source=FROM_PROVIDER, diagnostic=2)
        abort = itu.receive(wire.abort(OURS, refusal)).aborted
        assert (abort.cause, abort.by_user) == (AbortCause.NO_COMMON_DIALOGUE_PORTION, False)

    def test_version_1_among_others_is_enough(self, itu):
        itu.receive(wire.begin(THEIRS, portion=aarq(version="80 02 06 c0")))
        assert itu.end() == wire.end(THEIRS, portion=aare())

    def test_a_1988_peer_refuses_the_dialogue_portion(self, itu):
        proposing(itu)
        cause = AbortCause.INCORRECT_TRANSACTION_PORTION
        assert itu.receive(wire.p_abort(OURS, cause)).aborted.cause is cause

    @pytest.mark.parametrize("information", [EXTERNAL, octets("0a 01 02")])
    def test_user_abort_information_of_1988(self, itu, information):
        sent = itu.establish().abort(portion=Portion(user_information=(information,)))
        assert sent == wire.abort(THEIRS, tlv(0x6B, information))
        abort = (
            itu.configure().establish().receive(wire.abort(OURS, tlv(0x6B, information))).aborted
        )
        assert (abort.cause, abort.user_information) == (AbortCause.USER, (information,))


def assert_abnormal(itu, message, answered):
    """3.2.2.1: the user gets a P-Abort, the peer an ABRT, and the components are discarded."""
    outcome = itu.receive(message)
    assert (outcome.indication, outcome.components, itu.state) == (ABORT, [], CLOSED)
    assert (outcome.aborted.cause, outcome.aborted.local) == (AbortCause.ABNORMAL_DIALOGUE, True)
    assert outcome.reply == (wire.abort(THEIRS, abrt(PROVIDER)) if answered else b"")


class TestInvalid:
    """3.2.2.1"""

    @pytest.mark.parametrize("name", BROKEN_PORTIONS)
    def test_in_a_begin(self, itu, name):
        outcome = itu.receive(wire.begin(THEIRS, wire.invoke(1), portion=BROKEN_PORTIONS[name]))
        assert (outcome.indication, outcome.components, itu.state) == (NOTHING, [], CLOSED)
        assert outcome.reply == wire.abort(THEIRS, abrt(PROVIDER))
        assert itu.events == [TcapEvent.ABNORMAL_DIALOGUE]

    @pytest.mark.parametrize("name", BROKEN_PORTIONS)
    def test_in_the_first_continue(self, itu, name):
        proposing(itu)
        message = wire.continue_(THEIRS, OURS, wire.invoke(1), portion=BROKEN_PORTIONS[name])
        assert_abnormal(itu, message, answered=True)

    def test_in_an_abort(self, itu):
        negotiated(itu)
        assert_abnormal(itu, wire.abort(OURS, abrt(source=2)), answered=False)

    @pytest.mark.parametrize("portion", [aarq(), audt(VERSION_2), BROKEN_PORTIONS["empty"]])
    def test_in_a_unidirectional(self, itu, portion):
        outcome = itu.receive(wire.unidirectional(wire.invoke(1), portion=portion))
        assert (outcome.indication, outcome.components, outcome.reply) == (NOTHING, [], b"")


INOPPORTUNE = {
    "no AARE": (proposing, b""),
    "AARQ for AARE": (proposing, aarq()),
    "ABRT for AARE": (proposing, abrt(USER)),
    "refusal outside an Abort": (proposing, aare(result=1, diagnostic=2)),
    "AARE of another version": (proposing, aare(version=VERSION_2)),
    "AARE unasked": (lambda itu: itu.begin(itu.now), aare()),
    "AARE once established": (negotiated, aare()),
    "AARQ once established": (negotiated, aarq()),
    "information in a 1988 dialogue": (lambda itu: itu.establish(), tlv(0x6B, EXTERNAL)),
}


class TestInopportune:
    """3.2.2.1"""

    @pytest.mark.parametrize("name", INOPPORTUNE)
    def test_in_a_continue_and_in_an_end(self, itu, name):
        enter, portion = INOPPORTUNE[name]
        enter(itu)
        assert_abnormal(itu, wire.continue_(THEIRS, OURS, wire.invoke(1), portion=portion), True)
        enter(itu.configure())
        assert_abnormal(itu, wire.end(OURS, wire.invoke(1), portion=portion), False)

    @pytest.mark.parametrize("portion", [aare(), abrt(USER), audt(), tlv(0x6B, EXTERNAL)])
    def test_in_a_begin(self, itu, portion):
        outcome = itu.receive(wire.begin(THEIRS, portion=portion))
        assert (outcome.indication, outcome.reply) == (NOTHING, wire.abort(THEIRS, abrt(PROVIDER)))

    @pytest.mark.parametrize(
        ("enter", "portion"), [(proposing, aare()), (negotiated, aare(result=1, diagnostic=2))]
    )
    def test_in_an_abort(self, itu, enter, portion):
        enter(itu)
        assert_abnormal(itu, wire.abort(OURS, portion), answered=False)

    def test_the_peers_stack_finds_the_dialogue_abnormal(self, itu):
        negotiated(itu)
        abort = itu.receive(wire.abort(OURS, abrt(PROVIDER))).aborted
        assert (abort.cause, abort.local) == (AbortCause.ABNORMAL_DIALOGUE, False)

    @pytest.mark.parametrize(
        ("enter", "portion", "complaint"),
        [
            (lambda itu: itu.establish(), Portion(CONTEXT), "without an application context"),
            (lambda itu: itu.establish(), Portion(None, INFORMATION), "needs a dialogue with"),
            (negotiated, Portion(OTHER_CONTEXT), "is fixed"),
            (negotiated, Portion(None, INFORMATION * 2), "room for one item"),
            (proposed, Portion("1.x"), "not a dotted object identifier"),
            (proposed, Portion(5), "dotted object identifier"),
            (proposed, Portion(None, (b"\x04\x00",)), "must be an EXTERNAL"),
            (proposed, Portion(security=1), "belong to ANSI"),
        ],
    )
    def test_a_request_that_the_rules_forbid_changes_nothing(self, itu, enter, portion, complaint):
        enter(itu)
        itu.invoke(7, b"", itu.now)
        before = pack(itu.dialogue)
        with pytest.raises(RequestError, match=complaint):
            itu.continue_(itu.now, portion)
        assert pack(itu.dialogue) == before
