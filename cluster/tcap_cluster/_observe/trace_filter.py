"""Decides which MSUs a trace takes."""

from typing import Final

from tcap_cluster._observe.options import TraceFilter
from tcap_cluster._settings import NetworkOptions
from tcap_instance.errors import DecodeError
from tcap_instance.sccp.describe import Description, describe
from tcap_instance.sccp.formats import MANAGEMENT_SSN
from tcap_instance.tcap.engine import Engine

TRAINS_MAX: Final = 1024


class Matcher:
    """A filter applied to one network's MSUs."""

    def __init__(self, wanted: TraceFilter, network: NetworkOptions) -> None:
        self._wanted = wanted
        self._sccp = network.sccp
        self._prefixes = tuple(prefix.lower() for prefix in wanted.global_titles)
        # An engine of its own, so that looking at a message is not counted as receiving it.
        self._engine = Engine(network.tcap, lambda event, detail: None, lambda _, target: target)
        # An End carries one TID only, so each one asked for is paired with its dialogue's other.
        self._partners = {bytes.fromhex(tid): b"" for tid in wanted.tids}
        self._trains: dict[tuple[int, str | None, int], None] = {}  # wanted ones, the oldest first

    def matches(self, msu: bytes) -> bool:
        wanted = self._wanted
        selective = bool(wanted.ssns or self._prefixes or self._partners)
        if not selective and "tcap" in wanted.layers and "sccp" in wanted.layers:
            return True
        try:
            message = describe(msu, self._sccp.variant, self._sccp.bits)
        except DecodeError:
            return "sccp" in wanted.layers and not selective
        own_to_sccp = message.called.ssn == MANAGEMENT_SSN or message.return_cause is not None
        if ("sccp" if own_to_sccp else "tcap") not in wanted.layers:
            return False
        ends = (message.called, message.calling)
        if wanted.ssns and not any(end.ssn in wanted.ssns for end in ends):
            return False
        if self._prefixes and not any(
            (end.digits or "").startswith(self._prefixes) for end in ends
        ):
            return False
        return not self._partners or self._is_of_wanted_dialogue(message)

    def _is_of_wanted_dialogue(self, message: Description) -> bool:
        if message.segment is None:
            return self._has_wanted_tid(message.data)
        train = (message.origin, message.calling.digits, message.segment.reference)
        if message.segment.first:  # the only one that shows a TID
            self._trains.pop(train, None)
            if self._has_wanted_tid(message.data):
                self._trains[train] = None
            if len(self._trains) > TRAINS_MAX:
                del self._trains[next(iter(self._trains))]
        return train in self._trains

    def _has_wanted_tid(self, data: bytes) -> bool:
        message = self._engine.read(data)
        for tid, other in ((message.otid, message.dtid), (message.dtid, message.otid)):
            if tid in self._partners:
                self._partners[tid] = other or self._partners[tid]
                return True
        return bool(message.dtid) and not message.otid and message.dtid in self._partners.values()
