"""A node inside someone else's trio program."""

import os
import secrets
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial
from typing import Final

import trio

from tcap_cluster._errors import OperatorError, ungrouped
from tcap_cluster._node import process
from tcap_cluster._settings import load_settings

READY_POLL_S: Final = 0.02


@asynccontextmanager
async def run_node(
    settings: str | os.PathLike[str],
    name: str | None = None,
    *,
    standby: bool = False,
    http: str | None = None,
    ready_timeout_ms: int = 60_000,
) -> AsyncIterator[None]:
    """Run a node for the length of an `async with` block, as `tcap-cluster run` would.

    `settings` is the settings file. The block begins once the node is ready, and when the block
    ends, for whatever reason, the node hands its dialogues over. Without a `name` it makes one up.

    Raises `OperatorError` if the settings are wrong, or the node is not ready in time.
    """
    loaded = await trio.to_thread.run_sync(load_settings, os.fspath(settings))
    start = partial(
        process.run_node, loaded, name or f"node-{secrets.token_hex(4)}", standby=standby, http=http
    )
    started: list[process.RunningNode] = []

    async def run_shielded(task_status: trio.TaskStatus[None]) -> None:
        async with trio.open_nursery() as own:
            started.append(await own.start(start))
            own.cancel_scope.shield = True  # only a planned stop ends it now
            task_status.started()

    try:
        async with trio.open_nursery() as nursery:
            await nursery.start(run_shielded)
            try:
                await _until_ready(started[0], ready_timeout_ms)
                yield
            finally:
                started[0].stop()
    except BaseExceptionGroup as group:
        error, *others = ungrouped(group)
        if others:
            raise
        raise error from error.__cause__


async def _until_ready(node: process.RunningNode, timeout_ms: int) -> None:
    with trio.move_on_after(timeout_ms / 1000):
        while not node.status().ready:  # noqa: ASYNC110 (readiness is a state, not an event)
            await trio.sleep(READY_POLL_S)
        return
    lacking = "an active gateway" if node.status().dialogues else "a range"
    raise OperatorError(f"the node was not ready after {timeout_ms} ms: it lacks {lacking}")
