"""How an operation fails."""

from tcap_instance.sccp.causes import ReturnCause
from tcap_instance.tcap.causes import Problem
from tcap_instance.tcap.model import Abort


class CallError(Exception):
    """`Application.call` has no result to give. Its subclasses say why."""


class OperationError(CallError):
    """An operation has failed with an error of its own protocol.

    `Application.call` raises it for the peer's error. An operation's handler raises it to answer
    with one.

    Attributes:
        code: The error: a number, or a dotted object identifier if it is global.
        parameter: One BER element as bytes, empty if there is none. A handler may give a pyasn1
            value.
    """

    def __init__(self, code: int | str, parameter: object = b"") -> None:
        super().__init__(f"the operation failed with error {code}")
        self.code = code
        self.parameter = parameter


class Rejected(CallError):
    """The peer rejected the invoke, or its answer had to be rejected here.

    Attributes:
        problem: What was wrong.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(f"the operation was rejected: {problem}")
        self.problem = problem


class Aborted(CallError):
    """The dialogue was aborted before the answer came.

    Attributes:
        abort: The indication, with its cause and any context that the peer offers instead.
    """

    def __init__(self, abort: Abort) -> None:
        super().__init__(f"the dialogue was aborted: {abort.cause}")
        self.abort = abort


class TimedOut(CallError):
    """No answer came within the operation's timeout."""


class Undelivered(CallError):
    """SCCP could not deliver the request.

    Attributes:
        cause: Why not.
    """

    def __init__(self, cause: ReturnCause) -> None:
        super().__init__(f"the request could not be delivered: {cause.name.lower()}")
        self.cause = cause


class Unavailable(CallError):
    """This node owns no range to hold the dialogue, or lost it with the request under way."""
