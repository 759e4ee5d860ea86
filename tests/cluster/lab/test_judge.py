import pytest
from hypothesis import given
from hypothesis import strategies as st

from tcap_cluster._lab import wire
from tests.cluster.lab.bench import UNRECOGNIZED_TID, Bench


def established(steps=6):
    """One dialogue whose counter is 2, with its third request on the way."""
    bench = Bench(steps)
    bench.tick()
    bench.generator.in_flight = 0
    bench.step(2)
    return bench


def tamper(bench, change):
    (tid,) = bench.probe.counters
    bench.probe.counters[tid] += change


def lose_request(bench):
    bench.take()


def lose_reply(bench):
    bench.probe.serve(bench.take())


def test_a_sound_cluster_is_found_sound():
    bench = established()
    bench.step(4)
    assert bench.finish() == {}
    assert (bench.judge.completed, bench.judge.replies, bench.judge.open) == (1, 6, 0)


@pytest.mark.parametrize("lossy", [False, True])
@pytest.mark.parametrize(("change", "words"), [(-1, "set back"), (1, "counted twice")])
def test_a_wrong_counter_is_never_excused(change, words, lossy):
    bench = established()
    bench.judge.expose("a", lossy)
    tamper(bench, change)
    assert bench.finish("s") == {"wrong": 1, "lost": 1}
    assert words in bench.judge.evidence[0]
    assert (bench.judge.exposures[0].survived, bench.judge.exposures[0].lost) == (0, 1)


@pytest.mark.parametrize("steps", [3, 6], ids=["finishing", "counting"])
def test_a_forgotten_dialogue_is_lost(steps):
    bench = established(steps)
    bench.judge.expose("a", True)
    bench.probe.counters.clear()
    assert bench.finish("s") == {"lost": 1}


@pytest.mark.parametrize("steps", [3, 6], ids=["end", "continue"])
def test_a_reply_that_comes_twice_is_a_duplicate(steps):
    bench = established(steps)
    reply = bench.probe.serve(bench.take())
    bench.hear(reply)
    bench.hear(reply)
    assert bench.finish() == {"duplicates": 1}


def test_a_finish_that_is_served_twice_is_a_duplicate():
    bench = established(3)
    request = bench.take()
    bench.requests += [request, request]
    assert bench.finish() == {"duplicates": 1}


@pytest.mark.parametrize(
    ("steps", "mishap", "excused", "unexcused"),
    [
        (6, lose_request, "requests_lost", "unexcused"),
        (6, lose_reply, "replies_in_doubt", "unexcused"),
        (3, lose_request, "requests_lost", "unexcused"),
        (3, lose_reply, "replies_in_doubt", "lost"),
    ],
)
@pytest.mark.parametrize("fault", ["lossy", "planned", "none"])
def test_silence_is_excused_only_by_a_lossy_fault(steps, mishap, excused, unexcused, fault):
    bench = established(steps)
    if fault != "none":
        bench.judge.expose("a", fault == "lossy")
    bench.judge.lossy = False
    mishap(bench)
    bench.time_out()
    assert bench.finish("s") == {excused if fault == "lossy" else unexcused: 1}


def test_a_fault_excuses_nothing_that_is_sent_after_it_has_healed():
    bench = established()
    bench.judge.expose("a", True)
    bench.judge.lossy = False
    bench.step(node="s")
    lose_request(bench)
    bench.time_out()
    assert bench.finish("s") == {"unexcused": 1}


def test_one_silence_excuses_a_skip_of_one_only():
    bench = established()
    bench.judge.expose("a", True)
    lose_reply(bench)
    tamper(bench, 1)
    bench.time_out()
    assert bench.finish("s") == {"wrong": 1, "lost": 1}


def test_a_lost_count_does_not_excuse_a_dialogue_that_vanishes_later():
    bench = established(5)
    bench.judge.expose("a", True)
    bench.judge.lossy = False
    lose_request(bench)
    bench.time_out()
    bench.step(node="s")
    bench.probe.counters.clear()
    assert bench.finish("s") == {"lost": 1}


@pytest.mark.parametrize("steps", [3, 4, 6])
@pytest.mark.parametrize("overtaken", [False, True])
def test_a_request_that_is_only_late_is_no_breach(steps, overtaken):
    bench = established(steps)
    bench.time_out()
    if overtaken:
        bench.requests.reverse()
    assert bench.finish() == {}
    assert (bench.judge.overdue, bench.judge.completed) == (1, 1)


def test_a_begin_that_is_answered_late_goes_on():
    bench = Bench(2)
    bench.tick()
    bench.generator.in_flight = 0
    bench.time_out()
    assert bench.judge.owed() == 1
    assert bench.finish() == {}
    assert bench.judge.completed == 1


def test_a_dialogue_that_is_never_answered_again_is_lost():
    bench = established()
    for _ in range(wire.INVOKE_ID_MAX):
        bench.requests.clear()
        bench.time_out()
    assert (bench.judge.lost, bench.requests) == (1, [])


def test_an_aborted_begin_is_lost_unless_it_is_refused_for_resources():
    bench = Bench(2, in_flight=2)
    bench.tick()
    bench.generator.draining = bench.probe.refusing = True
    bench.hear(bench.probe.abort(bench.take(), UNRECOGNIZED_TID))
    assert bench.finish() == {"lost": 1}
    assert bench.judge.refused == 1


def test_an_exposure_counts_the_victims_dialogues_and_times_the_takeover():
    bench = Bench(50, held=60, in_flight=60)
    bench.tick()
    bench.step(40, "a")
    bench.step(20, "b")
    bench.judge.expose("b", True)
    bench.step(40, "a")
    exposure = bench.judge.exposures[0]
    assert (exposure.open, exposure.successor) == (20, "")
    bench.now_us = 500
    assert bench.finish("s") == {}
    assert (exposure.survived, exposure.successor, exposure.resumed_us) == (20, "s", 500)


def test_a_dialogue_that_the_victim_ends_itself_was_not_exposed():
    bench = established(3)
    bench.judge.expose("a", False)
    bench.finish("a")
    assert (bench.judge.exposures[0].open, bench.judge.exposures[0].survived) == (0, 0)


def test_no_change_to_one_octet_of_the_tcap_reply_goes_unnoticed():
    def third_reply():
        bench = established()
        return bench, bench.probe.serve(bench.take())

    sound, reply = third_reply()
    for at in range(len(reply) - len(sound.probe.sccp.decode(reply).data), len(reply)):
        bench, reply = third_reply()
        bench.hear(reply[:at] + bytes([reply[at] ^ 1]) + reply[at + 1 :])
        assert bench.judge.wrong + bench.judge.duplicates == 1, at


@given(st.binary(max_size=60), st.integers(0, 60))
def test_no_bytes_make_the_judge_raise_or_count_as_a_reply(junk, keep):
    bench = established()
    reply = bench.probe.serve(bench.take())
    mangled = reply[:keep] + junk
    bench.hear(mangled)
    assert bench.judge.replies == 2 or mangled.endswith(reply[-15:]) or mangled.startswith(reply)


@given(st.lists(st.tuples(st.sampled_from("sssqrt"), st.integers(0, 99)), max_size=80))
def test_losses_and_delays_in_a_fault_are_all_accounted_for(script):
    bench = Bench(4, held=5, in_flight=5)
    bench.judge.expose("", True)
    bench.tick()
    dropped = 0
    for action, pick in script:
        if action == "t":
            bench.time_out()
        elif bench.requests:
            request = bench.requests.pop(pick % len(bench.requests))
            dropped += action != "s"
            if action != "q":
                reply = bench.probe.serve(request)
            if action == "s":
                bench.hear(reply)
    bench.time_out()
    trouble = bench.finish()
    assert trouble.pop("requests_lost", 0) + trouble.pop("replies_in_doubt", 0) == dropped
    assert trouble == {}
