"""The settings of one network's SCCP."""

from typing import Annotated, Final, Literal

from msgspec import Meta, Struct

from tcap_instance.point_code import parse_point_code, usual_bits
from tcap_instance.sccp.address import MAX_DIGITS, Address, Variant, encode_address
from tcap_instance.sccp.formats import MAX_HOPS
from tcap_instance.sccp.quality import MAX_ROUTING_KEY, QualityOfService
from tcap_instance.sccp.reader import AddressLayout

NETWORK_INDICATORS: Final = {
    "international": 0,
    "international-spare": 1,
    "national": 2,
    "national-spare": 3,
}


class Route(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Where messages for some global titles go."""

    prefix: Annotated[
        str,
        Meta(
            description="The digits that a title starts with. The longest match wins.",
            pattern="^[0-9a-f]*$",
            max_length=MAX_DIGITS,
        ),
    ] = ""
    point_code: Annotated[int | str, Meta(description="Where the messages go.")]
    backup_point_code: Annotated[
        int | str | None, Meta(description="Where they go while the first is unreachable.")
    ] = None
    routing_key: Annotated[
        int,
        Meta(
            description="If not 0, the route is only for messages sent with this key, "
            "which try such routes first.",
            ge=0,
            le=MAX_ROUTING_KEY,
        ),
    ] = 0
    translation_type: Annotated[
        Annotated[int, Meta(ge=0, le=255)] | None,
        Meta(description="Match only titles of this translation type."),
    ] = None
    numbering_plan: Annotated[
        Annotated[int, Meta(ge=0, le=15)] | None,
        Meta(description="Match only titles of this numbering plan."),
    ] = None
    route_on_ssn: Annotated[
        bool,
        Meta(description="The point code is the final one: mark the address as routed on SSN."),
    ] = False


class SccpOptions(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Who we are in a signalling network, and how we reach the others."""

    point_code: Annotated[
        int | str, Meta(description='The point code that all nodes share, as 2057 or "1-1-1".')
    ]
    variant: Annotated[
        Variant, Meta(description="The layout of addresses. TCAP's variant is set separately.")
    ] = "itu"
    point_code_bits: Annotated[
        Literal[14, 24] | None,
        Meta(description="Unless set, 14 for ITU and 24 for ANSI. China uses ITU with 24."),
    ] = None
    network_indicator: Annotated[
        Literal["international", "international-spare", "national", "national-spare"],
        Meta(description="For messages that we start. A reply keeps the one that came."),
    ] = "national"
    local_address: Annotated[
        Address | None,
        Meta(
            description="Our calling address, such as our global title; its SSN is the "
            "application's. Unless set, replies come from the address that was called, and "
            "other messages from our point code."
        ),
    ] = None
    remote_address: Annotated[
        Address | None, Meta(description="The called address, where an application gives none.")
    ] = None
    quality: Annotated[QualityOfService, Meta(description="The default quality of service.")] = (
        QualityOfService()
    )
    routes: Annotated[
        tuple[Route, ...],
        Meta(description="Translation of outgoing global titles. Replies follow it too."),
    ] = ()
    max_message_octets: Annotated[
        int,
        Meta(description="The longest UDT or XUDT. Longer messages are segmented.", ge=64, le=560),
    ] = 268
    long_messages: Annotated[
        Literal["segment", "ludt", "refuse"],
        Meta(description="What becomes of a message that does not fit a UDT."),
    ] = "segment"
    hop_counter: Annotated[
        int, Meta(description="The hop counter of our XUDT and LUDT.", ge=1, le=MAX_HOPS)
    ] = MAX_HOPS
    reassembly_timeout_ms: Annotated[
        int, Meta(description="How long the segments of a message may take.", ge=10, le=60_000)
    ] = 10_000
    max_trains: Annotated[
        int, Meta(description="Messages in reassembly at once, in one range.", ge=1, le=1_000_000)
    ] = 4096
    concerned_point_codes: Annotated[
        tuple[int | str, ...],
        Meta(description="Who is told when a subsystem of ours goes in or out of service."),
    ] = ()
    replicate_point_code: Annotated[
        int | str | None,
        Meta(description="The mate that is asked before a subsystem withdraws, and may ask us."),
    ] = None
    status_test_interval_ms: Annotated[
        int,
        Meta(description="How often a prohibited remote subsystem is tested.", ge=10, le=1_200_000),
    ] = 10_000
    withdrawal_timeout_ms: Annotated[
        int, Meta(description="How long the mate has to grant a withdrawal.", ge=10, le=600_000)
    ] = 60_000

    def __post_init__(self) -> None:
        if self.variant == "ansi" and self.bits != 24:
            raise ValueError("ANSI point codes have 24 bits")
        point_codes = [self.point_code, self.replicate_point_code, *self.concerned_point_codes]
        matches = set()
        for route in self.routes:
            point_codes += [route.point_code, route.backup_point_code]
            match = (route.prefix, route.routing_key, route.translation_type, route.numbering_plan)
            if match in matches:
                raise ValueError(f"two routes match the same titles, with prefix {route.prefix!r}")
            matches.add(match)
        for point_code in point_codes:
            if point_code is not None:
                parse_point_code(point_code, self.bits)
        for address in (self.local_address, self.remote_address):
            if address is not None:
                encode_address(address, self.layout)

    @property
    def bits(self) -> int:
        """The width of a point code."""
        return self.point_code_bits or usual_bits(self.variant)

    @property
    def own_point_code(self) -> int:
        return parse_point_code(self.point_code, self.bits)

    @property
    def layout(self) -> AddressLayout:
        return AddressLayout(self.variant == "ansi", self.bits)
