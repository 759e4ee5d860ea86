"""What applications run beside their handlers: lifespans and background tasks."""

from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Final

import trio

from tcap_cluster._errors import OperatorError, one_line
from tcap_cluster._service.events import ServiceEvent
from tcap_cluster._service.shared import Shared

_RESTART_MS: Final = 1000


@asynccontextmanager
async def lifespans(shared: Shared) -> AsyncIterator[None]:
    """Start-up hooks before the block, and shutdown hooks after it, even if it is cancelled."""
    stopping = trio.Event()
    async with trio.open_nursery() as nursery:
        started = await nursery.start(_live, shared, stopping)
        if isinstance(started, trio.CancelScope):
            try:
                yield
            finally:
                started.relative_deadline = shared.limits.handler_timeout_ms / 1000
                stopping.set()
            return
    raise OperatorError(f"an application failed to start: {one_line(started)}")


async def _live(
    shared: Shared, stopping: trio.Event, task_status: trio.TaskStatus[trio.CancelScope | Exception]
) -> None:
    with trio.CancelScope() as scope:
        try:
            async with AsyncExitStack() as hooks:
                try:
                    for application in shared.applications():
                        for lifespan in application.lifespans:
                            await hooks.enter_async_context(lifespan())
                except Exception as error:  # those that have started are shut down as usual
                    task_status.started(error)
                    return
                scope.shield = True
                task_status.started(scope)
                await stopping.wait()
        except Exception as error:
            shared.failed(ServiceEvent.HOOK_FAILED, error)
    if scope.cancelled_caught:
        shared.report(ServiceEvent.HOOK_FAILED, "a shutdown hook outlasted handler_timeout_ms")


async def keep_running(shared: Shared, task: Callable[[], Awaitable[object]]) -> None:
    """Run a background task until it returns."""
    while True:
        try:
            await task()
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            await trio.lowlevel.checkpoint_if_cancelled()
            shared.failed(ServiceEvent.HOOK_FAILED, error)
            await trio.sleep(_RESTART_MS / 1000)
        else:
            return
