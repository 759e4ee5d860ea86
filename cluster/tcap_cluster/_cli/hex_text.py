"""Hex as people paste it."""

import re
from typing import Final

_SEPARATORS: Final = re.compile(r"""[\s:,;.'"`\[\]{}\ufeff\u200b\u2018-\u201d-]+|(?=[0\\][xX])""")
# A line of Wireshark's hex dump or of `hexdump -C`: an offset, octets, and perhaps their ASCII.
_DUMP_LINE: Final = re.compile(
    r"^[0-9a-f]{4,8}(?: ((?: {1,2}[0-9a-f]{2}\b){1,16}).*)?$", re.I | re.M
)
_NOT_HEX: Final = re.compile("[^0-9a-fA-F]")


def parse_hex(text: str) -> bytes:
    """The octets in `6403`, `64 03`, `64:03`, `0x64, 0x3` and the like. Raises ValueError."""
    if re.match(r"0{4,8}  ", text):
        text = _DUMP_LINE.sub(r"\1", text)
    groups = []
    for group in filter(None, _SEPARATORS.split(text)):
        digits = group
        if group[:2].lower() in ("0x", "\\x"):
            digits = group[2:].zfill(2) if group[2:] else ""
        if stray := _NOT_HEX.search(digits):
            raise ValueError(f"not hex: {stray[0]!r} is no hex digit")
        if len(digits) % 2:
            raise ValueError(f"not hex: a run of {len(digits)} digits, and an octet takes two")
        groups.append(digits)
    return bytes.fromhex("".join(groups))
