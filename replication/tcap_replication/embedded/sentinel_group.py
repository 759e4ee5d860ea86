"""A primary, its replicas and three sentinels, with timings for an audience that is waiting."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Final

from tcap_replication.embedded.processes import wait_until
from tcap_replication.embedded.server import HOST, Deployment, Server

SERVICE: Final = "tcap"


class SentinelGroup(Deployment):
    def __init__(
        self,
        replicas: int = 1,
        binary: str | None = None,
        down_after_ms: int = 500,
        parent: Path | None = None,
    ) -> None:
        server = partial(Server, binary=binary, parent=parent)
        primary = server()
        follow = f"replicaof {HOST} {primary.port}"
        self.servers = [primary, *(server(follow) for _ in range(replicas))]
        watch = (
            f"sentinel monitor {SERVICE} {HOST} {primary.port} 2",
            f"sentinel down-after-milliseconds {SERVICE} {down_after_ms}",
            f"sentinel failover-timeout {SERVICE} 2000",  # A split vote costs twice this.
        )
        self.sentinels = [server(*watch, sentinel=True) for _ in range(3)]
        addresses = ",".join(f"{HOST}:{sentinel.port}" for sentinel in self.sentinels)
        self.url = f"redis+sentinel://{addresses}/{SERVICE}"

    def _set_up(self, stack: ExitStack) -> None:
        for server in self.servers:
            stack.enter_context(server)
        # First, or the sentinels would learn of the replicas only ten seconds later.
        self.servers[0].wait_for_replicas(len(self.servers) - 1)
        for sentinel in self.sentinels:
            stack.enter_context(sentinel)
            sentinel.call("SENTINEL", "DEBUG", "PUBLISH-PERIOD", 200)  # Hellos: 2 s by default.
        wait_until(self._is_acquainted, "the sentinels to find each other and the replicas")

    def _is_acquainted(self) -> bool:
        return all(
            len(sentinel.call("SENTINEL", "SENTINELS", SERVICE)) == len(self.sentinels) - 1
            and sum(b"ok" in row for row in sentinel.call("SENTINEL", "REPLICAS", SERVICE))
            == len(self.servers) - 1
            for sentinel in self.sentinels
        )

    def primary(self) -> Server:
        """The server that all running sentinels name, once they agree."""
        return wait_until(self._agreed_primary, "the sentinels to agree on a primary")

    def _agreed_primary(self) -> Server | None:
        ports = {
            int(sentinel.call("SENTINEL", "GET-MASTER-ADDR-BY-NAME", SERVICE)[1])
            for sentinel in self.sentinels
            if sentinel.running
        }
        return next((server for server in self.servers if ports == {server.port}), None)

    def wait_for_new_primary(self, old: Server) -> None:
        wait_until(lambda: self._agreed_primary() not in (None, old), "a Sentinel failover", 60)

    def fail_over(self) -> Server:
        """Kill the primary, wait for its successor, and return the dead server."""
        old = self.primary()
        old.kill()
        self.wait_for_new_primary(old)
        return old

    def rejoin(self, server: Server) -> None:
        """Start a dead server as a replica of the present primary."""
        primary = self.primary()
        server.start(f"replicaof {HOST} {primary.port}")
        primary.wait_for_replicas(sum(other.running for other in self.servers) - 1)
