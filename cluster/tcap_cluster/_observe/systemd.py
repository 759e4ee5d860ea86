"""Messages to systemd, as sd_notify(3) describes them. Without systemd they go nowhere."""

import contextlib
import os
import socket


def is_listening() -> bool:
    """Whether a service manager started this process, and wants to hear from it."""
    return bool(os.environ.get("NOTIFY_SOCKET"))


def notify(*assignments: str) -> None:
    """Send lines such as `READY=1` to the service manager. Never blocks and never raises."""
    if not is_listening():
        return
    path = os.environ["NOTIFY_SOCKET"]
    address = "\0" + path[1:] if path.startswith("@") else path  # "@": the abstract namespace
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.sendto("\n".join(assignments).encode(), socket.MSG_DONTWAIT, address)
