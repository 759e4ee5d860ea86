"""Passing SCCP management on to all nodes, since a gateway tells only one of them.

The last few messages ride on this node's heartbeat. A node that misses one finds out by its own
subsystem tests.
"""

from collections import deque
from typing import Final

from tcap_cluster._node.context import Context
from tcap_cluster._node.view import Notice, Peer

NOTICES_MAX: Final = 32


class Notices:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._recent: deque[Notice] = deque(maxlen=NOTICES_MAX)
        self._serial = 0
        self._heard: dict[int, int] | None = None  # by boot ID

    def collect(self) -> None:
        for network, msu in self._context.stack.take_for_peers():
            self._serial += 1
            self._recent.append(Notice(self._serial, network, msu))

    def recent(self) -> list[Notice]:
        return list(self._recent)

    def apply(self, peers: list[Peer]) -> None:
        """Hear what is new. What was said before this node joined may no longer be true."""
        heard = self._heard
        self._heard = {
            peer.boot: peer.card.notices[-1].serial for peer in peers if peer.card.notices
        }
        if heard is None:
            return
        for peer in peers:
            if peer.boot == self._context.session.boot:
                continue
            for notice in peer.card.notices:
                if notice.serial > heard.get(peer.boot, 0):
                    self._context.stack.receive_from_peer(notice.network, notice.msu)
