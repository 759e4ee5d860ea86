"""A worker that does as a test tells it, with nothing but a Redis client and the manual."""

import itertools
import json

from tcap_replication.embedded import wait_until

LEASE_MS = 600_000  # tests end it with `die`


class Worker:
    def __init__(self, redis, cluster, group, name):
        self.name = name
        self.redis = redis
        self._prefix = f"tcap:{{{cluster}:group:{group}}}:"
        self._positions = {"indications": "0", "outcomes": "0"}
        self._ids = (f"r{number}" for number in itertools.count())
        self.join()

    def key(self, suffix):
        return self._prefix + suffix

    def join(self):
        self.redis.set(self.key(f"alive:{self.name}"), 1, px=LEASE_MS)
        self.redis.sadd(self.key("workers"), self.name)

    def die(self):
        """What its lease does by itself, a moment after a crash."""
        self.redis.pexpire(self.key(f"alive:{self.name}"), 1)
        wait_until(lambda: not self.redis.exists(self.key(f"alive:{self.name}")), "the lease")

    def poll(self, stream="indications"):
        """The next message, or None."""
        key = self.key(f"{stream}:{self.name}")
        for position, fields in self.redis.xrange(key, f"({self._positions[stream]}", count=1):
            self._positions[stream] = position.decode()
            return json.loads(fields[b"json"])
        return None

    def indication(self):
        return self._next("indications")

    def outcome(self):
        return self._next("outcomes")

    def reply(self, indication, *actions, **fields):
        self.write(indication["reply_to"], indication["id"], body(*actions, **fields))

    def request(self, *actions, id=None, **fields):
        self.write(self.key("requests"), id or next(self._ids), body(*actions, **fields))

    def write(self, stream, id, text):
        entry = {"worker": self.name, "id": id, "json": text}
        return self.redis.xadd(stream, entry, nomkstream=stream != self.key("requests"))

    def _next(self, stream):
        found = []

        def has_come():
            found[:] = [self.poll(stream)]
            return found[0] is not None

        wait_until(has_come, f"{stream} for {self.name}")
        return found[0]


def body(*actions, **fields):
    return json.dumps({"version": 1, "actions": actions, **fields})
