"""When a node asks its gateways for traffic."""

import logging
from typing import Final

from tcap_cluster._node.context import Context
from tcap_cluster._node.membership import Membership

logger = logging.getLogger("tcap_cluster.node")

GRACE_LEASES_MIN: Final = 2
LINGER_LEASES: Final = 2


class Activity:
    """Active while it owns a range and reaches the store.

    After a handover it lingers until its output has left and another node is active, so that the
    gateway always has somewhere to send. A deposed node does not: what it has not sent is stale.
    """

    def __init__(self, context: Context, membership: Membership) -> None:
        self._context = context
        self._membership = membership
        self.wanted = False
        self._owned_ms = 0

    def silence_ms(self) -> int:
        """For how long the store has confirmed nothing."""
        session = self._context.session
        heard_ms = self._membership.registry.survey_asked_ms
        for owned in self._membership.holdings.owned.values():
            heard_ms = max(heard_ms, owned.writer.lease_until_ms - session.lease_ms)
        return session.clock.local_ms() - heard_ms

    def update(self) -> None:
        wanted, reason = self._decide()
        if wanted != self.wanted:
            self.wanted = wanted
            logger.info("going %s at the gateways: %s", "active" if wanted else "inactive", reason)
            self._context.gateways.set_active(wanted)

    def _decide(self) -> tuple[bool, str]:
        context, holdings = self._context, self._membership.holdings
        session, now_ms = context.session, context.clock.local_ms()
        grace_ms = max(context.options.store_grace_ms, GRACE_LEASES_MIN * session.lease_ms)
        if self.silence_ms() > grace_ms:
            return False, f"the store has not answered for {grace_ms} ms"
        if holdings.owned:
            self._owned_ms = now_ms
            return True, "this node owns a range"
        lingers = (
            self.wanted
            and not holdings.was_deposed
            and now_ms - self._owned_ms < LINGER_LEASES * session.lease_ms
            and (context.gateways.backlog_octets() > 0 or self._awaits_relief())
        )
        return lingers, "this node owns no range"

    def _awaits_relief(self) -> bool:
        others = [
            peer.card
            for peer in self._membership.view.peers
            if peer.alive and not peer.card.leaving and peer.boot != self._context.session.boot
        ]
        return bool(others) and not any(card.active and card.owned for card in others)
