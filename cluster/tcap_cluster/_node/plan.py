"""Who should own what: a pure function of the view, so that all nodes come to the same answer.

They need not, since a claim is fenced. But when they do, a range moves once and to the best place.

1. With a target of N active nodes, the N are those that own something, then standbys. Without one,
   every node that is not leaving may own a range.
2. A vacant range goes to the heir named for it, or else to the least loaded of those nodes. A
   standby is the least loaded of all.
3. A node that is leaving, or is not among the N, passes on its ranges in the same way.
4. A node that should be active and owns nothing takes a range from one that holds several, or from
   a standby that stood in. Only if there is none does it open a new range.
"""

from dataclasses import dataclass

from tcap_cluster._node.view import Peer, View


@dataclass(frozen=True)
class Move:
    """A range should pass to `peer`: by a claim if it is vacant, or else by a handover."""

    peer: Peer
    reason: str


def plan(view: View, instances: int) -> dict[int, Move]:
    """The moves to make, by range. At most one is of a range that does not exist yet."""
    willing = [peer for peer in view.peers if peer.alive and not peer.card.leaving]
    load = {peer.boot: _ranges_of(peer, view) for peer in willing}
    chosen = _choose(willing, load, view)
    load = {peer.boot: load[peer.boot] for peer in chosen}
    if not chosen:
        return {}

    moves: dict[int, Move] = {}
    by_boot = {peer.boot: peer for peer in view.peers if peer.alive}
    for instance, tenure in view.ranges.items():
        if tenure.holder is None and tenure.heir in load:
            moves[instance] = Move(by_boot[tenure.heir], tenure.vacancy)
            continue
        if tenure.holder is None:
            reason = tenure.vacancy
        elif tenure.holder in by_boot and tenure.holder not in load:
            holder = by_boot[tenure.holder]
            surplus = f"only {view.active_target} should be active"
            reason = f"{holder.name} is stepping down" if holder.card.leaving else surplus
        else:
            continue
        heir = min(chosen, key=lambda peer: _burden(peer, load, instance))
        load[heir.boot].append(instance)
        moves[instance] = Move(heir, reason)

    for peer in chosen:
        stands_by = peer.card.standby and view.active_target is None
        if not (stands_by or load[peer.boot] or peer.card.owned):
            _provide_for(peer, chosen, load, view, instances, moves)
    return moves


def _ranges_of(peer: Peer, view: View) -> list[int]:
    """Those that it holds, and those that wait for it."""
    return [
        instance
        for instance, tenure in view.ranges.items()
        if peer.boot in (tenure.holder, tenure.heir)
    ]


def _choose(willing: list[Peer], load: dict[int, list[int]], view: View) -> list[Peer]:
    if view.active_target is None:
        return willing

    def rank(peer: Peer) -> tuple[bool, bool, bool, str]:
        # Not `card.ready`: a standby loses that by being chosen, and would lose its place.
        idle, copies = not load[peer.boot], peer.card.copies.values()
        warm = bool(copies) and all(copy.ready for copy in copies)
        return idle, idle and not warm, peer.card.standby, peer.name

    return sorted(willing, key=rank)[: view.active_target]


def _burden(
    peer: Peer, load: dict[int, list[int]], instance: int
) -> tuple[int, bool, bool, bool, int, str]:
    """Lowest wins. A node that has begun to copy the range keeps its place."""
    card = peer.card
    return (
        len(load[peer.boot]),
        not peer.is_ready_for(instance),
        instance not in card.copies,
        card.standby,
        sum(card.owned.values()),
        peer.name,
    )


def _provide_for(
    peer: Peer,
    chosen: list[Peer],
    load: dict[int, list[int]],
    view: View,
    instances: int,
    moves: dict[int, Move],
) -> None:
    def spare(donor: Peer) -> int:
        stood_in = donor.card.standby and view.active_target is None
        return len(load[donor.boot]) - (0 if stood_in else 1)

    donor = max(chosen, key=lambda donor: (spare(donor), not donor.card.standby))
    if spare(donor) > 0:
        held = load[donor.boot]
        reason = f"{donor.name} " + ("holds several" if len(held) > 1 else "only stood in")
        instance = held.pop()
        if instance not in moves:  # one that is on its way must arrive first
            moves[instance] = Move(peer, reason)
        return
    alive = {each.boot for each in view.peers if each.alive}
    if any(tenure.holder not in {None, *alive} for tenure in view.ranges.values()):
        return  # a lease is about to run out: perhaps that of this node's last run
    instance = next(free for free in range(len(view.ranges) + 1) if free not in view.ranges)
    if instance < instances and instance not in moves:
        moves[instance] = Move(peer, "it is new")
