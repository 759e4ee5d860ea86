"""Keeps the signals that steer a node waiting until it can obey them."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Final

_HELD: Final = (signal.SIGTERM, signal.SIGHUP)  # Ctrl-C can always end a start-up


@contextmanager
def held() -> Iterator[None]:
    """Hold them for the length of the block, or until `release`."""
    signal.pthread_sigmask(signal.SIG_BLOCK, _HELD)
    try:
        yield
    finally:
        release()


def release() -> None:
    """Deliver those that have come meanwhile, and all that follow."""
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _HELD)
