"""Components, as the codecs read and write them and as applications receive them.

A parameter is one whole BER element, tag and length included, or empty if there is none.
Applications can subclass, copy and pickle them: the decorator keeps that so in a compiled build.
"""

from mypy_extensions import mypyc_attr

from tcap_instance.errors import DecodeError
from tcap_instance.tcap.causes import Problem, RejectSource


@mypyc_attr(allow_interpreted_subclasses=True)
class Component:
    """What every component has: the ID of the invocation that it is about.

    Attributes:
        invoke_id: -128 to 127 in ITU, 0 to 255 in ANSI. None in an ANSI invoke that wants no
            answer, and in the reject of a component whose ID could not be read.
    """

    def __init__(self, invoke_id: int | None) -> None:
        self.invoke_id = invoke_id

    def _fields(self) -> dict[str, object]:
        """The attributes by name."""
        return {"invoke_id": self.invoke_id}

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Component)
            and type(other) is type(self)
            and other._fields() == self._fields()
        )

    def __repr__(self) -> str:
        fields = ", ".join([f"{name}={value!r}" for name, value in self._fields().items()])
        return f"{type(self).__name__}({fields})"


@mypyc_attr(allow_interpreted_subclasses=True)
class Invoke(Component):
    """TC-INVOKE: the peer asks for an operation.

    Attributes:
        code: The operation: a number, or a dotted object identifier if it is global. In ANSI,
            the family times 256 plus the specifier.
        parameter: The argument.
        linked_id: The ID of our own invocation that this one is linked to (in ANSI, the
            correlation ID), or None.
        last: False for ANSI's Invoke (Not Last).
        national: Whether an ANSI code is national rather than private.
    """

    def __init__(
        self,
        invoke_id: int | None,
        code: int | str,
        parameter: bytes = b"",
        linked_id: int | None = None,
        last: bool = True,
        national: bool = False,
    ) -> None:
        self.invoke_id = invoke_id
        self.code = code
        self.parameter = parameter
        self.linked_id = linked_id
        self.last = last
        self.national = national

    def _fields(self) -> dict[str, object]:
        return super()._fields() | {
            "code": self.code,
            "parameter": self.parameter,
            "linked_id": self.linked_id,
            "last": self.last,
            "national": self.national,
        }


@mypyc_attr(allow_interpreted_subclasses=True)
class Result(Component):
    """TC-RESULT-L or TC-RESULT-NL: one of our invocations has succeeded.

    Attributes:
        code: The operation as the peer names it. None in ANSI, and when there is no parameter.
        parameter: The result, or one segment of it.
        last: False if more segments follow.
        operation: The code that we invoked; None if the result is unsolicited.
    """

    def __init__(
        self,
        invoke_id: int | None,
        code: int | str | None = None,
        parameter: bytes = b"",
        last: bool = True,
    ) -> None:
        self.invoke_id = invoke_id
        self.code = code
        self.parameter = parameter
        self.last = last
        self.operation: int | str | None = None

    def _fields(self) -> dict[str, object]:
        own = {"code": self.code, "parameter": self.parameter, "last": self.last}
        return super()._fields() | own


@mypyc_attr(allow_interpreted_subclasses=True)
class ReturnError(Component):
    """TC-U-ERROR: one of our invocations has failed.

    Attributes:
        code: The error: a number, or a dotted object identifier if it is global.
        parameter: What the peer says about it.
        national: Whether an ANSI code is national rather than private.
        operation: The code that we invoked; None if the error is unsolicited.
    """

    def __init__(
        self, invoke_id: int | None, code: int | str, parameter: bytes = b"", national: bool = False
    ) -> None:
        self.invoke_id = invoke_id
        self.code = code
        self.parameter = parameter
        self.national = national
        self.operation: int | str | None = None

    def _fields(self) -> dict[str, object]:
        own = {"code": self.code, "parameter": self.parameter, "national": self.national}
        return super()._fields() | own


@mypyc_attr(allow_interpreted_subclasses=True)
class Reject(Component):
    """TC-L-REJECT, TC-R-REJECT or TC-U-REJECT: a component was not accepted.

    Attributes:
        problem: What was wrong with it.
        source: Who found that. A local reject goes to the peer with the next message.
        problem_code: The problem as received, its type times 256 plus its specifier; else None.
        operation: The code of our invocation that has ended with this reject, or None.
    """

    def __init__(
        self,
        invoke_id: int | None,
        problem: Problem,
        source: RejectSource = RejectSource.LOCAL,
        problem_code: int | None = None,
    ) -> None:
        self.invoke_id = invoke_id
        self.problem = problem
        self.source = source
        self.problem_code = problem_code
        self.operation: int | str | None = None

    def _fields(self) -> dict[str, object]:
        return super()._fields() | {"problem": self.problem, "source": self.source}


@mypyc_attr(allow_interpreted_subclasses=True)
class Cancel(Component):
    """TC-L-CANCEL: the timer of one of our invocations has run out.

    That is a failure in class 1, success in class 2 and failure in class 3 (Q.774 3.2.1.1.3).

    Attributes:
        operation: The code that we invoked.
        operation_class: 1, 2 or 3.
    """

    def __init__(self, invoke_id: int, operation: int | str, operation_class: int) -> None:
        self.invoke_id = invoke_id
        self.operation = operation
        self.operation_class = operation_class

    def _fields(self) -> dict[str, object]:
        own = {"operation": self.operation, "operation_class": self.operation_class}
        return super()._fields() | own


class Malformed(Component):
    """A component that could not be decoded. No application sees one: it becomes a Reject.

    Attributes:
        kind: The class that its tag announced, or None if the tag is unknown.
        error: What is wrong, and where.
    """

    def __init__(
        self, invoke_id: int | None, kind: type[Component] | None, error: DecodeError
    ) -> None:
        self.invoke_id = invoke_id
        self.kind = kind
        self.error = error
