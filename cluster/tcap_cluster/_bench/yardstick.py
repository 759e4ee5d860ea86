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


def measure_p_us() -> float | None:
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
