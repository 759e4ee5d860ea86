from hypothesis import given
from hypothesis import strategies as st

from tcap_cluster._lab.histogram import Histogram
from tests.cluster.lab.bench import RETRY_US, Bench
from tests.tshark import dissect


def test_tshark_reads_the_requests():
    two, call = Bench(1), Bench(3)
    requests = []
    for bench in (two, call, call, call):
        bench.tick()
        requests.append(bench.requests[0])
        bench.step()
    fields = "tcap.otid", "tcap.dtid", "tcap.application_context_name"
    assert [
        tuple(row[name] for name in fields) for row in dissect(requests, *fields, layer="msu")
    ] == [
        ("fffffffe", "", "1.3.6.1.3.773.1"),
        ("fffffffe", "", "1.3.6.1.3.773.1"),
        ("fffffffe", "fffffe", ""),
        ("fffffffe", "fffffe", ""),
    ]


def test_a_closed_loop_keeps_its_number_in_flight():
    for steps in (1, 2):
        bench = Bench(steps, in_flight=7)
        bench.tick()
        for _ in range(70):
            assert len(bench.requests) == 7
            bench.step()
        assert bench.judge.completed == 70 // steps
        assert bench.finish() == {}


def test_a_fixed_rate_does_not_wait_for_answers_until_the_bound():
    bench = Bench(2, in_flight=400, rate=300)
    for _ in range(1000):
        bench.tick(1000)
    assert len(bench.requests) == 300
    bench.generator.rate = 3000
    bench.tick(0)
    bench.judge.awaited.clear()
    bench.tick(60_000_000)
    assert len(bench.requests) == 300 + 300, "a stall is made up for by a tenth of a second at most"
    bench.tick(100_000)
    assert len(bench.judge.awaited) == 400


def test_calls_are_held_open_and_all_take_their_turn():
    bench = Bench(6, held=200, in_flight=10)
    bench.tick()
    bench.step(200)
    assert bench.judge.open == 200
    bench.judge.start_sweep()
    for _ in range(300):
        bench.step()
        assert 190 <= bench.judge.open <= 200
    assert bench.judge.unswept == 0
    assert 0 < bench.judge.completed < 100
    assert bench.finish() == {}


def test_held_calls_go_on_while_begins_are_refused():
    bench = Bench(50, held=20, in_flight=5)
    bench.tick()
    bench.step(20)
    bench.probe.refusing, bench.generator.held = True, 1000
    bench.judge.start_sweep()
    bench.step(60)
    assert bench.judge.refused > 0
    assert bench.judge.unswept == 0


@given(st.lists(st.integers(0, 10**9), min_size=1, max_size=50), st.integers(1, 100))
def test_a_percentile_is_within_two_percent_and_never_too_low(values, percent):
    whole, half = Histogram(), Histogram()
    for index, value in enumerate(values):
        (half if index % 2 else whole).add(value)
    whole.merge(half)
    exact = sorted(values)[-(-len(values) * percent // 100) - 1]
    assert exact <= whole.percentile(percent) <= exact * 1.02
    assert (whole.count, whole.highest) == (len(values), max(values))


def test_retries_do_not_bury_a_cluster_that_is_only_slow():
    bench = Bench(6, held=100, in_flight=100)
    for tenth in range(1200):  # it serves 20 a second, so each request waits five timeouts
        bench.tick(RETRY_US // 10)
        bench.step(2)
        assert len(bench.requests) < (1000 if tenth < 600 else 500)
    assert bench.judge.completed > 200
    assert bench.finish() == {}
