"""The primitives of Q.771, as an application reaches them."""

import pytest
from pyasn1.type import univ

from tcap_cluster import (
    Abort,
    AbortCause,
    Address,
    Begin,
    Cancel,
    Continue,
    End,
    Idle,
    Invoke,
    LimitError,
    Notice,
    Operation,
    OperationError,
    Problem,
    QualityOfService,
    Reject,
    RejectSource,
    Result,
    ReturnCause,
    ReturnError,
    Timer,
    Unidirectional,
    encode_integer,
)
from tcap_instance.tcap.ansi import ANSI

CONTEXT, OTHER_CONTEXT = "0.4.0.0.1.0.19.2", "0.4.0.0.1.0.19.1"
EXTERNAL = bytes.fromhex("280806022a03a0020500")
DOUBLE = Operation(7, argument=univ.Integer, result=univ.Integer, timeout_ms=100)


@pytest.fixture
def seen(app):
    indications = []
    app.after_input(lambda dialogue: indications.extend(dialogue.indications))
    return indications


def on_begin(app, action):
    app.on(Begin)(lambda dialogue, begin: action(dialogue))


def test_indications_come_in_order_with_their_dialogue_portion(app, run, seen):
    on_begin(app, lambda dialogue: dialogue.invoke("1.2.3"))
    peer = run(app).dialogue(context=CONTEXT, user_information=[EXTERNAL])
    (invoke,) = peer.send().components
    peer.send(Invoke(5, 9, linked_id=invoke.invoke_id), Result(invoke.invoke_id, last=False))
    peer.error(invoke, "1.2.4", end=True)
    assert [type(each) for each in seen] == [Begin, Continue, Invoke, Result, End, ReturnError]
    assert (seen[0].context, seen[0].user_information) == (CONTEXT, (EXTERNAL,))
    assert (seen[-1].code, seen[-1].operation) == ("1.2.4", "1.2.3")


def test_the_first_answer_may_change_context_and_address(app, run):
    @app.on(Begin)
    def answer(dialogue, begin):
        dialogue.context = OTHER_CONTEXT
        dialogue.local_address = Address(ssn=8, digits="4477")
        dialogue.attach([EXTERNAL])

    app.operation(1)(lambda dialogue, invoke: b"")
    peer = run(app).dialogue(context=CONTEXT)
    first, second = peer.send(), peer.invoke(1)
    assert (first.context, first.user_information) == (OTHER_CONTEXT, (EXTERNAL,))
    assert (second.context, second.user_information) == (None, ())
    assert first.calling.digits == second.calling.digits == "4477"


@pytest.mark.parametrize(
    ("action", "sent"),
    [
        (lambda dialogue: dialogue.end(), [("end", None)]),
        (lambda dialogue: dialogue.end(prearranged=True), []),
        (lambda dialogue: dialogue.abort(silent=True), []),
        (lambda dialogue: dialogue.refuse(OTHER_CONTEXT), [("abort", "context_not_supported")]),
        (
            lambda dialogue: dialogue.abort(AbortCause.RESOURCE_LIMITATION),
            [("abort", "resource_limitation")],
        ),
    ],
)
def test_ways_to_end(app, run, action, sent):
    on_begin(app, action)
    harness = run(app)
    harness.dialogue(context=CONTEXT).send()
    assert [(each.kind, each.abort_cause) for each in harness.received] == sent
    assert harness.open_dialogues == 0


def test_a_result_in_segments_leaves_in_order_on_one_link(app, run):
    @app.operation(1)
    def segments(dialogue, invoke):
        for number in range(2):
            dialogue.result(invoke, encode_integer(number), last=False)
            dialogue.send()
        dialogue.end()
        return encode_integer(2)

    harness = run(app)
    links = set()
    for _ in range(8):
        peer = harness.dialogue()
        peer.invoke(1)
        assert [each.components[0].last for each in peer.received] == [False, False, True]
        assert len({each.quality.sls for each in peer.received}) == 1
        links.add(peer.received[0].quality.sls)
    assert len(links) > 1


def test_held_components_survive_a_takeover(app, run):
    @app.operation(1)
    def later(dialogue, invoke):
        dialogue.result(invoke)
        dialogue.context = OTHER_CONTEXT
        dialogue.hold()
        dialogue.set_timer("go", 50)

    harness = run(app)
    assert harness.dialogue(context=CONTEXT).invoke(1) is None
    harness.fail_over()
    harness.advance(50)
    (reply,) = harness.received
    assert (reply.components, reply.context) == ([Result(1)], OTHER_CONTEXT)


def test_an_invocation_can_be_cancelled_or_given_more_time(app, run, seen):
    on_begin(app, lambda dialogue: [dialogue.invoke(code, timeout_ms=100) for code in (11, 12)])
    app.operation(1)(lambda dialogue, invoke: dialogue.cancel(1) or dialogue.reset_timer(2))
    harness = run(app)
    peer = harness.dialogue()
    peer.send()
    harness.advance(60)
    peer.invoke(1)
    harness.advance(99)
    assert not isinstance(seen[-1], Cancel)
    harness.advance(1000)
    assert [each.operation for each in seen if isinstance(each, Cancel)] == [12]


def test_the_peers_abort_is_indicated(app, run, seen):
    harness = run(app)
    peer = harness.dialogue(context=CONTEXT)
    peer.send()
    assert peer.abort() is None
    assert (seen[-1].cause, seen[-1].local, harness.open_dialogues) == (AbortCause.USER, False, 0)


def test_unidirectional_both_ways(app, run, seen):
    @app.on(Begin)
    def notify(dialogue, begin):
        notice = dialogue.open(dialogue.remote_address)
        notice.invoke(3, operation_class=4)
        notice.send_unidirectional()
        dialogue.end(prearranged=True)

    harness = run(app)
    harness.dialogue().send()
    (sent,) = harness.received
    assert sent.kind == "unidirectional"
    assert harness.deliver(sent.data) == []
    assert [type(each) for each in seen[-2:]] == [Unidirectional, Invoke]
    assert harness.open_dialogues == 0


def test_quality_by_dialogue_and_by_message(app, run):
    @app.on(Begin)
    def answer(dialogue, begin):
        dialogue.quality = QualityOfService(priority=2, sls=9)
        dialogue.send(quality=QualityOfService(in_sequence=False))

    app.operation(1)(lambda dialogue, invoke: b"")
    peer = run(app, settings="sccp.quality.return_on_error = false").dialogue()
    common = {"return_on_error": False, "priority": 2, "sls": 9}
    assert peer.send().quality == QualityOfService(in_sequence=False, **common)
    assert peer.invoke(1).quality == QualityOfService(in_sequence=True, **common)


def test_a_message_without_a_route_gives_a_notice(app, run, seen):
    on_begin(app, lambda dialogue: dialogue.open(Address(ssn=6, digits="1234")))
    harness = run(app, settings="sccp.routes = []")
    harness.dialogue().send()
    assert isinstance(seen[-1], Notice)
    assert seen[-1].cause is ReturnCause.NO_TRANSLATION_FOR_ADDRESS
    assert "undeliverable" in harness.events


def test_ansi_permission_national_codes_and_security(app, run, seen):
    @app.on(Begin)
    def answer(dialogue, begin):
        dialogue.invoke(0x0301, national=True, last=False)
        dialogue.attach(security=5)
        dialogue.send(permission=False)

    peer = run(app, settings='tcap.variant = "ansi"').dialogue(context=7)
    message = ANSI.decode(peer.send().data)
    assert (seen[0].context, message.permission, message.portion.security) == (7, False, 5)
    assert (message.components[0].national, message.components[0].last) == (True, False)


def test_an_idle_dialogue_is_aborted_after_its_own_timeout(app, run, seen):
    on_begin(app, lambda dialogue: setattr(dialogue, "idle_timeout_ms", 900))
    harness = run(app)
    peer = harness.dialogue()
    peer.send()
    harness.advance(899)
    harness.fail_over()
    assert harness.open_dialogues == 1
    harness.advance(1)
    assert (peer.received[-1].kind, harness.open_dialogues) == ("abort", 0)
    assert (type(seen[-1]), seen[-1].cause) == (Abort, AbortCause.IDLE_TIMEOUT)


def test_an_idle_dialogue_can_be_warned_instead(app, run, seen):
    harness = run(app, settings="tcap = {idle_timeout_ms = 100, abort_on_idle = false}")
    harness.dialogue().send()
    harness.advance(250)
    assert [type(each) for each in seen] == [Begin, Idle, Idle]
    assert harness.open_dialogues == 1


def test_mass_expiry_is_paced_and_delays_no_other_timer(app, run, seen):
    @app.operation(1)
    def urgent(dialogue, invoke):
        dialogue.set_timer("urgent", 100)
        dialogue.idle_timeout_ms = 120

    harness = run(app, settings="tcap.idle_timeout_ms = 100\nlimits.idle_timeouts_per_tick = 4")
    for _ in range(10):
        harness.dialogue().send()
    harness.dialogue().invoke(1)
    harness.advance(100)
    assert harness.open_dialogues == 7
    assert any(isinstance(each, Timer) for each in seen)
    harness.advance(40)
    assert harness.open_dialogues == 0
    assert "expiry_deferred" in harness.events


def test_a_timer_that_ties_with_the_idle_timeout_comes_first_under_its_own_key(app, run):
    inputs = []
    on_begin(app, lambda dialogue: dialogue.set_timer("tie", 100))
    app.after_input(lambda dialogue: inputs.append((dialogue.key, type(*dialogue.indications))))
    harness = run(app, settings="tcap.idle_timeout_ms = 100")
    harness.dialogue().send()
    harness.advance(200)
    assert [kind for _, kind in inputs] == [Begin, Timer, Abort]
    assert len({key for key, _ in inputs}) == 3


def test_dialogues_opened_in_one_step_count_against_the_limit(app, run):
    on_begin(app, lambda dialogue: [dialogue.open(dialogue.remote_address) for _ in range(3)])
    with pytest.raises(LimitError, match="max_outgoing_dialogues"):
        run(app, settings="limits.max_outgoing_dialogues = 2").dialogue().send()


def test_past_a_limit_the_peer_is_aborted_and_the_caller_told(app, run):
    @app.on(Begin)
    def overreach(dialogue, begin):
        for request in (
            lambda: dialogue.open(Address(ssn=6, point_code=1)),
            lambda: dialogue.set_timer("one", 5),
            lambda: dialogue.invoke(1, b"\x04\x82\x10\x00" + bytes(4096)),
        ):
            with pytest.raises(LimitError):
                request()

    limits = "limits = {max_incoming_dialogues = 1, max_outgoing_dialogues = 0, max_timers = 0}"
    harness = run(app, settings=limits)
    first = harness.dialogue()
    assert first.send().kind == "continue"
    harness.fail_over()
    assert harness.dialogue().send().abort_cause is AbortCause.RESOURCE_LIMITATION
    first.end()
    assert harness.dialogue().send().kind == "continue"


@pytest.mark.parametrize("is_async", [False, True])
def test_a_typed_handler_gets_and_returns_values(app, run, is_async):
    def double(dialogue, invoke, number):
        if number < 0:
            raise OperationError(34, univ.Null(""))
        return int(number) * 2

    async def double_later(dialogue, invoke, number):
        return double(dialogue, invoke, number)

    app.operation(DOUBLE)(double_later if is_async else double)
    peer = run(app).dialogue()
    assert DOUBLE.decode_result(peer.invoke(DOUBLE, 21).components[0].parameter) == 42
    assert peer.invoke(DOUBLE, -1).components == [ReturnError(2, 34, b"\x05\x00")]
    assert peer.invoke(DOUBLE, b"\x05\x00").components[0].problem is Problem.MISTYPED_ARGUMENT


def test_a_typed_result_is_decoded_or_rejected(app, run):
    values, rejects = [], []
    on_begin(app, lambda dialogue: [dialogue.invoke(DOUBLE, number) for number in (1, 2)])
    app.result(DOUBLE)(lambda dialogue, result, value: values.append(int(value)))
    app.on(Reject)(lambda dialogue, reject: rejects.append((reject.source, reject.operation)))
    peer = run(app).dialogue()
    first, second = peer.send().components
    assert peer.result(first, univ.Integer(2)) is None
    assert peer.result(second, b"\x05\x00").components[0].problem is Problem.MISTYPED_RESULT
    assert (values, rejects) == ([2], [(RejectSource.LOCAL, 7)])
