"""What the kernel knows of a process, and of the host."""

import os
import platform
import time
from pathlib import Path
from typing import Final

_SCHEDULER_CLOCK: Final = 2  # Linux's CPUCLOCK_SCHED


def cpu_us(pid: int) -> float:
    """User and system time of all its threads. `/proc` would round it to 10 ms."""
    clock = ~pid << 3 | _SCHEDULER_CLOCK  # what clock_getcpuclockid(3) returns
    return time.clock_gettime_ns(clock) / 1000


def resident_bytes(pid: int) -> int:
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE")


def hardware() -> str:
    """Such as `2 cores of AMD EPYC, 24 GiB`."""
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    memory_gib = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    cores = len(os.sched_getaffinity(0))
    return f"{cores} cores of {next(models, platform.machine())}, {memory_gib:.0f} GiB"
