"""What all the parts of one process share when they talk to the store."""

from collections.abc import Callable

from tcap_replication.clock import Clock
from tcap_replication.store import Store


class Session:
    """One run of one node. `boot` is random, so that no other run is ever taken for it."""

    def __init__(
        self,
        store: Store,
        clock: Clock,
        name: str,
        boot: int,
        lease_ms: int,
        on_error: Callable[[Exception], None],
    ) -> None:
        self.store = store
        self.clock = clock
        self.name = name
        self.boot = boot
        self.lease_ms = lease_ms
        self.on_error = on_error  # for the operator's sake: whoever met the error will retry

    def is_settled(self, key: str) -> bool:
        """Whether this store has been reachable for a lease, so that what it lacks means something.

        After a restart or a failover, the other nodes need that long to find it and speak up.
        """
        return self.store.steady_ms(key) >= self.lease_ms
