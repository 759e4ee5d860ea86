"""A TCP proxy that can be cut, to part one node from the store without touching the firewall."""

from contextlib import suppress

import trio


class Proxy:
    """While it is cut, nothing passes, not even a close. What was sent arrives once it is mended,
    as TCP would have it.
    """

    def __init__(self, host: str, target_port: int) -> None:
        self._target = host, target_port
        self._whole = trio.Event()
        self._whole.set()

    def cut(self) -> None:
        if self._whole.is_set():
            self._whole = trio.Event()

    def mend(self) -> None:
        self._whole.set()

    async def relay(self, near: trio.SocketStream) -> None:
        """Serve one connection."""
        await self._whole.wait()
        with suppress(OSError):
            far = await trio.open_tcp_stream(*self._target)
            async with far, trio.open_nursery() as nursery:
                nursery.start_soon(self._copy, near, far, nursery.cancel_scope)
                nursery.start_soon(self._copy, far, near, nursery.cancel_scope)

    async def _copy(
        self, source: trio.SocketStream, sink: trio.SocketStream, both: trio.CancelScope
    ) -> None:
        with suppress(trio.BrokenResourceError):
            async for chunk in source:
                await self._whole.wait()
                await sink.send_all(chunk)
        await self._whole.wait()
        both.cancel()
