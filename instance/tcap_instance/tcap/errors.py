"""What TCAP raises."""

from tcap_instance.errors import DecodeError


class RequestError(Exception):
    """A request that TCAP cannot carry out. The dialogue is as it was before the request."""


class LimitError(RequestError):
    """A request that would pass a configured limit. The dialogue is as it was."""


class StructureError(DecodeError):
    """Sound BER whose elements are not those that TCAP prescribes.

    Q.772 tells this ("incorrect", "mistyped") from broken BER ("badly formatted").
    """


class UnknownTypeError(StructureError):
    """A message, component or dialogue element whose tag TCAP does not define."""
