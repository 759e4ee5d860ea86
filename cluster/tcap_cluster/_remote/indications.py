"""One input of a dialogue, as the JSON that its worker reads."""

from collections.abc import Iterable
from enum import IntEnum
from typing import Final

import msgspec

from tcap_cluster._api import indications
from tcap_cluster._api.dialogue import Dialogue
from tcap_cluster._remote.messages import VERSION, dialogue_name
from tcap_cluster._remote.progress import revision_of, state_of
from tcap_instance.sccp.address import Address
from tcap_instance.tcap.components import Cancel, Invoke, Reject, Result, ReturnError
from tcap_instance.tcap.model import Abort

_PORTION: Final = ("context", "user_information", "security", "confidentiality", "permission")

# Each class of indication: its `type`, and the attributes that go with it
EVENTS: Final[dict[type, tuple[str, tuple[str, ...]]]] = {
    indications.Begin: ("begin", _PORTION),
    indications.Continue: ("continue", _PORTION),
    indications.End: ("end", _PORTION),
    indications.Unidirectional: ("unidirectional", _PORTION),
    Abort: ("abort", ("cause", "local", "by_user", "context", "user_information")),
    indications.Notice: ("notice", ("cause", "data")),
    Invoke: ("invoke", ("invoke_id", "code", "parameter", "linked_id", "last", "national")),
    Result: ("result", ("invoke_id", "code", "parameter", "last", "operation")),
    ReturnError: ("error", ("invoke_id", "code", "parameter", "national", "operation")),
    Reject: ("reject", ("invoke_id", "problem", "source", "operation")),
    Cancel: ("cancel", ("invoke_id", "operation", "operation_class")),
    indications.Timer: ("timer", ("name",)),
    indications.Idle: ("idle", ()),
    indications.Signal: ("signal", ("name", "payload")),
    indications.Takeover: ("takeover", ()),
    indications.InDoubt: ("in_doubt", ("data",)),
}


def encode_indication(dialogue: Dialogue, events: Iterable[object], reply_to: str) -> bytes:
    """The store adds `moved`, as it picks the worker."""
    return msgspec.json.encode(
        {
            "version": VERSION,
            "id": dialogue.key,
            "reply_to": reply_to,
            "dialogue": dialogue_name(dialogue.tid),
            "revision": revision_of(dialogue),
            "state": msgspec.Raw(state_of(dialogue)),
            "events": [_event(event) for event in events],
            "open": dialogue.is_open,
            "initiator": dialogue.initiator,
            "network": dialogue.network,
            "context": dialogue.context,
            "local_address": _address(dialogue.local_address),
            "remote_address": _address(dialogue.remote_address),
            "redelivered": dialogue.redelivered,
        }
    )


def _event(indication: object) -> dict[str, object]:
    kind, names = EVENTS[type(indication)]
    return {"type": kind, **{name: _value(getattr(indication, name)) for name in names}}


def _value(value: object) -> object:
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, tuple):
        return [_value(item) for item in value]
    return value.name.lower() if isinstance(value, IntEnum) else value


def _address(address: Address) -> dict[str, object]:
    fields = msgspec.structs.asdict(address)
    return {name: value for name, value in fields.items() if value is not None}
