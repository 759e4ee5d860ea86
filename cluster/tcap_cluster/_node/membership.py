"""This node's part in the plan: read the cluster, decide, act, and tell the others."""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import Final

from msgspec import msgpack

from tcap_cluster._node.context import Context
from tcap_cluster._node.holdings import Holdings
from tcap_cluster._node.notices import Notices
from tcap_cluster._node.plan import Move, plan
from tcap_cluster._node.router import Router
from tcap_cluster._node.view import ACTIVE_FIELD, TRACE_FIELD, Card, Copy, Peer, Tenure, View, see
from tcap_cluster._observe.build import version
from tcap_replication.registry import Registry
from tcap_replication.survey import ORDER_PREFIX, Survey

logger = logging.getLogger("tcap_cluster.node")

PATIENCE_LEASES: Final = 3  # how long a range may stay vacant before any node takes it


class Membership:
    def __init__(
        self,
        context: Context,
        router: Router,
        terms: str,
        standby: bool,
        on_change: Callable[[], None],
    ) -> None:
        self._context = context
        self._router = router
        self._terms = terms
        self._version = version()
        self._on_change = on_change
        self.holdings = Holdings(context, router, self._on_holdings)
        self.registry = Registry(context.session, context.keys, terms, self)
        self._notices = Notices(context)
        self.view = View([], {}, None)
        self.refusal: str | None = None  # why the cluster will not have this node
        self._standby = standby
        self.stands_by = False  # the plan has no range for it
        self._stepping_down = False
        self._release_by_ms: int | None = None  # set once it is stopping
        self._leaves = False
        self._order = b""
        self._name_clash_ms: int | None = None
        self._vacant_since_us: dict[int, int] = {}
        self._announced: object = None

    def stop(self, release_by_ms: int) -> None:
        """Hand over every range: to a node that has caught up, or at that time to any."""
        self._release_by_ms = release_by_ms
        self.surveyed()

    def leave(self) -> None:
        """Strike this node from the cluster's list."""
        if not self._leaves:
            self._leaves = True
            self.holdings.drop_all_copies()
            self.registry.announce()

    def is_ready(self) -> bool:
        if self._release_by_ms is not None:
            return False
        if self.holdings.owned:
            serving = any(owned.is_serving() for owned in self.holdings.owned.values())
            return serving and self._context.gateways.is_active()
        followers = self.holdings.followers
        return (
            self.stands_by
            and self.registry.is_settled()
            and all(each in followers and followers[each].is_ready() for each in self.view.ranges)
        )

    def tick(self) -> None:
        self.registry.tick()
        self._notices.collect()
        if self._vacant_since_us or self._router.awaits_survey():
            self.registry.refresh_within(0)
        self._announce_changes()

    def _announce_changes(self) -> None:
        card = self._card()
        copies = [(instance, copy.ready) for instance, copy in card.copies.items()]
        flags = (card.standby, card.leaving, card.active, card.ready)
        gist = (flags, list(card.owned), copies, card.notices[-1:])
        if gist != self._announced:
            self._announced = gist
            self.registry.announce()

    def _card(self) -> Card:
        holdings = self.holdings
        return Card(
            standby=self._standby,
            leaving=self._stepping_down or self._release_by_ms is not None,
            active=self._context.gateways.is_active(),
            ready=self.is_ready(),
            owned={each: owned.service.dialogues() for each, owned in holdings.owned.items()},
            copies={
                each: Copy(follower.is_ready(), follower.lag_ms())
                for each, follower in holdings.followers.items()
            },
            notices=self._notices.recent(),
            version=self._version,
        )

    def _on_holdings(self) -> None:
        self._announce_changes()
        self._on_change()

    # What the registry asks and tells.

    def card(self) -> bytes:
        return b"" if self._leaves else msgpack.encode(self._card())

    def clashed(self, terms: str | None) -> None:
        session = self._context.session
        cluster, now_ms = self._context.options.name, session.clock.local_ms()
        if terms is not None:
            self.refusal = f"cluster {cluster} has {terms}, but this node has {self._terms}"
        elif self._name_clash_ms is None:
            self._name_clash_ms = now_ms  # its host may just have died: wait out its heartbeat
        elif now_ms - self._name_clash_ms > session.lease_ms * 3 // 2:
            self.refusal = f"cluster {cluster} already has a running node named {session.name}"

    def surveyed(self) -> None:
        survey = self.registry.survey
        if survey is None or self._leaves:
            return
        self._name_clash_ms = None
        self._obey(survey)
        view = self.view = self._see(survey)
        self._notices.apply(view.peers)
        staffed = [each for each, tenure in view.ranges.items() if tenure.holder is not None]
        complete_ms = self.registry.survey_asked_ms if self.registry.is_settled() else 0
        self._router.learn(list(view.ranges), staffed, complete_ms)
        self._act(view, plan(view, self._context.layout.instances))
        for tenure in view.ranges.values():  # look again when a lease would run out
            if tenure.lease is not None and tenure.lease.until_ms > survey.store_ms:
                self.registry.refresh_within(tenure.lease.until_ms - survey.store_ms)
        self._on_change()

    def _obey(self, survey: Survey) -> None:
        """Take in what operators' commands have put in the store."""
        session = self._context.session
        self._context.tracer.follow(survey.meta.get(TRACE_FIELD))
        if ACTIVE_FIELD in survey.meta:
            self.registry.defaults[ACTIVE_FIELD] = survey.meta[ACTIVE_FIELD]
        order = survey.meta.get(ORDER_PREFIX + session.name, b"")
        if order != self._order and order.startswith(b"%d " % session.boot):
            logger.info("a switchover is ordered: this node becomes a standby")
            self._order = order
            self._standby = self._stepping_down = True

    def _see(self, survey: Survey) -> View:
        """The survey, corrected by what this node knows better: its own state."""
        session, owned = self._context.session, self.holdings.owned
        view = see(survey, self.registry.gone, self._context.options.active)
        others = [peer for peer in view.peers if peer.name != session.name]
        if not owned or not any(peer.alive and not peer.card.leaving for peer in others):
            self._stepping_down = False
        me = Peer(session.name, session.boot, True, self._card())
        ranges = dict(view.ranges)
        for instance, tenure in view.ranges.items():
            if instance in owned:
                ranges[instance] = Tenure(tenure.lease, holder=session.boot)
            elif tenure.holder == session.boot and not self._is_outdated(instance, tenure):
                ranges[instance] = Tenure(
                    tenure.lease,
                    vacancy="the store's answer to an earlier claim was lost",
                    heir=session.boot,
                    owner_is_gone=True,
                )
        return replace(view, peers=sorted([*others, me], key=lambda peer: peer.name), ranges=ranges)

    def _is_outdated(self, instance: int, tenure: Tenure) -> bool:
        """Whether this was read before this node gave the range up."""
        lease = tenure.lease
        return lease is not None and lease.epoch == self.holdings.ended_epochs.get(instance)

    def _act(self, view: View, moves: dict[int, Move]) -> None:
        session, holdings = self._context.session, self.holdings
        now_us = session.clock.local_us()
        stopping = self._release_by_ms is not None
        self._vacant_since_us = {
            instance: self._vacant_since_us.get(instance, now_us)
            for instance, tenure in view.ranges.items()
            if tenure.holder is None
        }
        mine = {each: move for each, move in moves.items() if move.peer.boot == session.boot}
        self.stands_by = not (holdings.owned or mine or stopping or self._awaits_range(moves))

        for instance, move in mine.items():
            if instance not in view.ranges:
                self.registry.open_range(instance)
            elif view.ranges[instance].holder is None:
                vacant_since_us = self._vacant_since_us[instance]
                holdings.take(instance, view.ranges[instance], move.reason, vacant_since_us)
            else:
                holdings.follow(instance)
        for instance, since_us in self._vacant_since_us.items():
            # The node that should take it may be stuck, or see things differently.
            overdue = now_us - since_us > PATIENCE_LEASES * session.lease_ms * 1000
            if overdue and instance not in mine and not stopping:
                tenure = view.ranges[instance]
                reason = f"{tenure.vacancy} and no other node has taken it"
                holdings.take(instance, tenure, reason, since_us)
        if self.stands_by:
            for instance in view.ranges:
                holdings.follow(instance)
        holdings.drop_unwanted_copies()
        self._give_away(moves)
        self._announce_changes()

    def _awaits_range(self, moves: dict[int, Move]) -> bool:
        """Whether it is meant to be active, and only waits for other moves to be made first."""
        target = self.view.active_target
        return bool(moves) and target is None and not self._standby

    def _give_away(self, moves: dict[int, Move]) -> None:
        release_by_ms = self._release_by_ms
        overdue = release_by_ms is not None and self._context.clock.local_ms() >= release_by_ms
        for instance, owned in self.holdings.owned.items():
            move = moves.get(instance)
            if owned.is_handing_over():
                continue
            if move is not None and (overdue or move.peer.is_ready_for(instance)):
                self.holdings.hand_over(owned, move.peer, move.reason)
            elif move is None and release_by_ms is not None:
                self.holdings.hand_over(owned, None, "this node is stopping, and is the last")
