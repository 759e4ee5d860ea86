import os
import sys
import time

from tcap_cluster._bench import gauges, yardstick
from tcap_cluster._bench.calls import judge_memory
from tcap_cluster._bench.results import Result

MIB = 2**20


def test_a_soak_forgives_warming_up_and_a_sawtooth_but_not_a_leak():
    samples = [
        {
            "warming": (50 + min(second, 90)) * MIB,
            "sawtooth": (50 + second % 10 * 5) * MIB,
            "leaking": 50 * MIB + second * MIB // 30,
        }
        for second in range(300)
    ]
    verdicts = {target.what: target.met for target in judge_memory(samples).targets}
    assert verdicts == {
        "growth of warming, MiB": True,
        "growth of sawtooth, MiB": True,
        "growth of leaking, MiB": False,
    }


def test_a_target_needs_both_a_figure_and_a_limit():
    result = Result()
    result.hold_to("without pycrate", None, 0.15)
    result.hold_to("of another size", 0.2, None)
    result.hold_to("at the limit", 0.15, 0.15)
    result.hold_to("over it", 0.151, 0.15)
    assert [(each.what, each.met) for each in result.targets] == [
        ("at the limit", True),
        ("over it", False),
    ]


def test_cpu_time_is_the_clock_that_a_process_reads_of_itself():
    before_us = time.process_time_ns() / 1000
    read_us = gauges.cpu_us(os.getpid())
    assert before_us <= read_us <= time.process_time_ns() / 1000


def test_without_pycrate_there_is_no_yardstick(monkeypatch):
    monkeypatch.setitem(sys.modules, "pycrate_asn1dir", None)
    assert yardstick.Yardstick().rate(12.34) == {"total_us": 12.3, "p_us": None, "total_p": None}
