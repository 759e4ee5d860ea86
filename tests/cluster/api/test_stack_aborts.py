"""An application hears of it when the stack aborts one of its dialogues."""

import pytest
import trio

from tcap_cluster import Abort, AbortCause, Address, End, Result, Signal

OPEN, FAIL, HANG = 1, 2, 3


@pytest.fixture(params=["plain", "async"])
def told(request, app):
    """What the Abort handler has seen. The async one takes 100 ms."""
    seen = []

    def note(dialogue, abort):
        seen.append((abort.cause, abort.local, dict(dialogue.state), dialogue.is_open))

    async def note_later(dialogue, abort):
        await trio.sleep(0.1)
        note(dialogue, abort)

    app.on(Abort)(note if request.param == "plain" else note_later)
    app.operation(OPEN)(lambda dialogue, invoke: dialogue.state.update(reserved=60) or b"")

    @app.operation(FAIL)
    def fail(dialogue, invoke):
        dialogue.state["reserved"] = 0
        raise ZeroDivisionError

    @app.operation(HANG)
    async def hang(dialogue, invoke):
        await trio.sleep_forever()

    return seen


def fail(harness, peer):
    peer.invoke(FAIL)


def time_out(harness, peer):
    peer.invoke(HANG)
    harness.advance(500)


def flood(harness, peer):
    for _ in range(8):  # the last ones meet a dialogue that is aborted already
        peer.invoke(HANG)


def keep_dying(harness, peer):
    peer.invoke(HANG)
    for _ in range(3):
        harness.fail_over()


@pytest.mark.parametrize("loses_its_node", [False, True])
@pytest.mark.parametrize(
    ("mishap", "cause"),
    [
        (fail, AbortCause.USER),
        (time_out, AbortCause.USER),
        (flood, AbortCause.RESOURCE_LIMITATION),
        (keep_dying, AbortCause.RESOURCE_LIMITATION),
    ],
)
def test_the_peer_hears_at_once_and_the_application_once(
    app, run, told, mishap, cause, loses_its_node
):
    limits = "limits = { handler_timeout_ms = 500, max_queued_inputs = 2 }"
    harness = run(app, settings=limits, raise_errors=False)
    peer = harness.dialogue()
    peer.invoke(OPEN)
    mishap(harness, peer)
    assert peer.received[1].abort_cause is cause
    if loses_its_node:
        harness.fail_over()
    harness.advance(1000)
    assert told == [(cause, True, {"reserved": 60}, False)]
    assert {each.abort_cause for each in peer.received[2:]} <= {AbortCause.UNRECOGNIZED_TID}
    assert harness.open_dialogues == 0


def test_a_dialogue_with_no_committed_step_gives_no_indication(app, run, told):
    harness = run(app, raise_errors=False)
    assert harness.dialogue().invoke(FAIL).kind == "abort"
    harness.advance(1000)
    assert (told, harness.open_dialogues) == ([], 0)


def test_nor_does_one_that_the_peer_has_ended(app, run, told):
    app.on(End)(lambda dialogue, end: 1 / 0)
    harness = run(app, raise_errors=False)
    peer = harness.dialogue()
    peer.invoke(OPEN)
    assert peer.end() is None
    harness.advance(1000)
    assert (told, harness.open_dialogues) == ([], 0)


def test_an_abort_handler_that_fails_is_not_called_again(app, run):
    for register in (app.operation(FAIL), app.on(Abort)):
        register(lambda dialogue, _: 1 / 0)
    harness = run(app, raise_errors=False)
    peer = harness.dialogue()
    peer.send()
    peer.invoke(FAIL)
    assert [each.kind for each in peer.received] == ["continue", "abort"]
    assert (harness.events, harness.open_dialogues) == (["handler_failed"] * 2, 0)


def test_a_relay_can_end_its_other_half(app, run):
    @app.operation(OPEN)
    def forward(dialogue, invoke):
        dialogue.open(Address(ssn=6, point_code=1)).invoke(OPEN)

    app.on(Result)(lambda onward, result: 1 / 0)
    app.on(Abort)(lambda onward, abort: onward.signal(onward.parent, "lost"))
    app.on(Signal)(lambda dialogue, signal: dialogue.end())
    harness = run(app, raise_errors=False)
    peer = harness.dialogue()
    peer.invoke(OPEN)
    (far,) = harness.opened
    assert far.result(far.received[0].components[0]).kind == "abort"
    assert ([each.kind for each in peer.received], harness.open_dialogues) == (["end"], 0)
