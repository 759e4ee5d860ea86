"""Asks an HLR where to deliver a short message, as an SMS centre would."""

from examples.common import gsm_map
from examples.common.coding import pack_number, unpack_digits, unpack_number
from tcap_cluster import Address, Application, OperationError

SERVICE_CENTRE = "447700900500"
ERRORS: dict[int | str, str] = {
    gsm_map.UNKNOWN_SUBSCRIBER: "unknown subscriber",
    gsm_map.ABSENT_SUBSCRIBER_SM: "absent subscriber",
}

app = Application()


async def locate(msisdn: str) -> str:
    hlr = Address(ssn=6, digits=msisdn)  # the network finds the HLR by the subscriber's number
    query = gsm_map.RoutingInfoForSmArg.of(
        msisdn=pack_number(msisdn), priority=True, service_centre=pack_number(SERVICE_CENTRE)
    )
    try:
        answer = await app.call(
            hlr, gsm_map.SEND_ROUTING_INFO_FOR_SM, query, context=gsm_map.SHORT_MESSAGE_GATEWAY_V3
        )
    except OperationError as error:
        return ERRORS.get(error.code, f"error {error.code}")
    imsi, msc = bytes(answer["imsi"]), bytes(answer["location"]["network_node"])
    return f"IMSI {unpack_digits(imsi)}, at MSC {unpack_number(msc)}"
