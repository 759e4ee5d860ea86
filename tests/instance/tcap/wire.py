"""Messages spelt out from the tables of Q.773 and T1.114.3, with no help from the codecs."""

from tcap_instance.tcap.causes import AbortCause, Problem

OURS = bytes.fromhex("0a0b0c0d")
THEIRS = bytes.fromhex("01020304")
UNASSIGNED = bytes.fromhex("0a0b0c0e")

CONTEXT, CONTEXT_OCTETS = "0.4.0.0.1.0.19.2", "04 00 00 01 00 13 02"
OTHER_CONTEXT, OTHER_CONTEXT_OCTETS = "0.4.0.0.1.0.19.1", "04 00 00 01 00 13 01"
EXTERNAL = bytes.fromhex("28 0b 06 02 2a 03 a0 05 04 03 61 62 63")
PARAMETER = bytes.fromhex("30 03 80 01 2a")
VERSION_1 = "80 02 07 80"


def octets(*parts):
    """Bytes, hex strings and single octets, end to end."""
    convert = {str: bytes.fromhex, int: lambda value: bytes([value & 0xFF]), bytes: bytes}
    return b"".join(convert[type(part)](part) for part in parts)


def tlv(tag, *parts):
    body = octets(*parts)
    size = len(body)
    length = [size] if size < 128 else [0x81, size] if size < 256 else [0x82, size >> 8, size]
    return octets(tag, *length, body)


def endless(tag, *parts):
    """An element of indefinite length."""
    return octets(tag, 0x80, *parts, "00 00")


def _optional(tag, items):
    return tlv(tag, *items) if items else b""


def dialogue_portion(apdu, syntax="00 11 86 05 01 01 01"):
    return tlv(0x6B, tlv(0x28, tlv(0x06, syntax), tlv(0xA0, apdu)))


def _association(tag, version, context, *fields, information):
    name = tlv(0xA1, tlv(0x06, context))
    return tlv(tag, version, name, *fields, _optional(0xBE, information))


def aarq(context=CONTEXT_OCTETS, version=VERSION_1, information=()):
    return dialogue_portion(_association(0x60, version, context, information=information))


def audt(version=VERSION_1, information=()):
    apdu = _association(0x60, version, CONTEXT_OCTETS, information=information)
    return dialogue_portion(apdu, "00 11 86 05 01 02 01")


def aare(
    context=CONTEXT_OCTETS, version=VERSION_1, result=0, source=0xA1, diagnostic=0, information=()
):
    fields = tlv(0xA2, "02 01", result), tlv(0xA3, tlv(source, "02 01", diagnostic))
    return dialogue_portion(_association(0x61, version, context, *fields, information=information))


def abrt(source, information=()):
    return dialogue_portion(tlv(0x64, "80 01", source, _optional(0xBE, information)))


class Itu:
    name = "itu"
    INVOKE, RESULT, RESULT_NOT_LAST, ERROR, REJECT, UNKNOWN = 0xA1, 0xA2, 0xA7, 0xA3, 0xA4, 0xA5
    UNKNOWN_MESSAGE = 0x63

    def __init__(self):
        self.causes = {
            AbortCause.UNRECOGNIZED_MESSAGE_TYPE: 0,
            AbortCause.UNRECOGNIZED_TID: 1,
            AbortCause.BADLY_FORMATTED_TRANSACTION_PORTION: 2,
            AbortCause.INCORRECT_TRANSACTION_PORTION: 3,
            AbortCause.RESOURCE_LIMITATION: 4,
        }
        self.problems = {
            Problem.UNRECOGNIZED_COMPONENT: "80 01 00",
            Problem.MISTYPED_COMPONENT: "80 01 01",
            Problem.BADLY_STRUCTURED_COMPONENT: "80 01 02",
            Problem.DUPLICATE_INVOKE_ID: "81 01 00",
            Problem.UNRECOGNIZED_OPERATION: "81 01 01",
            Problem.MISTYPED_ARGUMENT: "81 01 02",
            Problem.RESOURCE_LIMITATION: "81 01 03",
            Problem.INITIATING_RELEASE: "81 01 04",
            Problem.UNRECOGNIZED_LINKED_ID: "81 01 05",
            Problem.LINKED_RESPONSE_UNEXPECTED: "81 01 06",
            Problem.UNEXPECTED_LINKED_OPERATION: "81 01 07",
            Problem.RESULT_UNRECOGNIZED_INVOKE_ID: "82 01 00",
            Problem.RESULT_UNEXPECTED: "82 01 01",
            Problem.MISTYPED_RESULT: "82 01 02",
            Problem.ERROR_UNRECOGNIZED_INVOKE_ID: "83 01 00",
            Problem.ERROR_RESPONSE_UNEXPECTED: "83 01 01",
            Problem.UNRECOGNIZED_ERROR: "83 01 02",
            Problem.UNEXPECTED_ERROR: "83 01 03",
            Problem.MISTYPED_ERROR_PARAMETER: "83 01 04",
        }

    def tids(self, otid=None, dtid=None):
        first = b"" if otid is None else tlv(0x48, otid)
        return first + (b"" if dtid is None else tlv(0x49, dtid))

    def unidirectional(self, *components, portion=b""):
        return tlv(0x61, portion, _optional(0x6C, components))

    def begin(self, otid, *components, portion=b""):
        return tlv(0x62, self.tids(otid), portion, _optional(0x6C, components))

    def continue_(self, otid, dtid, *components, portion=b""):
        return tlv(0x65, self.tids(otid, dtid), portion, _optional(0x6C, components))

    def end(self, dtid, *components, portion=b""):
        return tlv(0x64, self.tids(None, dtid), portion, _optional(0x6C, components))

    def abort(self, dtid, portion=b""):
        return tlv(0x67, self.tids(None, dtid), portion)

    def p_abort(self, dtid, cause):
        return self.abort(dtid, tlv(0x4A, self.causes[cause]))

    def id(self, invoke_id):
        return tlv(0x02, invoke_id)

    def invoke(self, invoke_id, code=7, parameter=b"", linked_id=None):
        linked = b"" if linked_id is None else tlv(0x80, linked_id)
        return tlv(self.INVOKE, self.id(invoke_id), linked, tlv(0x02, code), parameter)

    def result(self, invoke_id, parameter=b"", last=True):
        sequence = tlv(0x30, "02 01 07", parameter) if parameter else b""
        return tlv(self.RESULT if last else self.RESULT_NOT_LAST, self.id(invoke_id), sequence)

    def error(self, invoke_id, code=9, parameter=b""):
        return tlv(self.ERROR, self.id(invoke_id), tlv(0x02, code), parameter)

    def reject(self, invoke_id, problem):
        identifier = "05 00" if invoke_id is None else self.id(invoke_id)
        return tlv(self.REJECT, identifier, self.problems[problem])


class Ansi:
    name = "ansi"
    INVOKE, RESULT, RESULT_NOT_LAST, ERROR, REJECT, UNKNOWN = 0xE9, 0xEA, 0xEE, 0xEB, 0xEC, 0xEF
    UNKNOWN_MESSAGE = 0xE7

    def __init__(self):
        self.causes = {
            AbortCause.UNRECOGNIZED_MESSAGE_TYPE: 1,
            AbortCause.INCORRECT_TRANSACTION_PORTION: 2,
            AbortCause.BADLY_FORMATTED_TRANSACTION_PORTION: 3,
            AbortCause.UNRECOGNIZED_TID: 4,
            AbortCause.PERMISSION_TO_RELEASE_PROBLEM: 5,
            AbortCause.RESOURCE_LIMITATION: 6,
            AbortCause.UNRECOGNIZED_DIALOGUE_PORTION_ID: 7,
            AbortCause.BADLY_STRUCTURED_DIALOGUE_PORTION: 8,
            AbortCause.MISSING_DIALOGUE_PORTION: 9,
            AbortCause.INCONSISTENT_DIALOGUE_PORTION: 10,
        }
        self.problems = {
            Problem.UNRECOGNIZED_COMPONENT: "01 01",
            Problem.MISTYPED_COMPONENT: "01 02",
            Problem.BADLY_STRUCTURED_COMPONENT: "01 03",
            Problem.INCORRECT_COMPONENT_CODING: "01 04",
            Problem.DUPLICATE_INVOKE_ID: "02 01",
            Problem.UNRECOGNIZED_OPERATION: "02 02",
            Problem.MISTYPED_ARGUMENT: "02 03",
            Problem.UNRECOGNIZED_LINKED_ID: "02 04",
            Problem.RESULT_UNRECOGNIZED_INVOKE_ID: "03 01",
            Problem.RESULT_UNEXPECTED: "03 02",
            Problem.MISTYPED_RESULT: "03 03",
            Problem.ERROR_UNRECOGNIZED_INVOKE_ID: "04 01",
            Problem.ERROR_RESPONSE_UNEXPECTED: "04 02",
            Problem.UNRECOGNIZED_ERROR: "04 03",
            Problem.UNEXPECTED_ERROR: "04 04",
            Problem.MISTYPED_ERROR_PARAMETER: "04 05",
        }

    def tids(self, otid=None, dtid=None):
        return tlv(0xC7, otid or b"", dtid or b"")

    def package(self, tag, otid, dtid, *components, portion=b""):
        return tlv(tag, self.tids(otid, dtid), portion, _optional(0xE8, components))

    def unidirectional(self, *components, portion=b""):
        return self.package(0xE1, None, None, *components, portion=portion)

    def begin(self, otid, *components, portion=b""):
        return self.package(0xE2, otid, None, *components, portion=portion)

    def continue_(self, otid, dtid, *components, portion=b""):
        return self.package(0xE5, otid, dtid, *components, portion=portion)

    def end(self, dtid, *components, portion=b""):
        return self.package(0xE4, None, dtid, *components, portion=portion)

    def abort(self, dtid, portion=b""):
        return self.package(0xF6, None, dtid, portion=portion)

    def p_abort(self, dtid, cause):
        return self.abort(dtid, tlv(0xD7, self.causes[cause]))

    def id(self, *ids):
        return tlv(0xCF, *(each for each in ids if each is not None))

    def invoke(self, invoke_id, code=7, parameter=b"", linked_id=None):
        ids = self.id(invoke_id, linked_id)
        return tlv(self.INVOKE, ids, tlv(0xD1, code >> 8, code), parameter or "f2 00")

    def result(self, invoke_id, parameter=b"", last=True):
        tag = self.RESULT if last else self.RESULT_NOT_LAST
        return tlv(tag, self.id(invoke_id), parameter or "f2 00")

    def error(self, invoke_id, code=9, parameter=b""):
        return tlv(self.ERROR, self.id(invoke_id), tlv(0xD4, code), parameter or "f2 00")

    def reject(self, invoke_id, problem):
        return tlv(self.REJECT, self.id(invoke_id), tlv(0xD5, self.problems[problem]), "f2 00")


ITU_WIRE = Itu()
ANSI_WIRE = Ansi()
