"""An SS7 TCAP stack whose dialogues outlive the process that holds them."""

import typing as _typing

from tcap_cluster._api.application import Application
from tcap_cluster._api.dialogue import Dialogue
from tcap_cluster._api.errors import (
    Aborted,
    CallError,
    OperationError,
    Rejected,
    TimedOut,
    Unavailable,
    Undelivered,
)
from tcap_cluster._api.indications import (
    Begin,
    Continue,
    End,
    Idle,
    InDoubt,
    Notice,
    Signal,
    Takeover,
    Timer,
    Unidirectional,
)
from tcap_cluster._api.integers import decode_integer, encode_integer
from tcap_cluster._api.operation import Operation
from tcap_cluster._api.subsystem import Subsystem
from tcap_cluster._errors import OperatorError
from tcap_instance.errors import DecodeError
from tcap_instance.sccp.address import Address
from tcap_instance.sccp.causes import ReturnCause
from tcap_instance.sccp.changes import ChangeKind, NetworkChange
from tcap_instance.sccp.quality import QualityOfService
from tcap_instance.tcap.causes import AbortCause, Problem, RejectSource
from tcap_instance.tcap.components import Cancel, Invoke, Reject, Result, ReturnError
from tcap_instance.tcap.errors import LimitError, RequestError
from tcap_instance.tcap.model import Abort

__all__ = [
    "Abort",
    "AbortCause",
    "Aborted",
    "Address",
    "Application",
    "Begin",
    "CallError",
    "Cancel",
    "ChangeKind",
    "Continue",
    "DecodeError",
    "Dialogue",
    "End",
    "Idle",
    "InDoubt",
    "Invoke",
    "LimitError",
    "NetworkChange",
    "Notice",
    "Operation",
    "OperationError",
    "OperatorError",
    "Problem",
    "QualityOfService",
    "Reject",
    "RejectSource",
    "Rejected",
    "RequestError",
    "Result",
    "ReturnCause",
    "ReturnError",
    "Signal",
    "Subsystem",
    "Takeover",
    "TimedOut",
    "Timer",
    "Unavailable",
    "Undelivered",
    "Unidirectional",
    "decode_integer",
    "encode_integer",
    "run_node",
]

if _typing.TYPE_CHECKING:
    from tcap_cluster._node.embedding import run_node
else:

    def __getattr__(name: str) -> object:
        # A whole node is slow to import, and an application's own tests never need one.
        if name == "run_node":
            from tcap_cluster._node.embedding import run_node

            return run_node
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
