"""What a prepaid call needs of CAP (3GPP TS 29.078). It is the same in phases 2 to 4."""

from enum import IntEnum
from typing import Self

from pyasn1.codec.ber import encoder
from pyasn1.type import univ

from examples.common.asn1 import (
    OctetString,
    Sequence,
    choice,
    default,
    fields,
    integer,
    octets,
    optional,
    required,
    tagged,
)
from tcap_cluster import Operation

PHASE_2 = "0.4.0.0.1.0.50.1"
PHASE_3 = "0.4.0.0.1.21.3.4"
PHASE_4 = "0.4.0.0.1.23.3.4"

CALLER, CALLED = b"\x01", b"\x02"  # the legs of a call
INTERRUPTED, NOTIFY = 0, 1  # whether the call waits for us at an event

# Q.850 causes
NORMAL_CLEARING = b"\x80\x90"
CALL_REJECTED = b"\x80\x95"


class Event(IntEnum):
    COLLECTED_INFO = 2
    ROUTE_SELECT_FAILURE = 4
    BUSY = 5
    NO_ANSWER = 6
    ANSWER = 7
    DISCONNECT = 9
    ABANDON = 10


LEG = choice(
    required("sending", tagged(0, octets(1, 1))), required("receiving", tagged(1, octets(1, 1)))
)


class InitialDpArg(Sequence):
    componentType = fields(
        required("service_key", tagged(0, univ.Integer())),
        optional("event", tagged(28, univ.Enumerated())),
        optional("imsi", tagged(50, octets(3, 8))),
    )


class BcsmEvent(Sequence):
    componentType = fields(
        required("event", tagged(0, univ.Enumerated())),
        required("mode", tagged(1, univ.Enumerated())),
        optional("leg", tagged(2, LEG)),
    )


class RequestReportArg(Sequence):
    componentType = fields(
        required("events", tagged(0, univ.SequenceOf(componentType=BcsmEvent())))
    )


class EventReportArg(Sequence):
    componentType = fields(required("event", tagged(0, univ.Enumerated())))


class Allowance(Sequence):
    """timeDurationCharging. It travels encoded, inside ApplyChargingArg."""

    tagSet = tagged(0, Sequence()).tagSet
    componentType = fields(required("deciseconds", tagged(0, integer(1, 864_000))))


class ApplyChargingArg(Sequence):
    componentType = fields(required("allowance", tagged(0, octets(5, 177))))

    @classmethod
    def allowing(cls, seconds: int) -> Self:
        return cls.of(allowance=encoder.encode(Allowance.of(deciseconds=10 * seconds)))

    def seconds(self) -> int:
        return int(Allowance.decode(bytes(self["allowance"]))["deciseconds"]) // 10


class Usage(Sequence):
    """timeDurationChargingResult. It travels encoded, inside ApplyChargingReportArg.

    The time runs from the answer, not from the last report. We order no tariff switch, so it
    always has the simple form.
    """

    tagSet = tagged(0, Sequence()).tagSet
    componentType = fields(
        required("party", tagged(0, LEG)),
        required(
            "time", tagged(1, choice(required("deciseconds", tagged(0, integer(0, 864_000)))))
        ),
        default("call_active", tagged(2, univ.Boolean(True))),
    )


class ApplyChargingReportArg(OctetString):
    @classmethod
    def of(cls, seconds: int, call_active: bool) -> Self:
        time = {"deciseconds": 10 * seconds}
        usage = Usage.of(party={"receiving": CALLER}, time=time, call_active=call_active)
        return cls(encoder.encode(usage))

    def usage(self) -> Usage:
        return Usage.decode(bytes(self))


class Cause(OctetString):
    pass


INITIAL_DP = Operation(0, argument=InitialDpArg, operation_class=2)
RELEASE_CALL = Operation(22, argument=Cause, operation_class=4)
REQUEST_REPORT = Operation(23, argument=RequestReportArg, operation_class=2)
EVENT_REPORT = Operation(24, argument=EventReportArg, operation_class=4)
CONTINUE = Operation(31, operation_class=4)
APPLY_CHARGING = Operation(35, argument=ApplyChargingArg, operation_class=2)
APPLY_CHARGING_REPORT = Operation(36, argument=ApplyChargingReportArg, operation_class=2)
