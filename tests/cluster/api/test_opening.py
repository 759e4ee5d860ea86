"""Dialogues that the application opens, and what it runs beside its handlers."""

from functools import partial

import pytest
import trio
from pyasn1.type import univ

from tcap_cluster import (
    Aborted,
    Address,
    CallError,
    Operation,
    OperationError,
    OperatorError,
    Problem,
    Rejected,
    Result,
    Signal,
    TimedOut,
    Unavailable,
    Undelivered,
)
from tcap_cluster.testing import Harness

HLR = Address(ssn=6, digits="447700900123")
DOUBLE = Operation(7, argument=univ.Integer, result=univ.Integer, timeout_ms=100)


def call(app, harness, operation=DOUBLE, argument=21):
    outcome = harness.start(partial(app.call, HLR, operation, argument, context="1.2.3"))
    peer = harness.opened[-1]
    return outcome, peer, peer.received[0].components[0]


@pytest.mark.parametrize("end", [False, True])
def test_a_call_gives_the_typed_result_and_leaves_nothing_open(app, run, end):
    harness = run(app)
    outcome, peer, invoke = call(app, harness)
    assert (peer.received[0].called.digits, invoke.parameter) == (HLR.digits, b"\x02\x01\x15")
    assert not outcome.done()
    peer.result(invoke, univ.Integer(42), end=end)
    assert (outcome.result(0), harness.open_dialogues) == (42, 0)
    assert [each.kind for each in peer.received] == ["begin"] + ["end"] * (not end)


@pytest.mark.parametrize(
    ("answer", "expected", "text"),
    [
        (lambda peer, invoke: peer.error(invoke, 27, end=True), OperationError, "error 27"),
        (lambda peer, invoke: peer.reject(invoke, Problem.MISTYPED_ARGUMENT), Rejected, "argument"),
        (lambda peer, invoke: peer.result(invoke, b"\x05\x00"), Rejected, "mistyped_result"),
        (lambda peer, invoke: peer.result(invoke, b"\x05\x00", last=False), CallError, "segments"),
        (lambda peer, invoke: peer.abort(), Aborted, "user"),
        (lambda peer, invoke: peer.end(), CallError, "without an answer"),
        (lambda peer, invoke: peer.invoke(1), TimedOut, "no answer in time"),
    ],
)
def test_a_call_raises_by_what_went_wrong(app, run, answer, expected, text):
    harness = run(app)
    outcome, peer, invoke = call(app, harness)
    answer(peer, invoke)
    harness.advance(100)
    assert type(outcome.exception(0)) is expected
    assert text in str(outcome.exception(0))
    assert harness.open_dialogues == 0


@pytest.mark.parametrize(("operation_class", "wait_ms"), [(2, 100), (4, 0)])
def test_silence_is_success_in_classes_2_and_4(app, run, operation_class, wait_ms):
    harness = run(app)
    operation = Operation(7, operation_class=operation_class, timeout_ms=100)
    outcome, _, _ = call(app, harness, operation, None)
    harness.advance(wait_ms)
    assert (outcome.result(0), harness.open_dialogues) == (None, 0)


def test_a_call_with_no_route_fails_at_once(app, run):
    harness = run(app, settings="sccp.routes = []")
    assert isinstance(harness.start(app.call, HLR, 1).exception(0), Undelivered)
    assert harness.open_dialogues == 0


def test_a_call_whose_range_moves_is_told_and_its_dialogue_ends(app, run):
    app.on(Result)(lambda dialogue, result: pytest.fail("a call's result reached the handlers"))
    harness = run(app)
    outcome, peer, invoke = call(app, harness)
    harness.fail_over()
    assert isinstance(outcome.exception(0), Unavailable)
    assert peer.result(invoke, univ.Integer(42)).kind == "end"


def test_an_async_handler_can_call(app, run):
    @app.operation(1)
    async def ask(dialogue, invoke):
        return await app.call(HLR, 2, invoke.parameter)

    harness = run(app)
    peer = harness.dialogue()
    peer.invoke(1, b"\x05\x00")
    (hlr,) = harness.opened
    hlr.result(hlr.received[0].components[0], b"\x02\x01\x07", end=True)
    assert peer.received[0].components == [Result(1, 1, b"\x02\x01\x07")]


def test_a_background_task_opens_a_dialogue_for_the_handlers(app, run):
    results = []
    app.on(Result)(lambda dialogue, result: results.append((dialogue.state, dialogue.initiator)))

    @app.background
    async def poll():
        async with app.open() as dialogue:
            dialogue.state["why"] = "poll"
            dialogue.invoke(1)

    harness = run(app, settings='sccp.remote_address = {ssn = 7, digits = "99"}')
    harness.fail_over()
    (peer,) = harness.opened
    peer.result(peer.received[0].components[0], end=True)
    assert (peer.received[0].called.ssn, results) == (7, [({"why": "poll"}, True)])


def test_a_dialogue_is_not_opened_if_its_range_moves_meanwhile(app, run):
    async def dawdle():
        async with app.open(HLR):
            await trio.sleep(1)

    harness = run(app)
    outcome = harness.start(dawdle)
    harness.fail_over()
    harness.advance(1000)
    assert (type(outcome.exception(0)), harness.received) == (Unavailable, [])


def test_a_relay_is_atomic_across_takeovers(app, run):
    @app.operation(1)
    def forward(dialogue, invoke):
        dialogue.state["invoke"] = invoke.invoke_id
        dialogue.open(HLR).invoke(1, invoke.parameter)

    @app.on(Result)
    def pass_back(onward, result):
        onward.signal(onward.parent, "answer", result.parameter)

    @app.on(Signal)
    def answer(dialogue, signal):
        dialogue.result(dialogue.state["invoke"], signal.payload, code=1)
        dialogue.end()

    harness = run(app)
    peer = harness.dialogue()
    with harness.crash_before_commit():
        assert peer.invoke(1, b"\x05\x00") is None
    harness.fail_over()
    (hlr,) = harness.opened
    with harness.crash_before_commit():
        hlr.result(hlr.received[0].components[0], b"\x02\x01\x07", end=True)
    assert [each.components for each in peer.received] == [[Result(1, 1, b"\x02\x01\x07")]]
    assert harness.open_dialogues == 0


def test_a_signal_reaches_its_dialogue_or_the_undelivered_hook(app, run):
    lost = []
    app.on(Signal)(lambda dialogue, signal: dialogue.end())
    app.undelivered(lambda tid, signal: lost.append((tid, signal.name, signal.payload)))
    harness = run(app)
    peer = harness.dialogue()
    peer.send()

    async def twice():
        app.signal(peer.tid, "stop")
        app.signal(peer.tid, "late", b"x")

    harness.start(twice)
    assert (peer.received[-1].kind, lost) == ("end", [(peer.tid, "late", b"x")])


def test_a_lifespan_surrounds_the_tasks_and_a_failing_task_is_restarted(app):
    story = []

    @app.lifespan
    async def pool():
        story.append("up")
        yield
        await trio.lowlevel.checkpoint()
        story.append("down")

    @app.background
    async def flaky():
        story.append("task")
        raise ConnectionError

    with Harness(app, raise_errors=False) as harness:
        harness.advance(1000)
    assert story == ["up", "task", "task", "down"]
    assert harness.events == ["hook_failed"] * 2


def test_a_failing_start_up_is_one_line_for_the_operator(app):
    @app.lifespan
    async def pool():
        raise ConnectionError("no database\nat all")
        yield

    with pytest.raises(OperatorError, match="failed to start: ConnectionError: no database at all"):
        Harness(app)
