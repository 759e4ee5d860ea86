"""Dialogues that are opened outside any handler."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Final

import trio

from tcap_cluster._api.errors import Unavailable
from tcap_cluster._service.handlers import Handlers
from tcap_cluster._service.opening import open_step
from tcap_cluster._service.service import Service
from tcap_cluster._service.shared import Shared
from tcap_cluster._service.step import Step
from tcap_cluster._traffic import Arrival
from tcap_instance.sccp.address import Address
from tcap_instance.tcap.errors import LimitError

_RANGE_WAIT_MS: Final = 10_000
_RANGE_POLL_MS: Final = 20


@asynccontextmanager
async def draft(
    shared: Shared,
    handlers: Handlers,
    to: Address | None,
    context: int | str | None,
    network: str | None,
    ssn: int | None,
    is_call: bool = False,
) -> AsyncIterator[tuple[Service, Step]]:
    """A new dialogue, applied to its range if the block ends well."""
    service = await _owned_range(shared)
    entry, serial = shared.host.new_key()
    arrival = Arrival(entry, serial, shared.host.now_ms() * 1000, "", b"")
    step = open_step(service.ledger, handlers, to, context, network, ssn, arrival, is_call=is_call)
    step.detached = True
    try:
        yield service, step
        if not service.is_serving():
            raise Unavailable(
                "the range has moved to another node, and nothing was sent: try again"
            )
        if step.tid in service.ledger.records or not service.ledger.has_room(0, 1):
            raise LimitError("the range filled up while the dialogue was being opened")
        step.seal(b"")
        service.adopt(step)
    finally:
        step.retire()


async def _owned_range(shared: Shared) -> Service:
    await trio.lowlevel.checkpoint()
    for _ in range(_RANGE_WAIT_MS // _RANGE_POLL_MS):
        service = shared.host.any_service()
        if service is not None and service.is_serving():
            return service
        await trio.sleep(_RANGE_POLL_MS / 1000)
    raise Unavailable(f"this node has owned no range for {_RANGE_WAIT_MS} ms: is it a standby?")
