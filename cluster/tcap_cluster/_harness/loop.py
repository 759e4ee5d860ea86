"""A trio run that plain code drives, one request at a time."""

import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from typing import TypeVar

import trio

_T = TypeVar("_T")


class Loop:
    """Runs `main` in a thread of its own until closed. The caller waits while that thread works."""

    def __init__(self, main: Callable[..., Awaitable[None]], clock: trio.abc.Clock) -> None:
        """`main` is started as by `Nursery.start`. What it raises until then is raised here."""
        self._started: Future[tuple[trio.lowlevel.TrioToken, trio.Nursery]] = Future()
        self._thread = threading.Thread(
            target=lambda: trio.run(self._host, main, clock=clock), daemon=True
        )
        self._thread.start()
        self._token, self._nursery = self._started.result()

    def run(self, function: Callable[[], Awaitable[_T]]) -> _T:
        if not self._thread.is_alive():
            raise RuntimeError("the harness is closed: make a new one")
        return trio.from_thread.run(function, trio_token=self._token)

    def spawn(self, function: Callable[[], Awaitable[_T]]) -> Future[_T]:
        """From within the loop: start a task, whose outcome goes to the future."""
        future: Future[_T] = Future()

        async def task() -> None:
            try:
                future.set_result(await function())
            except Exception as error:
                future.set_exception(error)
            finally:
                future.cancel()  # if the harness closed before there was an outcome

        self._nursery.start_soon(task)
        return future

    def close(self) -> None:
        if self._thread.is_alive():
            self._token.run_sync_soon(self._nursery.cancel_scope.cancel)
            self._thread.join()

    async def _host(self, main: Callable[..., Awaitable[None]]) -> None:
        async with trio.open_nursery() as nursery:
            try:
                await nursery.start(main)
            except Exception as error:
                self._started.set_exception(error)
            else:
                self._started.set_result((trio.lowlevel.current_trio_token(), nursery))
