"""Two ends of a signalling network, and MSUs spelt out octet by octet."""

from tcap_instance.sccp.address import Address
from tcap_instance.sccp.layer import NO_REPLY, Sccp
from tcap_instance.sccp.options import SccpOptions
from tcap_instance.sccp.quality import QualityOfService
from tcap_instance.sccp.segments import References

BEGIN = bytes.fromhex("6206 4804 0a0b0c0d")
HLR = Address(ssn=8, point_code=2)


class End:
    """An SCCP that remembers what it reports."""

    def __init__(self, point_code=2, subsystems=(8,), **options):
        self.events, self.changes = [], []
        self.references = References(0, 6, 0)
        self._sccp = Sccp(
            SccpOptions(point_code=point_code, **options),
            list(subsystems),
            lambda event, detail: self.events.append(event),
        )
        self.management.on_change = self.changes.append

    def __getattr__(self, name):
        return getattr(self._sccp, name)  # a compiled class cannot be inherited from

    def send(self, data=BEGIN, to=HLR, reply_to=NO_REPLY, key=0, **quality):
        packed = QualityOfService(**quality).over(self.default_quality)
        called, calling = self.pack_address(to), self.own_address(8)
        return self.encode(data, called, calling, reply_to, packed, key, self.references)

    def answer(self, request, data=BEGIN):
        message = self.decode(request)
        calling, quality = self.answering_address(message), self.default_quality
        return self.encode(
            data, message.calling, calling, message.reply_to, quality, 0, self.references
        )


def msu(sccp, origin=1, network=2):
    """An MSU for point code 2, around a message in hex."""
    label = origin.to_bytes(4, "big") + bytes([0, 0, 0, 2, 3, network, 0, 5])
    return label + bytes.fromhex(sccp)


def udt(called="4208", calling="4206", data=BEGIN, second=0x80, origin=1):
    called, calling = bytes.fromhex(called), bytes.fromhex(calling)
    head = bytes([9, second, 3, 3 + len(called), 3 + len(called) + len(calling)])
    parts = b"".join(bytes([len(part)]) + part for part in (called, calling, data))
    return msu((head + parts).hex(), origin)


def begin_of(octets):
    """A well-formed Begin of exactly so many octets, 28 at the least."""
    filler = bytes(index % 251 for index in range(octets - 28))
    invoke = _element(0xA1, bytes.fromhex("020101 020101") + _element(0x04, filler))
    return _element(0x62, BEGIN[2:] + _element(0x6C, invoke))


def _element(tag, content):
    return bytes([tag, 0x82]) + len(content).to_bytes(2, "big") + content
