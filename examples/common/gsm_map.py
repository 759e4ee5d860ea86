"""Three operations of MAP (3GPP TS 29.002)."""

from typing import Self

from pyasn1.type import univ

from examples.common.asn1 import Sequence, fields, octets, required, tagged
from examples.common.coding import pack_text, unpack_text
from tcap_cluster import Operation

SHORT_MESSAGE_GATEWAY_V2 = "0.4.0.0.1.0.20.2"
SHORT_MESSAGE_GATEWAY_V3 = "0.4.0.0.1.0.20.3"
NETWORK_USSD_V2 = "0.4.0.0.1.0.19.2"

UNKNOWN_SUBSCRIBER = 1
ABSENT_SUBSCRIBER_SM = 6  # from version 3
ABSENT_SUBSCRIBER = 27
UNKNOWN_ALPHABET = 71

ISDN_ADDRESS = octets(1, 9)


class RoutingInfoForSmArg(Sequence):
    componentType = fields(
        required("msisdn", tagged(0, ISDN_ADDRESS)),
        required("priority", tagged(1, univ.Boolean())),
        required("service_centre", tagged(2, octets(1, 20))),
    )


class LocationInfo(Sequence):
    componentType = fields(
        required("network_node", tagged(1, ISDN_ADDRESS)),
    )


class RoutingInfoForSmRes(Sequence):
    componentType = fields(
        required("imsi", octets(3, 8)),
        required("location", tagged(0, LocationInfo())),
    )


class Ussd(Sequence):
    """USSD-Arg and USSD-Res, which begin alike."""

    componentType = fields(
        required("coding_scheme", octets(1, 1)),
        required("string", octets(1, 160)),
    )

    @classmethod
    def saying(cls, text: str) -> Self:
        return cls.of(coding_scheme=b"\x0f", string=pack_text(text))

    def text(self) -> str | None:
        """None unless it is in the GSM 7-bit alphabet: coding group 0000 of TS 23.038 5."""
        return unpack_text(bytes(self["string"])) if self["coding_scheme"][0] < 0x10 else None


SEND_ROUTING_INFO_FOR_SM = Operation(
    45, argument=RoutingInfoForSmArg, result=RoutingInfoForSmRes, timeout_ms=15_000
)
PROCESS_USSD_REQUEST = Operation(59, argument=Ussd, result=Ussd, timeout_ms=600_000)
USSD_REQUEST = Operation(60, argument=Ussd, result=Ussd, timeout_ms=60_000)
