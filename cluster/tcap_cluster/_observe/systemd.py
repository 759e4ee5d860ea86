"""Messages to systemd, as sd_notify(3) describes them. Without systemd they go nowhere."""

import contextlib
import os
import socket


def notify(*assignments: str) -> None:
    """Send lines such as `READY=1` to the service manager. Never blocks and never raises."""
    path = os.environ.get("NOTIFY_SOCKET")
    if not path:
        return
    address = "\0" + path[1:] if path.startswith("@") else path  # "@": the abstract namespace
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.sendto("\n".join(assignments).encode(), socket.MSG_DONTWAIT, address)


def watchdog_timeout_s() -> float | None:
    """How long the service manager waits for `WATCHDOG=1`, if it watches this process."""
    timeout_us = os.environ.get("WATCHDOG_USEC", "")
    this_process = str(os.getpid())
    if timeout_us.isdecimal() and os.environ.get("WATCHDOG_PID", this_process) == this_process:
        return int(timeout_us) / 1e6
    return None
