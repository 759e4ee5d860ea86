"""Child processes that cannot outlive their parent, and ports for them."""

import ctypes
import os
import queue
import random
import signal
import socket
import subprocess
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import cache, partial
from typing import Any, Final, TypeVar

T = TypeVar("T")
_Job = tuple[Callable[[], "subprocess.Popen[Any]"], "Future[subprocess.Popen[Any]]"]

_PR_SET_PDEATHSIG: Final = 1
# Below the range from which Linux numbers outgoing connections, so that none of those takes a port
# between its choice and its use, or while its server is down.
_PORTS: Final = range(10_000, 32_768)
# A child is in its parent's process group for a moment, and must not run the parent's handlers.
_GROUP_SIGNALS: Final = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_prctl: Final = ctypes.CDLL(None).prctl
_ports_given: Final[set[int]] = set()


class EmbeddedError(Exception):
    """A server did not start, or did not reach the state that was waited for."""


def spawn(argv: Sequence[str | os.PathLike[str]], **options: Any) -> "subprocess.Popen[Any]":
    """Like `Popen`, but the child is killed when this process ends, however it ends.

    The child has its own process group, so Ctrl-C at the terminal reaches the parent alone.
    """
    options.setdefault("stdin", subprocess.DEVNULL)
    parent = os.getpid()
    start = partial(
        subprocess.Popen, argv, process_group=0, preexec_fn=partial(_detach, parent), **options
    )
    child: Future[subprocess.Popen[Any]] = Future()
    _spawner(parent).put((start, child))
    return child.result()


def _detach(parent: int) -> None:
    for number in _GROUP_SIGNALS:  # Ignoring a signal discards one that is pending.
        if signal.signal(number, signal.SIG_IGN) != signal.SIG_IGN:
            signal.signal(number, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _GROUP_SIGNALS)
    _prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    if os.getppid() != parent:  # It ended before the line above.
        os._exit(1)


@cache
def _spawner(_process: int) -> "queue.SimpleQueue[_Job]":
    """A thread that never ends: the death signal comes when the *thread* that forked does."""
    jobs: queue.SimpleQueue[_Job] = queue.SimpleQueue()

    def work() -> None:
        signal.pthread_sigmask(signal.SIG_BLOCK, _GROUP_SIGNALS)
        while True:
            start, child = jobs.get()
            try:
                child.set_result(start())
            except Exception as error:
                child.set_exception(error)

    threading.Thread(target=work, name="spawner", daemon=True).start()
    return jobs


def free_port() -> int:
    """A loopback TCP port that is not in use, and that this process has not been given before."""
    for port in random.SystemRandom().sample(_PORTS, 1000):
        if port not in _ports_given:
            with socket.socket() as probe:
                try:
                    probe.bind(("127.0.0.1", port))
                except OSError:
                    continue
            _ports_given.add(port)
            return port
    raise EmbeddedError("found no free port on 127.0.0.1")


def wait_until(condition: Callable[[], T | None], what: str, timeout_s: float = 30) -> T:
    """Return the first true result of `condition`. `what` completes "waited for"."""
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise EmbeddedError(f"waited {timeout_s:g} s in vain for {what}")
        time.sleep(0.01)
    return result
