"""Waiting for a condition."""

import time
from collections.abc import Callable
from typing import Final, TypeVar

from tcap_cluster._lab.errors import LabError

PATIENCE_SECONDS: Final = 60.0

_FIRST_PAUSE_SECONDS: Final = 0.001
_LONGEST_PAUSE_SECONDS: Final = 0.05

_T = TypeVar("_T")


class Waiter:
    """Polls. Between looks it calls each of `chores`, which may raise to end the wait.

    `clues` gives what to attach to the error of a wait in vain.
    """

    def __init__(self, clues: Callable[[], str]) -> None:
        self._clues = clues
        self.chores: list[Callable[[], None]] = []

    def poll(self, condition: Callable[[], _T | None], seconds: float) -> _T | None:
        """The condition's first true value, or None if it has had none in this time."""
        deadline = time.monotonic() + seconds
        pause = _FIRST_PAUSE_SECONDS
        while not (value := condition()):
            if time.monotonic() >= deadline:
                return None
            for chore in self.chores:
                chore()
            time.sleep(pause)
            pause = min(pause * 2, _LONGEST_PAUSE_SECONDS)
        return value

    def wait(
        self, condition: Callable[[], _T | None], what: str, seconds: float = PATIENCE_SECONDS
    ) -> _T:
        """The condition's first true value."""
        value = self.poll(condition, seconds)
        if value is None:
            error = LabError(f"waited {seconds:g} s in vain for {what}")
            error.add_note(self._clues())
            raise error
        return value
