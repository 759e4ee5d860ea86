"""What travels between the gateways, the nodes and the dialogues. The log and inboxes store it."""

from typing import Final

from msgspec import Struct, msgpack

DEFAULT_NETWORK: Final = "default"
NO_TID: Final = -1


class Arrival(Struct, array_like=True, gc=False):
    """One input from outside: an MSU from a gateway or, if `signal` is set, a word to a dialogue.

    `entry` and `serial` are given where it enters the cluster, and together are its key.
    """

    entry: int  # the boot ID of the process that took it in
    serial: int
    at_us: int  # on the store's clock
    network: str
    payload: bytes  # the MSU, or the signal's argument
    signal: str = ""
    tid: int = NO_TID  # the dialogue that it is for, if it names one


class Outgoing(Struct, array_like=True, gc=False):
    """One TCAP message for a gateway."""

    network: str
    ssn: int  # of the application that sends it
    tid: int  # of its dialogue, or NO_TID
    msus: list[bytes]  # several if it is segmented


decode_arrivals: Final = msgpack.Decoder(list[Arrival]).decode
decode_outgoing: Final = msgpack.Decoder(list[Outgoing]).decode
