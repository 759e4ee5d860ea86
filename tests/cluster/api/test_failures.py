"""A handler that goes wrong harms its own dialogue, and nothing else."""

import sys

import pytest
import trio

from tcap_cluster import Address, Begin, Invoke, Result, Signal, Timer

ELSEWHERE = Address(ssn=6, point_code=1)
FAULTS = {
    "raises": lambda dialogue: 1 / 0,
    "exits": lambda dialogue: sys.exit(1),
    "unstorable": lambda dialogue: dialogue.state.update(lock=object()),
    "oversized": lambda dialogue: dialogue.state.update(blob=bytes(70_000)),
    "bad child": lambda dialogue: dialogue.open(ELSEWHERE).state.update(lock=object()),
}


@pytest.mark.parametrize("fault", FAULTS.values(), ids=FAULTS)
@pytest.mark.parametrize("is_async", [False, True])
@pytest.mark.parametrize("established", [False, True])
def test_half_made_effects_are_discarded(app, run, fault, is_async, established):
    leaked = []

    def broken(dialogue, invoke):
        dialogue.result(invoke)
        dialogue.send()
        dialogue.open(ELSEWHERE)
        dialogue.signal(bystander.tid, "hello")
        dialogue.after_commit(lambda: leaked.append("action"))
        fault(dialogue)

    async def broken_later(dialogue, invoke):
        broken(dialogue, invoke)

    app.operation(1)(broken_later if is_async else broken)
    app.operation(2)(lambda dialogue, invoke: b"")
    app.on(Signal)(lambda dialogue, signal: leaked.append("signal"))
    harness = run(app, raise_errors=False)
    bystander, victim = harness.dialogue(), harness.dialogue(context="1.2.3")
    bystander.send()
    if established:
        victim.send()
    victim.invoke(1)
    assert [each.kind for each in victim.received] == ["continue"] * established + ["abort"]
    assert (leaked, harness.opened, harness.open_dialogues) == ([], [], 1)
    assert harness.events == ["handler_failed"]
    assert bystander.invoke(2).components == [Result(1)]


def test_the_dialogue_can_be_kept_instead(app, run):
    @app.operation(1)
    def count(dialogue, invoke):
        dialogue.state["n"] = dialogue.state.get("n", 0) + 1
        dialogue.result(invoke, bytes([2, 1, dialogue.state["n"]]))
        assert not invoke.parameter

    harness = run(app, settings="tcap.abort_on_user_error = false", raise_errors=False)
    peer = harness.dialogue()
    peer.invoke(1)
    (stack_reject,) = peer.send(Invoke(9, 1, b"\x05\x00"), Result(3)).components
    assert stack_reject.invoke_id == 3
    assert peer.invoke(1).components[0].parameter == b"\x02\x01\x02"


def test_a_handler_is_bounded_in_time(app, run):
    @app.operation(1)
    async def hang(dialogue, invoke):
        await trio.sleep_forever()

    harness = run(app, settings="limits.handler_timeout_ms = 500", raise_errors=False)
    harness.dialogue().invoke(1)
    harness.advance(499)
    assert harness.received == []
    harness.advance(1)
    assert (harness.received[0].kind, harness.open_dialogues) == ("abort", 0)


def test_signals_that_never_stop_end_their_dialogue(app, run):
    for indication in (Begin, Signal):
        app.on(indication)(lambda dialogue, _: dialogue.signal(dialogue.tid, "again"))
    harness = run(app)
    assert harness.dialogue().send().kind == "abort"
    assert harness.events == ["input_overflow"]


def test_an_atomic_block_is_undone_as_a_whole(app, run):
    fired = []
    app.on(Timer)(lambda dialogue, timer: fired.append((timer.name, dict(dialogue.state))))

    @app.operation(1)
    def attempt(dialogue, invoke):
        dialogue.state["list"] = [1]
        dialogue.set_timer("kept", 10)
        dialogue.result(invoke)
        with pytest.raises(ZeroDivisionError), dialogue.atomic():
            dialogue.state["list"].append(2)
            dialogue.set_timer("undone", 5)
            dialogue.open(ELSEWHERE)
            dialogue.send()
            dialogue.abort()
            raise ZeroDivisionError

    harness = run(app)
    reply = harness.dialogue(context="1.2.3").send(Invoke(1, 1), Invoke(2, 99))
    harness.advance(10)
    assert harness.received == [reply]
    assert (reply.context, [each.invoke_id for each in reply.components]) == ("1.2.3", [1, 2])
    assert fired == [("kept", {"list": [1]})]
