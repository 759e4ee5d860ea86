"""Asking the store for a range. `lua/claim.lua` holds the rules."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from tcap_replication.entry import Position, parse_position, stream_id
from tcap_replication.keys import RangeKeys
from tcap_replication.scripts import CLAIM
from tcap_replication.session import Session
from tcap_replication.store import StoreError


@dataclass(frozen=True)
class Grant:
    """The range is ours."""

    epoch: int
    replay_to: Position | None  # None: we won the bidding, and rewrite the log from our copy
    suspects: frozenset[str]  # what earlier owners were about to do when they died
    asked_ms: int  # the lease runs from no earlier than this, on our own clock


@dataclass(frozen=True)
class Refusal:
    """The range is not to be had, and the store lacks nothing that we hold."""

    epoch: int
    closed: bytes | None


@dataclass(frozen=True)
class Takeover:
    """Leave to depose the owner of this epoch: once its lease has run out, or now if it is gone."""

    epoch: int
    owner_is_gone: bool


Outcome = Grant | Refusal | None
"""None means ask again: the bidding is open, or the store did not answer."""


def claim(
    session: Session,
    keys: RangeKeys,
    position: Position,
    on_outcome: Callable[[Outcome], None],
    owned_epoch: int = 0,
    takeover: Takeover | None = None,
) -> None:
    """Offer our copy, which reaches `position`. Without `takeover` this can only be a bid."""
    asked_ms = session.clock.local_ms()

    def on_reply(reply: Any) -> None:
        if isinstance(reply, StoreError):
            session.on_error(reply)
            on_outcome(None)
        elif reply[0] == b"granted":
            replay_to = parse_position(reply[2]) if reply[2] else None
            suspects = frozenset(reply[3].decode().split())
            on_outcome(Grant(int(reply[1]), replay_to, suspects, asked_ms))
        elif reply[0] == b"refused":
            on_outcome(Refusal(int(reply[1]), reply[2] if len(reply) > 2 else None))
        else:
            on_outcome(None)

    arguments = (
        session.name,
        session.boot,
        session.lease_ms,
        stream_id(position),
        owned_epoch,
        takeover.epoch if takeover else "",
        int(takeover is not None and takeover.owner_is_gone),
    )
    session.store.run(CLAIM, keys.all, arguments, on_reply, durable=True)


def closed_at(closed: bytes | None, epoch: int) -> int | None:
    """The last sequence of `epoch` that its successor took over, if the store remembers."""
    for word in (closed or b"").split():
        closed_epoch, sequence = parse_position(word)
        if closed_epoch == epoch:
            return sequence
    return None
