"""TCAP in one network context: its settings, and what it does with a message of no dialogue."""

from collections.abc import Callable
from typing import Final

from tcap_instance.errors import DecodeError
from tcap_instance.events import Report
from tcap_instance.tcap.causes import AbortCause
from tcap_instance.tcap.control import CONTROLS
from tcap_instance.tcap.errors import StructureError, UnknownTypeError
from tcap_instance.tcap.events import TcapEvent
from tcap_instance.tcap.model import Message
from tcap_instance.tcap.options import TcapOptions

_ADDRESS_OCTETS_MAX: Final = 2 * 255  # of two SCCP addresses together


class Engine:
    """What the dialogues of one network context share.

    `copy_translation_type(source, target)` gives the SCCP address `target` with the translation
    type of `source`; addresses are otherwise opaque here. `carried_octets(address_octets)` gives
    the longest message that SCCP carries between two addresses of that length together.
    """

    def __init__(
        self,
        options: TcapOptions,
        report: Report,
        copy_translation_type: Callable[[bytes, bytes], bytes],
        carried_octets: Callable[[int], int] | None = None,
    ) -> None:
        self.report = report
        self.copy_translation_type = copy_translation_type
        self.control = CONTROLS[options.variant]
        self.codec = self.control.codec
        self.options = options
        self._carried_octets = carried_octets
        self._capacities: list[int] = []  # by the length of the addresses
        # Every dialogue reads these, and compiled code reaches its own attributes much faster.
        self.idle_timeout_ms = 0
        self.max_message_octets = 0
        self.max_pending_components = 0
        self.send_protocol_version = False
        self.reconfigure(options)

    def reconfigure(self, options: TcapOptions) -> None:
        """Take new defaults, limits and flags. Open dialogues keep their timers."""
        if options.variant != self.options.variant:
            raise ValueError("the TCAP variant cannot change while dialogues may be open")
        self.options = options
        self.idle_timeout_ms = options.idle_timeout_ms
        self.max_message_octets = options.max_message_octets
        self.max_pending_components = options.max_pending_components
        self.send_protocol_version = options.send_protocol_version
        most, carried = options.max_message_octets, self._carried_octets
        self._capacities = [
            most if carried is None else min(most, carried(address_octets))
            for address_octets in range(_ADDRESS_OCTETS_MAX + 1)
        ]

    def capacity_octets(self, address_octets: int) -> int:
        """The longest message to send between two addresses of so many octets together."""
        return self._capacities[min(address_octets, _ADDRESS_OCTETS_MAX)]

    def peek(self, data: bytes, start: int, end: int, octets: int, returned: bool) -> int:
        """Our TID in the message at `data[start:end]`, or -1 if it has none that is `octets` long.

        That is the destination TID, or the originating one if SCCP has `returned` the message.
        """
        return self.codec.peek(data, start, end, octets, returned)

    def read(self, data: bytes) -> Message:
        """Decode a message. One that is refused comes with its `fault`, and has been reported."""
        if len(data) > self.max_message_octets:
            self.report(TcapEvent.MESSAGE_TOO_LONG, f"received {len(data)} octets")
            return self.codec.salvage(data, AbortCause.RESOURCE_LIMITATION)
        try:
            return self.codec.decode(data)
        except DecodeError as error:
            event = TcapEvent.TRANSACTION_SYNTAX_ERROR
            fault = AbortCause.BADLY_FORMATTED_TRANSACTION_PORTION
            if isinstance(error, UnknownTypeError):
                event = TcapEvent.UNRECOGNIZED_MESSAGE_TYPE
                fault = AbortCause.UNRECOGNIZED_MESSAGE_TYPE
            elif isinstance(error, StructureError):
                fault = AbortCause.INCORRECT_TRANSACTION_PORTION
            self.report(event, str(error))
            return self.codec.salvage(data, fault)

    def refuse(self, message: Message, cause: AbortCause = AbortCause.UNRECOGNIZED_TID) -> bytes:
        """The Abort, or nothing, for a message that no dialogue takes.

        In every row of Q.774 table 7 the peer gets an Abort if and only if the originating TID
        is derivable. End, Abort and Unidirectional never have one.
        """
        if message.fault is not None:
            cause = message.fault
        elif cause is AbortCause.UNRECOGNIZED_TID:
            self.report(TcapEvent.UNRECOGNIZED_TID, f"TID {message.dtid.hex()}")
        return self.control.provider_abort(message.otid, cause) if message.otid else b""
