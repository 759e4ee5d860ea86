"""One network's output: which association each MSU takes, and what can be reached at all."""

from collections import deque
from collections.abc import Callable
from typing import Final

from tcap_cluster._gateways.association import Association, now_ms
from tcap_cluster._gateways.status import Loss
from tcap_instance.m3ua.routes import DestinationNews, DestinationStatus
from tcap_instance.msu import SLS_AT

HOLD_MS: Final = 2000  # as long as gateways hold ours: T(r) of RFC 4666
MAX_HELD_OCTETS: Final = 1 << 22
MAX_DESTINATIONS: Final = 4096

_AVAILABLE: Final = DestinationStatus.AVAILABLE
_UNAVAILABLE: Final = DestinationStatus.UNAVAILABLE
_PREFERENCE: Final = (_AVAILABLE, DestinationStatus.RESTRICTED, _UNAVAILABLE)


class Router:
    """Shares MSUs among the best associations by SLS, and holds them while there is none."""

    def __init__(
        self,
        deliver: Callable[[list[bytes]], None],
        announce: Callable[[int, DestinationStatus, int], None],
        drop: Callable[[Loss, int], None],
    ) -> None:
        self.associations: list[Association] = []
        self._deliver = deliver
        self._announce = announce
        self._drop = drop
        self._usable: list[Association] = []
        self._only: Association | None = None  # one that takes everything: no choice to make
        self._choices: dict[bytes, list[Association]] = {}  # by DPC, as in an MSU
        self._held: deque[tuple[int, list[bytes]]] = deque()  # each with its deadline
        self._held_octets = 0
        self._announced: dict[int, DestinationStatus] = {}
        self._unsettled = False

    def send(self, msus: list[bytes]) -> None:
        """Write these, hold them, or drop and count them."""
        if self._held:
            self._release()
        if not self._held:
            msus = self._dispatch(msus)
        if msus:
            self._hold(msus, now_ms() + HOLD_MS)

    def received(self, msus: list[bytes], news: list[DestinationNews]) -> None:
        """Pass on what one read brought."""
        for affected, status, detail in news:
            if status not in _PREFERENCE:
                self._announce(affected.point_code, status, detail)
        if news:
            self.refresh()
        if self._unsettled:
            self.settle()
        if msus:
            self._deliver(msus)

    def refresh(self) -> None:
        """Choose afresh from now on. This sends and announces nothing, so it is safe anywhere."""
        self._usable = [each for each in self.associations if each.active and not each.behind]
        # By name, so that an SLS takes the same gateway from every node, and after a takeover.
        self._usable.sort(key=lambda each: each.options.name)
        self._choices.clear()
        self._only = None
        if len(self._usable) == 1:
            only = self._usable[0]
            if not (only.options.destinations or only.endpoint.routes.impaired()):
                self._only = only
        self._unsettled = True

    def settle(self) -> None:
        """Do what a change calls for: move output that waits, and announce destinations."""
        if self._unsettled:
            for association in self.associations:
                if not association.active:
                    self.reroute(association)
        self._release()
        if self._unsettled:
            self._unsettled = False
            self._announce_changes()

    def reroute(self, association: Association) -> None:
        """Find another way for the backlog of an association that can no longer take it."""
        if msus := association.take_backlog():
            if association.stalled:
                self._drop(Loss.STALLED, len(msus))  # far too old, and long overtaken
            else:
                self._hold(self._dispatch(msus), now_ms() + HOLD_MS, first=True)

    def discard(self) -> None:
        """Drop everything of which nothing has been written."""
        count = sum(len(msus) for _, msus in self._held)
        count += sum(len(association.take_backlog()) for association in self.associations)
        self._held.clear()
        self._held_octets = 0
        self._drop(Loss.DEACTIVATED, count)

    def backlog_octets(self) -> int:
        """How much output has not reached the kernel."""
        return self._held_octets + sum(each.backlog_octets() for each in self.associations)

    def _dispatch(self, msus: list[bytes]) -> list[bytes]:
        """Hand these to associations. Returns what is left when none is usable."""
        while msus and self._usable:
            if self._only is not None:
                msus = self._only.send(msus)
            else:
                shares = self._share(msus).items()
                msus = [msu for association, share in shares for msu in association.send(share)]
        return msus

    def _share(self, msus: list[bytes]) -> dict[Association, list[bytes]]:
        shares: dict[Association, list[bytes]] = {each: [] for each in self._usable}
        unroutable = 0
        for msu in msus:
            choices = self._choices.get(msu[4:8])
            if choices is None:
                choices = self._choose(msu[4:8])
            if choices:
                shares[choices[msu[SLS_AT] % len(choices)]].append(msu)
            else:
                unroutable += 1
        self._drop(Loss.NO_ROUTE, unroutable)
        return {association: share for association, share in shares.items() if share}

    def _choose(self, destination: bytes) -> list[Association]:
        """The associations that share the traffic to one point code."""
        point_code = int.from_bytes(destination)
        ranks = {
            # A peer that connected to us is an end point: answer it where it was heard.
            each: (
                _PREFERENCE.index(status),
                destination not in each.origins,
                each.options.priority,
            )
            for each in self._usable
            if (status := _status(each, point_code)) is not _UNAVAILABLE
        }
        best = min(ranks.values(), default=None)
        if len(self._choices) >= MAX_DESTINATIONS:
            self._choices.clear()
        choices = self._choices[destination] = [each for each in ranks if ranks[each] == best]
        if not choices and point_code not in self._announced:
            self._watch(point_code)  # a masked range is announced by the members that we use
            self._unsettled = True
        return choices

    def _hold(self, msus: list[bytes], until_ms: int, *, first: bool = False) -> None:
        kept = 0
        while kept < len(msus) and self._held_octets < MAX_HELD_OCTETS:
            self._held_octets += len(msus[kept])
            kept += 1
        if kept:
            (self._held.appendleft if first else self._held.append)((until_ms, msus[:kept]))
        self._drop(Loss.OVERFLOW, len(msus) - kept)

    def _release(self) -> None:
        now = now_ms()
        while self._held and (self._usable or self._held[0][0] <= now):
            until_ms, msus = self._held.popleft()
            self._held_octets -= sum(map(len, msus))
            if until_ms <= now:
                self._drop(Loss.NO_GATEWAY, len(msus))
            else:
                self._hold(self._dispatch(msus), until_ms, first=True)

    def _watch(self, point_code: int) -> None:
        if len(self._announced) < MAX_DESTINATIONS:
            self._announced.setdefault(point_code, _AVAILABLE)

    def _announce_changes(self) -> None:
        # With no gateway active nothing is known, and output waits: the last verdicts stand.
        active = [each for each in self.associations if each.active]
        if not active:
            return
        for association in active:
            for affected in association.endpoint.routes.impaired():
                if not affected.mask:
                    self._watch(affected.point_code)
        for point_code, before in list(self._announced.items()):
            status = min((_status(each, point_code) for each in active), key=_PREFERENCE.index)
            self._announced[point_code] = status
            if status is _AVAILABLE:
                del self._announced[point_code]
            if status is not before:
                self._announce(point_code, status, 0)


def _status(association: Association, point_code: int) -> DestinationStatus:
    reaches = association.options.destinations
    if reaches and point_code not in reaches:
        return _UNAVAILABLE
    return association.endpoint.routes.status(point_code)
