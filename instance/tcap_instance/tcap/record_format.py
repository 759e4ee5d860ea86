"""The stored form of a dialogue: one MessagePack array, checked as it is read."""

from typing import Annotated, Final, Literal

from msgspec import Meta, msgpack

FORMAT_VERSION: Final = 1

InvocationRecord = tuple[
    int,  # invoke ID
    int | str,  # operation code
    Annotated[int, Meta(ge=1, le=4)],  # class
    int,  # timeout, ms
    Annotated[int, Meta(ge=0, le=2)],  # state
    int,  # deadline, ms
]

Record = tuple[
    Literal[1],  # the format version
    Annotated[int, Meta(ge=0, le=4)],  # transaction state
    int,  # flags
    bytes,  # local TID
    bytes,  # remote TID
    bytes,  # local address
    bytes,  # remote address
    int,  # remote point code
    int | str | None,  # application context
    int,  # idle timeout, ms
    int,  # idle deadline, ms
    int,  # when the last message came, ms
    int,  # the invoke ID last issued
    int,  # the IDs answered
    list[InvocationRecord],
    list[bytes],  # unsent components
    list[int],  # their roles
]

DECODER: Final = msgpack.Decoder(Record)
