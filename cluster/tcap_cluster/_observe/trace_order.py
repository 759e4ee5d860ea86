"""The order to trace, as `tcap-cluster trace on` leaves it in the store for all nodes."""

from typing import Literal

import msgspec
from msgspec import Struct

from tcap_cluster._observe.options import TraceFilter


class TraceOrder(Struct, frozen=True):
    """It names no file: access to the store must not give access to a node's disk."""

    wanted: TraceFilter
    until_s: float  # since the epoch
    version: Literal[1] = 1

    def pack(self) -> bytes:
        return msgspec.json.encode(self)

    @staticmethod
    def unpack(packed: bytes) -> "TraceOrder":
        """Raises ValueError."""
        try:
            return msgspec.json.decode(packed, type=TraceOrder)
        except (msgspec.DecodeError, RecursionError) as error:
            raise ValueError(str(error)) from None
