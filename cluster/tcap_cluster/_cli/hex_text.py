"""Hex as people paste it."""

import re
from typing import Final

_SEPARATORS: Final = re.compile(r"""[\s:,;.'"`\[\]{}\ufeff\u200b\u2018-\u201d-]+|(?=[0\\][xX])""")
_NOT_HEX: Final = re.compile("[^0-9a-fA-F]")


def parse_hex(text: str) -> bytes:
    """The octets in `6403`, `64 03`, `64:03`, `0x64, 0x3` and the like. Raises ValueError."""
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
