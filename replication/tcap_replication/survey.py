"""What the store says about a cluster's nodes and ranges."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Final

# The fields of the cluster's meta hash, beside `terms`, on which all nodes must agree.
RANGE_PREFIX: Final = "range:"  # one for each range, with the boot ID of the node that opened it
ORDER_PREFIX: Final = "order:"  # one for each node that has been given an order

_RANGE_FIELD: Final = re.compile(RANGE_PREFIX + "(0|[1-9][0-9]{0,3})")

LEASE_FIELDS: Final = ("node", "boot", "epoch", "until", "heir")


@dataclass(frozen=True)
class Heartbeat:
    """The last word of a node. `card` is whatever it wants the others to know."""

    name: str
    boot: int
    alive_until_ms: int
    card: bytes


@dataclass(frozen=True)
class Lease:
    """Who has claimed a range last."""

    node: str
    boot: int
    epoch: int
    until_ms: int
    heir: int | None  # once released: the boot ID of the node that should claim, or 0 for any


@dataclass(frozen=True)
class Survey:
    store_ms: int
    heartbeats: list[Heartbeat]
    meta: dict[str, bytes]
    leases: dict[int, Lease | None]  # of every range; None while nobody has claimed it

    def opener(self, instance: int) -> int:
        return int(self.meta[f"{RANGE_PREFIX}{instance}"])


def parse_heartbeats(nodes: Mapping[bytes, bytes]) -> list[Heartbeat]:
    heartbeats = []
    for name, value in sorted(nodes.items()):
        boot, alive_until_ms, card = value.split(b" ", 2)
        heartbeats.append(Heartbeat(name.decode(), int(boot), int(alive_until_ms), card))
    return heartbeats


def parse_meta(meta: Mapping[bytes, bytes]) -> dict[str, bytes]:
    return {field.decode(errors="replace"): value for field, value in meta.items()}


def ranges_in(meta: Mapping[str, bytes]) -> list[int]:
    """A field that no node can have written is ignored."""
    found = (_RANGE_FIELD.fullmatch(field) for field, opener in meta.items() if opener.isdigit())
    return sorted(int(match[1]) for match in found if match)


def parse_lease(values: Sequence[bytes | None]) -> Lease | None:
    """From the owner hash's `LEASE_FIELDS`."""
    node, boot, epoch, until_ms, heir = values
    if node is None or boot is None or epoch is None or until_ms is None:
        return None
    return Lease(
        node.decode(),
        int(boot),
        int(epoch),
        int(until_ms),
        None if heir is None else int(heir),
    )
