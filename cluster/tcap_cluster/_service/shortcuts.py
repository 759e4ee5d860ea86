"""Keeping a segmented message in order with the other messages of its dialogue.

Segments meet in the range that their hash names, since only the first has a TID and they may
reach different nodes. That detour would let the dialogue's next message overtake. So a node also
gathers the segments that it sees. If that proves to be all of them, it moves the train to the
dialogue's own range, and the last segment goes there as any message with that TID does.
"""

from typing import Final

from tcap_cluster._service.host import Host
from tcap_cluster._service.network import Network
from tcap_cluster._service.signals import train_signal
from tcap_instance.errors import DecodeError
from tcap_instance.msu import SLS_AT
from tcap_instance.sccp.reader import Reader
from tcap_instance.sccp.segments import Train

# After such a pause the rest has gone to other nodes, and the reference may be in use again.
MAX_GAP_MS: Final = 200


class _Passing:
    """A train whose first segment came to this node, and named this TID."""

    def __init__(self, train: Train, tid: int, sls: int) -> None:
        self.train = train
        self.tid = tid
        self.sls = sls
        self.until_ms = 0


class Shortcuts:
    """The trains that are passing through this node: at most `max_trains`, and not replicated."""

    def __init__(self, host: Host) -> None:
        self._host = host
        self._passing: dict[int, _Passing] = {}  # by key, the longest silent first

    def route(self, network: Network, msu: bytes, meeting_place: int) -> int:
        """Where the segment just admitted goes: to `meeting_place`, or to its dialogue's TID."""
        now_ms, key = self._host.now_ms(), network.train_key(network.sccp.train)
        self._forget(now_ms, network.sccp.options.max_trains)
        passing = self._passing.pop(key, None)
        if passing is None or passing.sls != msu[SLS_AT]:
            passing = _start(network, msu, now_ms)
        else:
            so_far = passing.train.pack()
            try:
                passing.train.add(msu)
            except DecodeError:
                return meeting_place  # which reports it
            if passing.train.whole() is not None:
                self._host.reroute(train_signal(self._host.new_key(), meeting_place, key, b""))
                self._host.reroute(train_signal(self._host.new_key(), passing.tid, key, so_far))
                return passing.tid
        if passing is not None:
            passing.until_ms = now_ms + min(MAX_GAP_MS, network.sccp.options.reassembly_timeout_ms)
            self._passing[key] = passing
        return meeting_place

    def _forget(self, now_ms: int, most: int) -> None:
        while self._passing:
            oldest = next(iter(self._passing))
            if len(self._passing) <= most and self._passing[oldest].until_ms > now_ms:
                return
            del self._passing[oldest]


def _start(network: Network, msu: bytes, now_ms: int) -> _Passing | None:
    """None, unless this is a first segment with our TID in it."""
    options = network.sccp.options
    train = Train(Reader(options.layout), now_ms + options.reassembly_timeout_ms)
    try:
        train.add(msu)
    except DecodeError:
        return None
    tid = -1 if train.first is None else network.admitted_tid(msu, False)
    return None if tid < 0 else _Passing(train, tid, msu[SLS_AT])
