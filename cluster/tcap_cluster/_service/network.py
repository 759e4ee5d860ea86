"""A network context, and the applications in it."""

import zlib
from typing import Final, Protocol

from tcap_cluster._service.handlers import Handlers
from tcap_instance.events import Report
from tcap_instance.sccp.layer import Sccp
from tcap_instance.sccp.options import SccpOptions
from tcap_instance.tcap.engine import Engine
from tcap_instance.tcap.options import TcapOptions
from tcap_instance.tid import TID_OCTETS_MAX, TidLayout

ANY_SSN: Final = 0  # "not known" in Q.713 3.4.2.2, and here the default application's
_USER_SSNS: Final = (ANY_SSN, *range(2, 256))
_NUMBERS: Final = 8191
TRAIN_HASH_BITS: Final = 48


class NetworkSettings(Protocol):
    @property
    def sccp(self) -> SccpOptions: ...

    @property
    def tcap(self) -> TcapOptions: ...


class Network:
    """One SCCP, one TCAP, and the applications by subsystem number."""

    def __init__(
        self,
        name: str,
        settings: NetworkSettings,
        users: dict[int, Handlers],
        layout: TidLayout,
        report: Report,
    ) -> None:
        self.name = name
        self.stored_name = name.encode()
        self.number = 1 + zlib.crc32(self.stored_name) % _NUMBERS  # alike on every node
        self.users = users
        self.sccp = Sccp(settings.sccp, list(_USER_SSNS if ANY_SSN in users else users), report)
        self.engine = Engine(
            settings.tcap, report, self.sccp.copy_translation_type, self.sccp.capacity_octets
        )
        self.tid_octets = TID_OCTETS_MAX if settings.tcap.variant == "ansi" else layout.octets
        self._tids = layout.serials * layout.instances

    def user(self, ssn: int) -> Handlers | None:
        handlers = self.users.get(ssn)
        return self.users.get(ANY_SSN) if handlers is None else handlers

    def train_key(self, train: int) -> int:
        """The key of a train's record: the network's number, which is never 0, then its hash."""
        return self.number << TRAIN_HASH_BITS | train

    def admitted_tid(self, msu: bytes, returned: bool) -> int:
        """Our TID in the MSU that SCCP has just admitted, or -1 if it names none."""
        sccp = self.sccp
        tid = self.engine.peek(msu, sccp.data_start, sccp.data_end, self.tid_octets, returned)
        return tid if tid < self._tids else -1
