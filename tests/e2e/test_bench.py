"""The benchmark, at sizes too small to say anything of speed."""

import json
import subprocess
import sys

import pytest

SMALL = "--seconds 0.2 --in-flight 50 --rate 100 --nodes 1 --held 1000 --victim 1000"


def bench(arguments):
    command = [sys.executable, "-m", "tcap_cluster", "bench", *arguments.split()]
    return subprocess.run(command, capture_output=True, text=True)


def measure(names):
    run = bench(f"{names} --json {SMALL} --lease-ms 3000")
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


def test_cost_is_that_of_every_process_and_is_given_in_p():
    report = measure("cost")
    rows = report["measures"]["cost"]["rows"]
    assert [(row["messages"], row["in_flight"]) for row in rows] == [(2, 50), (4, 50)]
    for row in rows:
        parts_us = row["nodes_us"] + row["standby_us"] + row["store_us"]
        assert row["total_us"] == pytest.approx(parts_us, abs=0.21)
        assert row["total_p"] == pytest.approx(row["total_us"] / row["p_us"], abs=0.01)
    assert rows[1]["store_us"] > 0


@pytest.mark.slow
def test_the_other_measures_report():
    measures = measure("latency scale held takeover")["measures"]
    latency, scale, held, takeover = (result["rows"][0] for result in measures.values())
    assert 0 < latency["p50_ms"] <= latency["p99_ms"] <= latency["max_ms"]
    assert scale["nodes"] == 1
    assert held["owner_bytes"] > 0
    assert takeover["survived"] == takeover["open_on_victim"] > 0
    assert takeover["first_answer_ms"] > 0


def test_an_unknown_measure_is_named_with_the_known_ones():
    run = bench("speed")
    assert run.returncode == 1
    assert "no measure 'speed'; there are cost, latency" in run.stderr
