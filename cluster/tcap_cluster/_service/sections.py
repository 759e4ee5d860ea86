"""The sections of a record that are in MessagePack."""

from typing import Any, Final

from msgspec import Struct
from msgspec.msgpack import Decoder, Encoder

from tcap_cluster._traffic import Arrival


class Extras(Struct, omit_defaults=True):
    """What few dialogues have. The last four go in the next message's dialogue portion."""

    timers: dict[str, int] = {}  # the application's deadlines, by name
    parent: int | None = None
    context: int | str | None = None
    user_information: tuple[bytes, ...] = ()
    security: int | str | None = None
    confidentiality: bytes | None = None


class Queued(Struct, array_like=True):
    """An input that is with an async handler, or waits behind one."""

    arrival: Arrival
    deliveries: int = 0  # how often its handler has been started
    handovers: int = 0  # how many of those starts were ended by a planned change, not by a death


encode: Final = Encoder().encode
decode_extras: Final = Decoder(Extras).decode
decode_queue: Final = Decoder(list[Queued]).decode
decode_state: Final = Decoder(dict[Any, Any]).decode

EMPTY_MAP: Final = encode({})
