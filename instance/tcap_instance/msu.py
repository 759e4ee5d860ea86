"""The message signal unit (MSU), as it passes between M3UA, SCCP and the nodes.

An MSU is plain bytes in the layout of M3UA's Protocol Data (RFC 4666 3.3.1): OPC and DPC of four
octets each, then SI, NI, MP and SLS of one each, then the user part's message.
"""

from typing import Final

SERVICE_INDICATOR_AT: Final = 8
NETWORK_INDICATOR_AT: Final = 9
PRIORITY_AT: Final = 10
SLS_AT: Final = 11
HEADER_OCTETS: Final = 12

SCCP: Final = 3  # its service indicator


def origin(msu: bytes) -> int:
    """The originating point code."""
    return msu[0] << 24 | msu[1] << 16 | msu[2] << 8 | msu[3]


def destination(msu: bytes) -> int:
    """The destination point code."""
    return msu[4] << 24 | msu[5] << 16 | msu[6] << 8 | msu[7]
