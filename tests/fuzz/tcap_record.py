"""The reader of packed dialogues: it raises only DecodeError, and loses nothing."""

import json

from tcap_instance.errors import DecodeError
from tcap_instance.tcap.record import describe_record, pack, unpack
from tests.instance.tcap import hostile
from tests.instance.tcap.wire import ITU_WIRE

_ENGINE, SEEDS = hostile.dialogues(ITU_WIRE)


def check(data: bytes) -> None:
    try:
        description = describe_record(data)
    except DecodeError:
        return
    json.dumps(description)
    assert describe_record(pack(unpack(_ENGINE, data))) == description
