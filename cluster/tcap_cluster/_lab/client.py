"""Puts the load on a live installation, as one more ASP at its gateways."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import partial
from pathlib import Path
from typing import Any, Final

import trio
from msgspec import Struct

from tcap_cluster._errors import OperatorError
from tcap_cluster._gateways.options import GatewayOptions
from tcap_cluster._gateways.pool import GatewayPool
from tcap_cluster._lab.load import Load, envelopes
from tcap_cluster._lab.simulator import log_event
from tcap_cluster._lab.workload import Workload
from tcap_cluster._settings.loader import load_as
from tcap_cluster._traffic import DEFAULT_NETWORK
from tcap_instance.sccp.address import Address
from tcap_instance.sccp.causes import ReturnCause
from tcap_instance.sccp.layer import CONSUMED, RETURNED, Sccp
from tcap_instance.sccp.options import SccpOptions

_POLL_SECONDS: Final = 0.01
_RETURN_CAUSES: Final = {each.value: each.name.lower().replace("_", " ") for each in ReturnCause}


class CallerSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The settings file of `ping` and `load`."""

    sccp: SccpOptions
    gateways: list[GatewayOptions]

    def __post_init__(self) -> None:
        if {each.network for each in self.gateways} != {DEFAULT_NETWORK}:
            raise ValueError("a caller needs a gateway, and has no network but the default one")


class _AnySettings(Struct):
    cluster: Any = None


def load_caller_settings(file: Path) -> CallerSettings:
    if load_as(file, _AnySettings).cluster is not None:
        raise OperatorError(
            f"{file} has [cluster]; the caller needs settings of its own, with just [sccp] and "
            "[[gateways]], or the gateways would give it a share of that cluster's traffic"
        )
    return load_as(file, CallerSettings)


class Client:
    """A caller, at its gateways."""

    def __init__(
        self, settings: CallerSettings, name: str, called: Address, calling_ssn: int
    ) -> None:
        self._sccp = sccp = Sccp(settings.sccp, [calling_ssn], log_event)
        self._envelopes = envelopes(sccp, sccp.pack_address(called), sccp.own_address(calling_ssn))
        self._pool = GatewayPool(settings.gateways, name, self._hear, lambda *news: None, log_event)
        self._send = partial(self._pool.send, DEFAULT_NETWORK)
        self._load: Load | None = None
        self.return_cause = ""  # of the latest request that SCCP returned

    @asynccontextmanager
    async def connected(self, patience_seconds: float) -> AsyncIterator[None]:
        async with trio.open_nursery() as nursery:
            await nursery.start(self._pool.run)
            self._pool.set_active(True)
            if not await until(self._pool.is_active, patience_seconds):
                states = ", ".join(f"{each.name} is {each.state}" for each in self._pool.status())
                raise OperatorError(f"no gateway let us in within {patience_seconds:g} s: {states}")
            yield
            nursery.cancel_scope.cancel()

    def load(self, workload: Workload) -> Load:
        """A new load, which from now on hears all replies. It sends once it is run."""
        self._load = Load(workload, self._envelopes, self._send)
        return self._load

    def _hear(self, network: str, msus: list[bytes]) -> None:
        msus = [msu for msu in msus if self._admit(msu)]
        if self._sccp.outbox:
            self._send(self._sccp.take_outbox())
        if self._load is not None:
            self._load.hear("", msus)

    def _admit(self, msu: bytes) -> bool:
        kind = self._sccp.admit(msu)
        if kind == RETURNED:
            cause = self._sccp.decode(msu).return_cause
            self.return_cause = _RETURN_CAUSES.get(cause, f"cause {cause}")
        return kind != CONSUMED


async def until(condition: Callable[[], object], seconds: float) -> bool:
    """Whether the condition came true in this time."""
    deadline = trio.current_time() + seconds
    while not condition():
        if trio.current_time() >= deadline:
            return False
        await trio.sleep(_POLL_SECONDS)
    return True
