"""Digits and text as GSM packs them into octets."""

INTERNATIONAL_E164 = b"\x91"

# 3GPP TS 23.038 6.2.1, without the extension table
GSM_ALPHABET = (
    "@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞ\x1bÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?"
    "¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà"
)


def _swap_nibbles(octets: bytes) -> bytes:
    return bytes((octet & 0x0F) << 4 | octet >> 4 for octet in octets)


def pack_digits(digits: str) -> bytes:
    """TBCD: two digits an octet, the first in the low half, and F to fill the last."""
    return _swap_nibbles(bytes.fromhex(digits + "f" * (len(digits) % 2)))


def unpack_digits(octets: bytes) -> str:
    return _swap_nibbles(octets).hex().removesuffix("f")


def pack_number(digits: str) -> bytes:
    """MAP's AddressString, for an international number."""
    return INTERNATIONAL_E164 + pack_digits(digits)


def unpack_number(octets: bytes) -> str:
    return unpack_digits(octets[1:])


def pack_text(text: str) -> bytes:
    """Seven bits a character. Room for one more is filled with CR, or it would read as `@`."""
    if len(text) % 8 == 7:
        text += "\r"
    bits = sum(GSM_ALPHABET.index(character) << 7 * n for n, character in enumerate(text))
    return bits.to_bytes((7 * len(text) + 7) // 8, "little")


def unpack_text(octets: bytes) -> str:
    bits = int.from_bytes(octets, "little")
    text = "".join(GSM_ALPHABET[bits >> 7 * n & 0x7F] for n in range(8 * len(octets) // 7))
    return text.removesuffix("\r") if len(text) % 8 == 0 else text
