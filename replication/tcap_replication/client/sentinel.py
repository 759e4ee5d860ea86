"""A primary that Sentinel watches.

Every sentinel is asked, and the highest configuration epoch names the primary. A replica stops
counting only when a majority of the sentinels agree on the primary and none of them would promote
that replica. The side of a partition that cannot hold an election cannot lower the count either.
"""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Final

from tcap_replication.client.link import pack
from tcap_replication.client.location import Address
from tcap_replication.client.replies import MISSHAPEN, known_failure
from tcap_replication.client.topology import Topology
from tcap_replication.store import StoreUnfit

MAX_SENTINELS: Final = 16
_QUESTIONS: Final = ("MASTER", "GET-MASTER-ADDR-BY-NAME", "REPLICAS", "SENTINELS")


@dataclass(frozen=True)
class View:
    """What one sentinel believes."""

    identity: str
    epoch: int
    primary: Address
    replicas: frozenset[Address]
    promotable: frozenset[Address]
    peers: tuple[Address, ...]


def read_view(replies: list[Any]) -> View:
    identity, service, (host, port), replica_rows, peer_rows = replies
    fields = _fields(service)
    # Unlike the address in `fields`, this one changes as soon as a replica has been promoted.
    primary = Address(host.decode(), int(port))
    replicas = {_address(row): row for row in map(_fields, replica_rows)}
    replicas.pop(primary, None)
    down_after_ms = int(fields["down-after-milliseconds"])
    return View(
        identity.decode(),
        int(fields["config-epoch"]),
        primary,
        frozenset(replicas),
        frozenset(address for address, row in replicas.items() if _counts(row, down_after_ms)),
        tuple(_address(_fields(row)) for row in peer_rows),
    )


def _counts(replica: dict[str, str], down_after_ms: int) -> bool:
    """Sentinel's own test of a candidate, but for priority: WAIT cannot tell replicas apart.

    Left out too are those that cannot confirm yet: one that has never been seen to follow (a former
    primary stays so for 8 s after it returns), and one that never synchronised (a negative time).
    """
    return (
        replica["master-host"] != "?"
        and "s_down" not in replica["flags"].split(",")
        and 0 <= int(replica["master-link-down-time"]) <= 10 * down_after_ms
    )


def _fields(row: list[bytes]) -> dict[str, str]:
    return {name.decode(): value.decode() for name, value in zip(row[::2], row[1::2], strict=True)}


def _address(fields: dict[str, str]) -> Address:
    return Address(fields["ip"], int(fields["port"]))


def decide(views: list[View], before: dict[Address, int]) -> tuple[Address, int]:
    """The primary, and how many replicas could take its place."""
    newest = max(views, key=lambda view: (view.epoch, view.primary in before))
    agreeing = [view for view in views if view.primary == newest.primary]
    count = max(len(view.promotable) for view in agreeing)
    electorate = 1 + max(len(view.peers) for view in views)
    if 2 * len({view.identity for view in agreeing}) <= electorate:
        count = max(count, before.get(newest.primary, len(newest.replicas)))
    return newest.primary, count


class Sentinels(Topology):
    @cached_property
    def _views(self) -> dict[Address, View]:
        return {}

    def poll(self) -> None:
        peers = [peer for view in self._views.values() for peer in view.peers]
        addresses = list(dict.fromkeys([*self._location.addresses, *peers]))[:MAX_SENTINELS]
        for address in self._views.keys() - addresses:
            del self._views[address]
        questions = [pack("SENTINEL", "MYID")]
        questions += [pack("SENTINEL", what, self._location.service) for what in _QUESTIONS]
        for address in addresses:
            link = self._informants.get(address)
            if not link.busy:
                link.gather(questions, partial(self._on_answers, address))

    def _on_answers(self, address: Address, replies: list[Any]) -> None:
        try:
            self._views[address] = read_view(replies)
        except MISSHAPEN:
            self._views.pop(address, None)
            self.failure = known_failure(replies) or StoreUnfit(
                f"{address} is not a sentinel that watches {self._location.service}"
            )
        else:
            primary, count = decide(list(self._views.values()), self.promotable)
            self._update({primary: count})
