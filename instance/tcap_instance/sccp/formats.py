"""The codes and layouts of Q.713 that the reader and the writer share.

    UDT    type, class,         3 pointers of one octet;  called, calling, data
    XUDT   type, class, hops,   4 pointers of one octet;  called, calling, data, optional part
    LUDT   type, class, hops,   4 pointers of two octets; called, calling, long data, optional part

UDTS, XUDTS and LUDTS are the same, with a return cause in place of the class.
"""

from typing import Final

UDT: Final = 0x09
UDTS: Final = 0x0A
XUDT: Final = 0x11
XUDTS: Final = 0x12
LUDT: Final = 0x13
LUDTS: Final = 0x14

TYPE_NAMES: Final = {
    UDT: "UDT",
    UDTS: "UDTS",
    XUDT: "XUDT",
    XUDTS: "XUDTS",
    LUDT: "LUDT",
    LUDTS: "LUDTS",
}
RETURNED_AS: Final = {UDT: UDTS, XUDT: XUDTS, LUDT: LUDTS}

# The protocol class octet (3.6)
CLASS_1: Final = 0x01
RETURN_OPTION: Final = 0x80

# The segmentation parameter (3.17): one octet of flags, then the local reference in three
SEGMENTATION: Final = 0x10
SEGMENTATION_OCTETS: Final = 4
FIRST_SEGMENT: Final = 0x80
SEGMENT_CLASS_1: Final = 0x40
REMAINING_MASK: Final = 0x0F
MAX_SEGMENTS: Final = 16

MAX_DATA_OCTETS: Final = 255
MAX_LONG_DATA_OCTETS: Final = 3952  # 3.20
MAX_HOPS: Final = 15

# The address indicator (3.4.1). ANSI swaps its two lowest bits, and the fields they stand for.
ITU_HAS_POINT_CODE: Final = 0x01
ITU_HAS_SSN: Final = 0x02
ANSI_HAS_SSN: Final = 0x01
ANSI_HAS_POINT_CODE: Final = 0x02
TITLE_INDICATOR_MASK: Final = 0x3C
ROUTE_ON_SSN: Final = 0x40
NATIONAL: Final = 0x80

MANAGEMENT_SSN: Final = 1

# Quality of service in one integer. Its lowest octet is the protocol class octet.
CLASS_OCTET_MASK: Final = CLASS_1 | RETURN_OPTION
PRIORITY_SHIFT: Final = 1
FIXED_SLS: Final = 0x08
SLS_SHIFT: Final = 8
ROUTING_KEY_SHIFT: Final = 16

# Where a reply goes, in one integer: the network indicator above a 24-bit point code.
NETWORK_SHIFT: Final = 24
POINT_CODE_MASK: Final = 0xFFFFFF
