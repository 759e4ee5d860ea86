"""MSUs that SCCP sends of its own accord, waiting to be collected."""

from typing import Final

from tcap_instance.events import Report
from tcap_instance.sccp.events import SccpEvent

MAX_WAITING: Final = 8192


def post(outbox: list[bytes], msu: bytes, report: Report) -> None:
    if len(outbox) < MAX_WAITING:
        outbox.append(msu)
    else:
        report(SccpEvent.SCCP_OUTBOX_FULL, f"{MAX_WAITING} are waiting")


def drain(outbox: list[bytes]) -> list[bytes]:
    waiting = outbox.copy()
    outbox.clear()
    return waiting
