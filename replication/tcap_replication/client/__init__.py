"""The `Store` over real sockets: one server, Sentinel or Redis Cluster.

From the top: `redis_store` gives each request to the `lane` of its hash slot, which keeps their
order while the `topology` says where the slot is. A `link` pipelines requests to one server and
reconnects; its `wire` is the socket.
"""

from tcap_replication.client.location import parse_url
from tcap_replication.client.options import StoreOptions
from tcap_replication.client.redis_store import RedisStore
from tcap_replication.client.synchronous import connect_sync, translated_errors

__all__ = ["RedisStore", "StoreOptions", "connect_sync", "parse_url", "translated_errors"]
