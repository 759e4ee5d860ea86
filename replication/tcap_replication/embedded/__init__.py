"""Real store servers on loopback, for the demo, drills and tests. Nothing is saved to disk."""

from tcap_replication.embedded.processes import EmbeddedError, free_port, spawn, wait_until
from tcap_replication.embedded.sentinel_group import SentinelGroup
from tcap_replication.embedded.server import Server
from tcap_replication.embedded.sharded_cluster import ShardedCluster

__all__ = [
    "EmbeddedError",
    "SentinelGroup",
    "Server",
    "ShardedCluster",
    "free_port",
    "spawn",
    "wait_until",
]
