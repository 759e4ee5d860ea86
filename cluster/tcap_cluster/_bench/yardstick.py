"""P, a unit of CPU time that carries over from one machine to another.

It is what pycrate's `TCAP_RAW` takes to decode the Begin that the load sends.
"""

import statistics
import time
from typing import Final

from tcap_cluster._lab import wire

HOW_TO_GET_IT: Final = (
    "Costs in P need pycrate, which the `bench` extra installs: in a checkout, "
    "pip install '.[bench]'"
)

_ROUNDS: Final = 21
_DECODES_PER_ROUND: Final = 100


class Yardstick:
    """The speed of a shared host drifts, so P is taken on both sides of each figure."""

    def __init__(self) -> None:
        self.last_us = _measure_p_us()

    def rate(self, cpu_us: float) -> dict[str, float | None]:
        """Columns for a cost that has just been measured. The lower P counts, as the stricter."""
        before_us, self.last_us = self.last_us, _measure_p_us()
        p_us = min(before_us, self.last_us) if before_us and self.last_us else None
        in_p = round(cpu_us / p_us, 3) if p_us else None
        return {"total_us": round(cpu_us, 1), "p_us": p_us, "total_p": in_p}


def _measure_p_us() -> float | None:
    """None without pycrate."""
    try:
        from pycrate_asn1dir import TCAP_RAW
    except ImportError:
        return None
    decode = TCAP_RAW.TCAP_Messages.TCAP_Message.from_ber
    begin = wire.Requests([b""], wire.ECHO).begin(1)[1:]  # less SCCP's length octet
    rounds_ns = []
    for _ in range(_ROUNDS):
        started_ns = time.thread_time_ns()
        for _ in range(_DECODES_PER_ROUND):
            decode(begin)
        rounds_ns.append(time.thread_time_ns() - started_ns)
    return round(statistics.median(rounds_ns) / _DECODES_PER_ROUND / 1000, 1)
