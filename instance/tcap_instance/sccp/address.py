"""Called and calling party addresses (Q.713 3.4, T1.112.3 3.4), for people and on the wire.

The message path keeps addresses as the octets that came, and sends those back.
"""

from typing import Annotated, Final, Literal

from msgspec import Meta, Struct

from tcap_instance.point_code import parse_point_code
from tcap_instance.sccp.formats import NATIONAL, ROUTE_ON_SSN
from tcap_instance.sccp.reader import AddressLayout

Variant = Literal["itu", "ansi"]

MAX_DIGITS: Final = 64
DIGITS: Final = frozenset("0123456789abcdef")

_BCD_ODD: Final = 1
_BCD_EVEN: Final = 2
_ODD_FLAG: Final = 0x80
_E164: Final = 1
_INTERNATIONAL: Final = 4
_SWAP_NIBBLES: Final = bytes(octet >> 4 | octet << 4 & 0xF0 for octet in range(256))

# The octets before the digits, by global title indicator. The plan's also has the encoding scheme.
_ITU_TITLES: Final[dict[int, tuple[str, ...]]] = {
    1: ("nature",),
    2: ("translation_type",),
    3: ("translation_type", "numbering_plan"),
    4: ("translation_type", "numbering_plan", "nature"),
}
_ANSI_TITLES: Final[dict[int, tuple[str, ...]]] = {
    1: ("translation_type", "numbering_plan"),
    2: ("translation_type",),
}
_HIGHEST: Final = {
    "ssn": 255,
    "title_indicator": 15,
    "translation_type": 255,
    "numbering_plan": 15,
    "encoding_scheme": 15,
    "nature": 127,
}


class Address(
    Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, repr_omit_defaults=True
):
    """An SCCP address: a subsystem number, with a global title, a point code or both.

    `Address(ssn=6, digits="447700900123")` is an international E.164 number, routed on that title.
    `Address(ssn=6, point_code="1-1-1")` is routed on its subsystem number.
    """

    ssn: Annotated[int | None, Meta(description="Subsystem number.")] = None
    digits: Annotated[str | None, Meta(description="Digits of the global title.")] = None
    point_code: Annotated[int | str | None, Meta(description='Point code, as 2057 or "1-1-1".')] = (
        None
    )
    route_on_ssn: Annotated[
        bool | None,
        Meta(description="The routing indicator. Unless set, true when there are no digits."),
    ] = None
    title_indicator: Annotated[
        int | None, Meta(description="Kind of global title. Unless set, 4 for ITU and 2 for ANSI.")
    ] = None
    translation_type: Annotated[int | None, Meta(description="0 unless set.")] = None
    numbering_plan: Annotated[int | None, Meta(description="1, E.164, unless set.")] = None
    encoding_scheme: Annotated[
        int | None, Meta(description="Unless set, BCD: odd or even, as the digits are.")
    ] = None
    nature: Annotated[
        int | None, Meta(description="Nature of address: 4, international, unless set.")
    ] = None
    national: Annotated[
        bool | None, Meta(description="Bit 8 of the address indicator. Unless set, true for ANSI.")
    ] = None

    def __post_init__(self) -> None:
        for name, highest in _HIGHEST.items():
            value = getattr(self, name)
            if value is not None and not 0 <= value <= highest:
                raise ValueError(f"an address's {name} must be 0 to {highest}, not {value}")
        if self.digits is not None and not DIGITS.issuperset(self.digits.lower()):
            raise ValueError("an address's digits must be 0 to 9 or a to f, with no + or spaces")


def decode_address(raw: bytes, layout: AddressLayout) -> Address:
    """What the octets of an address say. A title of unknown kind is given whole, as digits."""
    layout.check(raw, 0, len(raw))
    indicator = raw[0]
    kind = indicator >> 2 & 0x0F
    fields: dict[str, int] = {}
    digits = None
    if kind:
        names = _titles(layout).get(kind, ())
        title = raw[layout.title_offset(indicator) :]
        fields = dict(zip(names, title, strict=False))
        digits = title[len(names) :].translate(_SWAP_NIBBLES).hex()
    plan, nature = fields.get("numbering_plan"), fields.get("nature")
    scheme = None if plan is None else plan & 0x0F
    odd = scheme == _BCD_ODD if scheme is not None else (nature or 0) & _ODD_FLAG
    point_code = layout.point_code(raw)
    return Address(
        ssn=layout.ssn(raw, 0) if indicator & layout.has_ssn else None,
        digits=digits[:-1] if digits and odd else digits,
        point_code=None if point_code < 0 else point_code,
        route_on_ssn=bool(indicator & ROUTE_ON_SSN),
        title_indicator=kind or None,
        translation_type=fields.get("translation_type"),
        numbering_plan=None if plan is None else plan >> 4,
        encoding_scheme=scheme,
        nature=None if nature is None else nature & ~_ODD_FLAG,
        national=bool(indicator & NATIONAL),
    )


def encode_address(address: Address, layout: AddressLayout) -> bytes:
    """The octets of an address. Raises ValueError if this layout cannot hold it."""
    indicator, ssn, point_code, title = 0, b"", b"", b""
    if address.ssn is not None:
        indicator |= layout.has_ssn
        ssn = bytes([address.ssn])
    if address.point_code is not None:
        indicator |= layout.has_point_code
        number = parse_point_code(address.point_code, layout.bits)
        point_code = number.to_bytes(layout.point_code_octets, "little")
    if address.digits is not None:
        kind = address.title_indicator or _usual_kind(address, layout)
        indicator |= kind << 2
        title = _encode_title(address, address.digits, kind, layout)
    if address.route_on_ssn or (address.route_on_ssn is None and not title):
        indicator |= ROUTE_ON_SSN
    elif not title:
        raise ValueError("an address that is routed on its global title needs digits")
    if address.national or (address.national is None and layout.ansi):
        indicator |= NATIONAL
    return bytes([indicator]) + (ssn + point_code if layout.ansi else point_code + ssn) + title


def copy_translation_type(source: bytes, target: bytes, layout: AddressLayout) -> bytes:
    """The address `target` with the translation type of `source`, if both have one."""
    translation_type = decode_address(source, layout).translation_type
    if translation_type is None or decode_address(target, layout).translation_type is None:
        return target
    at = layout.title_offset(target[0])
    return target[:at] + bytes([translation_type]) + target[at + 1 :]


def _titles(layout: AddressLayout) -> dict[int, tuple[str, ...]]:
    return _ANSI_TITLES if layout.ansi else _ITU_TITLES


def _usual_kind(address: Address, layout: AddressLayout) -> int:
    if not layout.ansi:
        return 4
    return 2 if address.numbering_plan is None else 1


def _encode_title(address: Address, digits: str, kind: int, layout: AddressLayout) -> bytes:
    names = _titles(layout).get(kind)
    if names is None:
        raise ValueError(f"{'ANSI' if layout.ansi else 'ITU'} has no global title of kind {kind}")
    if len(digits) > MAX_DIGITS:
        raise ValueError(f"a global title has at most {MAX_DIGITS} digits, not {len(digits)}")
    odd = len(digits) % 2
    scheme = address.encoding_scheme
    if scheme is None or scheme in (_BCD_ODD, _BCD_EVEN):
        scheme = _BCD_ODD if odd else _BCD_EVEN
    plan = _E164 if address.numbering_plan is None else address.numbering_plan
    nature = _INTERNATIONAL if address.nature is None else address.nature
    octets = {
        "translation_type": address.translation_type or 0,
        "numbering_plan": plan << 4 | scheme,
        "nature": nature | _ODD_FLAG if odd and "numbering_plan" not in names else nature,
    }
    signals = bytes.fromhex(digits + "0" * odd).translate(_SWAP_NIBBLES)
    return bytes(octets[name] for name in names) + signals
