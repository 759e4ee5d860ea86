"""Operations declared once, with their ASN.1 types."""

from typing import Any, Generic, TypeVar, cast, overload

from pyasn1.codec.ber import decoder, encoder
from pyasn1.codec.native import decoder as native
from pyasn1.error import PyAsn1Error
from pyasn1.type.base import Asn1Type

from tcap_cluster._api.schemas import check_fields, without_extensions
from tcap_instance.errors import DecodeError
from tcap_instance.tcap.errors import RequestError

_Argument = TypeVar("_Argument")
_Result = TypeVar("_Result")

_EMPTY_SEQUENCE = b"\x30\x00"


class Operation(Generic[_Argument, _Result]):
    """A remote operation: its code, class, timeout and pyasn1 types.

    A SEQUENCE or SET class with `extensible = True` passes over fields that it does not know.

    Attributes:
        code: A number, or a dotted object identifier if it is global.
        argument, result: The pyasn1 classes, or None where there is no such parameter.
        operation_class: 1 to 4; 0 for the default in the settings.
        timeout_ms: The invoke timer; 0 for none, and None for the default in the settings.
        national: Whether an ANSI code is national rather than private.
    """

    @overload
    def __init__(
        self,
        code: int | str,
        *,
        argument: type[_Argument],
        result: type[_Result],
        operation_class: int = 0,
        timeout_ms: int | None = None,
        national: bool = False,
    ) -> None: ...

    @overload
    def __init__(
        self: "Operation[Any, Any]",
        code: int | str,
        *,
        argument: type | None = None,
        result: type | None = None,
        operation_class: int = 0,
        timeout_ms: int | None = None,
        national: bool = False,
    ) -> None: ...

    def __init__(
        self,
        code: int | str,
        *,
        argument: type | None = None,
        result: type | None = None,
        operation_class: int = 0,
        timeout_ms: int | None = None,
        national: bool = False,
    ) -> None:
        for schema in (argument, result):
            if schema is not None and not (
                isinstance(schema, type) and issubclass(schema, Asn1Type)
            ):
                raise TypeError(f"give a pyasn1 class, such as univ.Integer, not {schema!r}")
        if operation_class not in range(5):
            raise ValueError(f"an operation's class is 1 to 4, not {operation_class}")
        self.code = code
        self.argument = argument
        self.result = result
        self.operation_class = operation_class
        self.timeout_ms = timeout_ms
        self.national = national

    def __repr__(self) -> str:
        return f"Operation({self.code!r})"

    def decode_argument(self, parameter: bytes) -> _Argument:
        """The typed value of an Invoke's parameter. Raises DecodeError."""
        return cast(_Argument, _decode(parameter, self.argument))

    def decode_result(self, parameter: bytes) -> _Result:
        """The typed value of a Result's parameter. Raises DecodeError."""
        return cast(_Result, _decode(parameter, self.result))

    def encode_argument(self, value: object) -> bytes:
        """The parameter for a pyasn1 value, or for plain Python values of the argument's shape."""
        return encode_value(value, self.argument)

    def encode_result(self, value: object) -> bytes:
        """The parameter for a pyasn1 value, or for plain Python values of the result's shape."""
        return encode_value(value, self.result)


def encode_value(value: object, schema: type | None) -> bytes:
    """One BER element. Bytes are taken to be one already, and None is no parameter."""
    if value is None or isinstance(value, bytes | bytearray | memoryview):
        return bytes(value or b"")
    if not isinstance(value, Asn1Type):
        if schema is None:
            raise TypeError(
                f"a parameter is bytes or a pyasn1 value, not {type(value).__name__}: "
                "encode it, or declare an Operation with its type"
            )
        check_fields(value, schema())
        try:
            value = native.decode(value, asn1Spec=schema())
        except (PyAsn1Error, TypeError, ValueError) as error:
            raise RequestError(f"the value does not fit {schema.__name__}: {error}") from error
    encoded: bytes = encoder.encode(value)
    return encoded


def _decode(parameter: bytes, schema: type | None) -> object:
    if schema is None:
        return None
    spec = schema()
    try:
        # MAP and CAP leave out a SEQUENCE that has nothing in it.
        known = without_extensions(parameter or _EMPTY_SEQUENCE, spec)
        value, rest = decoder.decode(known, asn1Spec=spec)
    except Exception as error:  # on bad input pyasn1 raises more than its own errors
        raise DecodeError(f"the parameter is not a {schema.__name__}", 0) from error
    if rest:
        raise DecodeError(f"octets follow the {schema.__name__}", len(parameter) - len(rest))
    return value
