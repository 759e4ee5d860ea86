"""What a worker can ask of a dialogue. Each action is the method of `Dialogue` by that name."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from tcap_cluster._api.dialogue import MAX_TIMER_NAME_CHARACTERS, Dialogue
from tcap_instance.sccp.address import Address
from tcap_instance.sccp.quality import QualityOfService
from tcap_instance.tcap.causes import AbortCause, Problem

Hex = Annotated[str, Meta(pattern=r"^([0-9a-fA-F]{2})*\Z")]
Code = Annotated[int, Meta(ge=-(1 << 31), lt=1 << 32)] | str
InvokeId = Annotated[int, Meta(ge=-128, le=255)]
Milliseconds = Annotated[int, Meta(ge=0)]
TimerName = Annotated[str, Meta(min_length=1, max_length=MAX_TIMER_NAME_CHARACTERS)]


class _Action(Struct, frozen=True, forbid_unknown_fields=True, tag_field="type"):
    pass


class Invoke(_Action, frozen=True, tag="invoke"):
    code: Code
    parameter: Hex = ""
    invoke_id: InvokeId | None = None
    operation_class: Literal[1, 2, 3, 4] | None = None
    timeout_ms: Milliseconds | None = None
    linked_id: InvokeId | None = None
    last: bool = True
    national: bool = False

    def apply(self, dialogue: Dialogue) -> None:
        dialogue.invoke(
            self.code,
            bytes.fromhex(self.parameter),
            operation_class=self.operation_class or 0,
            timeout_ms=self.timeout_ms,
            linked_to=self.linked_id,
            invoke_id=self.invoke_id,
            last=self.last,
            national=self.national,
        )


class Result(_Action, frozen=True, tag="result"):
    invoke_id: InvokeId
    code: Code | None = None
    parameter: Hex = ""
    last: bool = True

    def apply(self, dialogue: Dialogue) -> None:
        parameter = bytes.fromhex(self.parameter)
        dialogue.result(self.invoke_id, parameter, last=self.last, code=self.code)


class Error(_Action, frozen=True, tag="error"):
    invoke_id: InvokeId
    code: Code
    parameter: Hex = ""
    national: bool = False

    def apply(self, dialogue: Dialogue) -> None:
        parameter = bytes.fromhex(self.parameter)
        dialogue.error(self.invoke_id, self.code, parameter, national=self.national)


class Reject(_Action, frozen=True, tag="reject"):
    invoke_id: InvokeId | None
    problem: Problem

    def apply(self, dialogue: Dialogue) -> None:
        dialogue.reject(self.invoke_id, self.problem)


class Cancel(_Action, frozen=True, tag="cancel"):
    invoke_id: InvokeId

    def apply(self, dialogue: Dialogue) -> None:
        dialogue.cancel(self.invoke_id)


class ResetTimer(_Action, frozen=True, tag="reset_timer"):
    invoke_id: InvokeId

    def apply(self, dialogue: Dialogue) -> None:
        dialogue.reset_timer(self.invoke_id)


class Set(_Action, frozen=True, tag="set"):
    """The attributes that a handler would assign."""

    context: Code | None = None
    local_address: Address | None = None
    remote_address: Address | None = None
    quality: QualityOfService | None = None
    send_protocol_version: bool | None = None

    def apply(self, dialogue: Dialogue) -> None:
        for name in self.__struct_fields__:
            if (value := getattr(self, name)) is not None:
                setattr(dialogue, name, value)


class Attach(_Action, frozen=True, tag="attach"):
    user_information: tuple[Hex, ...] = ()
    security: Code | None = None
    confidentiality: Hex | None = None

    def apply(self, dialogue: Dialogue) -> None:
        hidden = self.confidentiality
        dialogue.attach(
            [bytes.fromhex(item) for item in self.user_information],
            security=self.security,
            confidentiality=None if hidden is None else bytes.fromhex(hidden),
        )


class Send(_Action, frozen=True, tag="send"):
    permission: bool = True

    def apply(self, dialogue: Dialogue) -> None:
        dialogue.send(permission=self.permission)


class SendUnidirectional(_Action, frozen=True, tag="send_unidirectional"):
    def apply(self, dialogue: Dialogue) -> None:
        dialogue.send_unidirectional()


class Hold(_Action, frozen=True, tag="hold"):
    def apply(self, dialogue: Dialogue) -> None:
        dialogue.hold()


class End(_Action, frozen=True, tag="end"):
    prearranged: bool = False

    def apply(self, dialogue: Dialogue) -> None:
        dialogue.end(prearranged=self.prearranged)


class Abort(_Action, frozen=True, tag="abort"):
    cause: AbortCause = AbortCause.USER
    silent: bool = False

    def apply(self, dialogue: Dialogue) -> None:
        dialogue.abort(self.cause, silent=self.silent)


class Refuse(_Action, frozen=True, tag="refuse"):
    context: Code | None = None

    def apply(self, dialogue: Dialogue) -> None:
        dialogue.refuse(self.context)


class SetTimer(_Action, frozen=True, tag="set_timer"):
    name: TimerName
    after_ms: Milliseconds

    def apply(self, dialogue: Dialogue) -> None:
        dialogue.set_timer(self.name, self.after_ms)


class CancelTimer(_Action, frozen=True, tag="cancel_timer"):
    name: TimerName

    def apply(self, dialogue: Dialogue) -> None:
        dialogue.cancel_timer(self.name)


Action = (
    Invoke
    | Result
    | Error
    | Reject
    | Cancel
    | ResetTimer
    | Set
    | Attach
    | Send
    | SendUnidirectional
    | Hold
    | End
    | Abort
    | Refuse
    | SetTimer
    | CancelTimer
)
