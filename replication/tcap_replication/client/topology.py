"""Which server is the primary, whether it is fit, and how many replicas must confirm a write.

A primary's own count of its replicas can raise that number but never lower it, because one that is
cut off sees them vanish just when one of them is being promoted. Only whoever does the promoting
can lower it: see `sentinel` and `sharded`. A lone server has only a grace period.
"""

import logging
import re
from collections.abc import Callable
from typing import Any, Final

import trio

from tcap_replication.client.link import Pool
from tcap_replication.client.location import Address, Location
from tcap_replication.client.options import StoreOptions
from tcap_replication.client.replies import parse_info, reply_error
from tcap_replication.store import StoreDenied, StoreError, StoreUnfit, StoreUnreachable

log = logging.getLogger("tcap_cluster.store")

# A replica acknowledges every second, so a longer lag means that it has stopped.
_LIVE_REPLICA: Final = re.compile(r"state=online,.*\blag=[012]\b")


class Topology:
    """The base of the three kinds. `on_change` gets the servers that are primaries no longer."""

    def __init__(
        self,
        location: Location,
        options: StoreOptions,
        informants: Pool,
        on_change: Callable[[set[Address]], None],
    ) -> None:
        self.failure: StoreError = StoreUnreachable(f"no answer from the store at {location}")
        """Why `primary` has no answer."""
        self.promotable: dict[Address, int] = {}
        """For each primary, how many replicas could take its place."""
        self._location = location
        self._options = options
        self._informants = informants
        self._on_change = on_change
        self._online: dict[Address, int] = {}
        self._confirmations: dict[Address, int] = {}

    @property
    def misconfigured(self) -> bool:
        """Whether all that were asked have answered, and waiting for more would not help."""
        links = self._informants.links.values()
        return isinstance(self.failure, StoreUnfit | StoreDenied) and not any(
            link.busy for link in links
        )

    def slot(self, key: str) -> int:
        return 0

    def primary(self, slot: int) -> Address | None:
        return next(iter(self.promotable), None)

    def poll(self) -> None:
        """Ask whoever knows where the primaries are."""

    def moved(self, slot: int, address: Address) -> None:
        """A server says that `address` has the slot."""

    def confirmations(self, address: Address) -> int:
        """How many replicas must confirm a durable write to `address`."""
        if not self._options.wait_for_replicas:
            return 0
        needed = max(
            self._options.min_replicas,
            self.promotable.get(address, 0),
            self._online.get(address, 0),
        )
        before = self._confirmations.get(address, 0)
        if needed != before:
            self._confirmations[address] = needed
            level = logging.WARNING if needed < before else logging.INFO
            log.log(level, "commits to the store at %s now wait for %d replicas", address, needed)
        return needed

    def inspect(self, address: Address, reply: Any) -> StoreError | None:
        """Learn from a server's reply to INFO. Returns why it must not be used, if so."""
        if isinstance(reply, StoreError):
            if type(reply) is StoreError and "syntax error" in str(reply):
                return _too_old(address)  # INFO takes several sections since 7.0.
            return reply
        info = parse_info(reply) if isinstance(reply, bytes) else {}
        failure = self._unfitness(address, info)
        if failure is None:
            replicas = (value for name, value in info.items() if name.startswith("slave"))
            self._count_online(address, sum(bool(_LIVE_REPLICA.search(r)) for r in replicas))
        return failure

    def _count_online(self, address: Address, count: int) -> None:
        self._online[address] = count

    def _unfitness(self, address: Address, info: dict[str, str]) -> StoreError | None:
        major = info.get("redis_version", "").partition(".")[0]
        if not major.isdecimal() or int(major) < 7:
            return _too_old(address)
        mode = info.get("server_mode") or info.get("redis_mode", "standalone")
        if mode != ("cluster" if self._location.kind == "cluster" else "standalone"):
            scheme = "redis" if mode == "standalone" else f"redis+{mode}"
            return StoreUnfit(f"the store at {address} runs in {mode} mode: use a {scheme}:// URL")
        if (policy := info.get("maxmemory_policy", "noeviction")) != "noeviction":
            return StoreUnfit(
                f"the store at {address} may evict keys (maxmemory-policy is {policy}): "
                "set it to noeviction"
            )
        if info.get("loading") == "1":
            return reply_error(address, "LOADING")
        if info.get("role") != "master" and mode != "cluster":  # Which redirects by itself.
            return reply_error(address, "READONLY")
        return None

    def _update(self, promotable: dict[Address, int]) -> None:
        deposed = self.promotable.keys() - promotable.keys()
        self.promotable = promotable
        for address in deposed:
            log.warning("the store at %s is no longer a primary", address)
            self._online.pop(address, None)
            self._confirmations.pop(address, None)
        self._on_change(deposed)


class Standalone(Topology):
    """One address. Whatever promotes its replicas, if anything does, cannot be asked."""

    _complete_at = 0.0  # When all the replicas that count were last seen.

    def primary(self, slot: int) -> Address:
        return self._location.addresses[0]

    def _count_online(self, address: Address, count: int) -> None:
        now = trio.current_time()
        waited_ms = (now - self._complete_at) * 1000
        if count >= self._online.get(address, 0) or waited_ms >= self._options.replica_grace_ms:
            self._online[address], self._complete_at = count, now


def _too_old(address: Address) -> StoreError:
    return StoreUnfit(f"the store at {address} is not Redis 7 or later, or Valkey")
