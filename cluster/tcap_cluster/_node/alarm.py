"""One timer, which anyone can bring forward."""

import math

import trio


class Alarm:
    def __init__(self) -> None:
        self._deadline = -math.inf
        self._scope = trio.CancelScope()

    def set(self, delay_us: int) -> None:
        """Go off after that long, unless it is set to go off sooner."""
        deadline = trio.current_time() + delay_us / 1e6
        if deadline < self._deadline:
            self._deadline = self._scope.deadline = deadline

    async def wait(self) -> None:
        self._scope = trio.CancelScope(deadline=self._deadline)
        with self._scope:
            await trio.sleep_forever()
        self._deadline = math.inf
