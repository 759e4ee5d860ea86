"""The BER reader: it raises only DecodeError, and what it reads can be written again."""

from contextlib import suppress

from tcap_instance import ber
from tcap_instance.errors import DecodeError

SEEDS = [
    bytes.fromhex(seed)
    for seed in (
        "30 09 0201ff 0604 2a864805",
        "30 80 a1 80 0402 0000 0000 0000",
        "9f8141 81 02 0102 bf21 82 0002 0500",
    )
]


def check(data: bytes) -> None:
    unread = [data]
    while unread:
        body = unread.pop()
        try:
            elements = ber.split(body)
        except DecodeError as error:
            assert 0 <= error.offset <= len(body)
            continue
        assert b"".join(elements) == body
        for element in elements:
            reader = ber.only_element(element)
            unread.append(reader.contents())
            with suppress(DecodeError):
                assert ber.decode_integer(ber.integer(reader.integer())) == reader.integer()
            with suppress(DecodeError):
                assert ber.only_element(ber.oid(reader.oid())).oid() == reader.oid()
