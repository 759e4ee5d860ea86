"""Answers MAP sendRoutingInfoForSM from a table of subscribers.

Each dialogue is a Begin and an End. It leaves no state, so it never touches the store.
"""

import csv
from pathlib import Path

from examples.common import gsm_map
from examples.common.coding import pack_digits, pack_number, unpack_number
from examples.common.gsm_map import RoutingInfoForSmArg, RoutingInfoForSmRes
from tcap_cluster import Application, Begin, Dialogue, Invoke, OperationError

# The contexts that we serve, and what each calls a subscriber whose phone is off
ABSENT: dict[int | str | None, int] = {
    gsm_map.SHORT_MESSAGE_GATEWAY_V2: gsm_map.ABSENT_SUBSCRIBER,
    gsm_map.SHORT_MESSAGE_GATEWAY_V3: gsm_map.ABSENT_SUBSCRIBER_SM,
}

with Path(__file__).with_name("subscribers.csv").open(newline="") as table:
    SUBSCRIBERS = {row["msisdn"]: row for row in csv.DictReader(table)}

app = Application()


@app.on(Begin)
def check_context(dialogue: Dialogue, begin: Begin) -> None:
    if begin.context is None:
        dialogue.abort()  # MAP version 1, which has no contexts
    elif begin.context not in ABSENT:
        dialogue.refuse(gsm_map.SHORT_MESSAGE_GATEWAY_V3)


@app.operation(gsm_map.SEND_ROUTING_INFO_FOR_SM)
def locate(dialogue: Dialogue, invoke: Invoke, query: RoutingInfoForSmArg) -> RoutingInfoForSmRes:
    dialogue.end()  # with the result or the error in it
    subscriber = SUBSCRIBERS.get(unpack_number(bytes(query["msisdn"])))
    if subscriber is None:
        raise OperationError(gsm_map.UNKNOWN_SUBSCRIBER)
    if not subscriber["msc"]:
        raise OperationError(ABSENT[dialogue.context])
    return RoutingInfoForSmRes.of(
        imsi=pack_digits(subscriber["imsi"]),
        location={"network_node": pack_number(subscriber["msc"])},
    )
