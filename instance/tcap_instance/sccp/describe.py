"""An MSU taken apart for people: for the decoder, and for the filters of a trace."""

from msgspec import Struct

from tcap_instance.msu import SLS_AT, destination, origin
from tcap_instance.point_code import usual_bits
from tcap_instance.sccp.address import Address, decode_address
from tcap_instance.sccp.formats import (
    CLASS_1,
    FIRST_SEGMENT,
    REMAINING_MASK,
    RETURN_OPTION,
    SEGMENT_CLASS_1,
    TYPE_NAMES,
    UDT,
    UDTS,
)
from tcap_instance.sccp.reader import CLASS_AT, HOPS_AT, AddressLayout, Reader


class Segment(Struct, frozen=True):
    """The segmentation parameter."""

    first: bool
    protocol_class: int
    remaining: int
    reference: int


class Description(Struct, frozen=True, kw_only=True):
    """A connectionless message. What its type does not have is None."""

    type: str
    origin: int
    destination: int
    sls: int
    called: Address
    calling: Address
    protocol_class: int | None
    return_on_error: bool | None
    return_cause: int | None
    hop_counter: int | None
    segment: Segment | None
    data: bytes


def describe(msu: bytes, variant: str = "itu", bits: int | None = None) -> Description:
    """Raises DecodeError unless the MSU holds a connectionless message."""
    layout = AddressLayout(variant == "ansi", bits or usual_bits(variant))
    reader = Reader(layout)
    reader.read(msu)
    second, segment = msu[CLASS_AT], None
    if parameter := reader.segmentation(msu):
        segment = Segment(
            first=bool(parameter[0] & FIRST_SEGMENT),
            protocol_class=1 if parameter[0] & SEGMENT_CLASS_1 else 0,
            remaining=parameter[0] & REMAINING_MASK,
            reference=int.from_bytes(parameter[1:], "little"),
        )
    return Description(
        type=TYPE_NAMES[reader.type],
        origin=origin(msu),
        destination=destination(msu),
        sls=msu[SLS_AT],
        called=decode_address(reader.called(msu), layout),
        calling=decode_address(reader.calling(msu), layout),
        protocol_class=None if reader.returned else second & CLASS_1,
        return_on_error=None if reader.returned else bool(second & RETURN_OPTION),
        return_cause=second if reader.returned else None,
        hop_counter=None if reader.type in (UDT, UDTS) else msu[HOPS_AT],
        segment=segment,
        data=reader.data(msu),
    )
