"""Drive an application in a plain test, with no network and no store."""

from tcap_cluster._harness.harness import Harness
from tcap_cluster._harness.peer import Peer, Received

__all__ = ["Harness", "Peer", "Received"]
