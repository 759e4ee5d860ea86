"""Async handlers, timers and hooks, with the node lost along the way."""

import pytest
import trio

from tcap_cluster import AbortCause, Begin, Result, Takeover, Timer, decode_integer

SLOW, FAST = 1, 2


@pytest.fixture
def starts(app):
    """The key and mark of each start of the slow operation, which takes 100 ms."""
    noted = []

    @app.operation(SLOW)
    async def slow(dialogue, invoke):
        noted.append((dialogue.key, dialogue.redelivered))
        dialogue.state["n"] = dialogue.state.get("n", 0) + 1
        await trio.sleep(0.1)
        return bytes([2, 1, dialogue.state["n"]])

    app.operation(FAST)(lambda dialogue, invoke: b"")
    return noted


def established(harness):
    peer = harness.dialogue()
    peer.send()
    return peer


def answers(peer):
    return [each.invoke_id for message in peer.received for each in message.components]


def test_one_at_a_time_in_a_dialogue_and_concurrent_across_them(app, run, starts):
    harness = run(app)
    first, second = established(harness), established(harness)
    for code in (SLOW, FAST, SLOW):
        first.invoke(code)
    second.invoke(SLOW)
    harness.advance(100)
    assert (answers(first), answers(second)) == ([1, 2], [1])
    harness.advance(100)
    assert answers(first) == [1, 2, 3]
    assert len({key for key, _ in starts}) == 3


def test_the_running_input_and_its_queue_are_delivered_again(app, run, starts):
    harness = run(app)
    peer = established(harness)
    for code in (SLOW, SLOW, FAST):
        peer.invoke(code)
    harness.advance(60)
    harness.fail_over()
    harness.advance(1000)
    assert answers(peer) == [1, 2, 3]
    assert [decode_integer(each.components[0].parameter) for each in peer.received[1:3]] == [1, 2]
    assert [mark for _, mark in starts] == [False, True, False]
    assert starts[0][0] == starts[1][0] != starts[2][0]


def test_a_crash_before_the_commit_repeats_the_key_but_not_the_effects(app, run, starts):
    harness = run(app)
    peer = harness.dialogue()
    with harness.crash_before_commit():
        peer.invoke(SLOW)
        harness.advance(200)
    assert [each.components for each in peer.received] == [[Result(1, SLOW, b"\x02\x01\x01")]]
    assert starts == [(starts[0][0], False), (starts[0][0], True)]


def test_an_input_that_outlives_too_many_nodes_is_aborted(app, run, starts):
    harness = run(app, settings="limits.max_redeliveries = 1")
    peer = harness.dialogue()
    peer.invoke(SLOW)
    harness.fail_over()
    harness.fail_over()
    assert (len(starts), peer.received[0].kind, harness.open_dialogues) == (2, "abort", 0)


def test_handlers_are_bounded_in_number(app, run, starts):
    harness = run(app, settings="limits = {max_running_handlers = 2, max_waiting_handlers = 1}")
    peers = [harness.dialogue() for _ in range(4)]
    for peer in peers:
        peer.invoke(SLOW)
    assert len(starts) == 2
    assert peers[3].received[0].abort_cause is AbortCause.RESOURCE_LIMITATION
    assert harness.dialogue().invoke(FAST).kind == "continue"
    harness.advance(200)
    assert [answers(peer) for peer in peers[:3]] == [[1], [1], [1]]


def test_a_dialogues_queue_is_bounded(app, run, starts):
    harness = run(app, settings="limits.max_queued_inputs = 2")
    peer = established(harness)
    assert [peer.invoke(code) for code in (SLOW, FAST, FAST)] == [None] * 3
    assert peer.invoke(FAST).abort_cause is AbortCause.RESOURCE_LIMITATION
    harness.advance(200)
    assert (len(peer.received), harness.open_dialogues) == (2, 0)


def test_what_waits_behind_the_last_input_gets_a_provider_abort(app, run):
    @app.operation(SLOW)
    async def finish(dialogue, invoke):
        await trio.sleep(0.1)
        dialogue.end()

    harness = run(app)
    peer = established(harness)
    peer.invoke(SLOW)
    peer.invoke(FAST)
    harness.advance(100)
    assert [each.abort_cause for each in peer.received[1:]] == [None, AbortCause.UNRECOGNIZED_TID]


def test_a_timer_waits_for_the_running_handler(app, run, starts):
    app.on(Begin)(lambda dialogue, begin: dialogue.set_timer("soon", 10))
    app.on(Timer)(lambda dialogue, timer: dialogue.end())
    harness = run(app)
    peer = established(harness)
    peer.invoke(SLOW)
    harness.advance(120)
    assert [each.kind for each in peer.received] == ["continue", "continue", "end"]


@pytest.mark.parametrize("is_async", [False, True])
def test_timers_fire_once_at_their_deadlines_under_a_stable_key(app, run, is_async):
    fired = []

    @app.on(Begin)
    def start(dialogue, begin):
        for name, after_ms in [("a", 5), ("a", 300), ("b", 200), ("never", 100)]:
            dialogue.set_timer(name, after_ms)
        dialogue.cancel_timer("never")

    def note(dialogue, timer):
        fired.append((timer.name, round(trio.current_time() * 1000), dialogue.key))

    async def note_later(dialogue, timer):
        note(dialogue, timer)

    app.on(Timer)(note_later if is_async else note)
    harness = run(app)
    established(harness)
    harness.advance(150)
    harness.fail_over()
    harness.advance(100)
    with harness.crash_before_commit():
        harness.advance(1000)
    assert [each[:2] for each in fired] == [("b", 200), ("a", 300), ("a", 300)]
    assert fired[0][2] != fired[1][2] == fired[2][2]


def test_a_dialogue_hears_of_each_takeover_once(app, run, starts):
    heard = []
    app.on(Takeover)(lambda dialogue, takeover: heard.append(dialogue.tid))
    harness = run(app)
    peer = established(harness)
    peer.invoke(FAST)
    assert heard == []
    harness.fail_over()
    peer.invoke(SLOW)
    peer.invoke(FAST)
    harness.advance(100)
    established(harness)
    assert heard == [peer.tid]


@pytest.mark.parametrize("again", [False, True])
def test_a_message_in_doubt_is_sent_again_only_on_request(app, run, starts, again):
    doubts = []

    @app.in_doubt
    def decide(message):
        doubts.append((message.tid, message.data))
        if again:
            message.send_again()

    harness = run(app)
    peer = harness.dialogue()
    reply = peer.invoke(FAST)
    harness.fail_over(in_doubt=True)
    assert doubts == [(peer.tid, reply.data)]
    assert peer.received == [reply] * (1 + again)
