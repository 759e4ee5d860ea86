"""A TCAP message, in terms that serve ITU and ANSI alike."""

from typing import Final

from mypy_extensions import mypyc_attr

from tcap_instance.errors import DecodeError
from tcap_instance.tcap.causes import USER_CAUSES, AbortCause
from tcap_instance.tcap.components import Component

# Kinds of message, and of the indications that they cause. ANSI calls the middle three Query,
# Conversation and Response.
NOTHING: Final = 0  # as a kind of message: of unknown type
UNIDIRECTIONAL: Final = 1
BEGIN: Final = 2
CONTINUE: Final = 3
END: Final = 4
ABORT: Final = 5
IDLE_WARNING: Final = 6  # an indication only

# What an ITU dialogue portion holds (Q.773 3.2). ANSI has one form, which counts as the first.
AARQ: Final = 0
AARE: Final = 1
ABRT: Final = 2
AUDT: Final = 3
USER_DEFINED: Final = 4  # one item of user information, with no APDU around it

# The diagnostics of an AARE.
NO_DIAGNOSTIC: Final = 0
NO_REASON_GIVEN: Final = 1
NOT_SUPPORTED: Final = 2  # from a user, the context; from the provider, the version


class Portion:
    """A dialogue portion. A request needs only the first four attributes.

    Attributes:
        context: The application context name, dotted; in ANSI it may be a number.
        user_information: Whole EXTERNAL elements.
        security: The ANSI security context: a number or a dotted object identifier.
        confidentiality: The contents of the ANSI confidentiality element.
        version: The first octet of the protocol version's bits, or None if it is not stated.
        apdu: AARQ, AARE, ABRT, AUDT or USER_DEFINED.
        refused: Whether an AARE's result is reject-permanent.
        by_provider: Whether an ABRT, or an AARE's diagnostic, is the stack's and not the user's.
        diagnostic: An AARE's diagnostic.
    """

    def __init__(
        self,
        context: int | str | None = None,
        user_information: tuple[bytes, ...] = (),
        security: int | str | None = None,
        confidentiality: bytes | None = None,
        version: int | None = None,
        apdu: int = AARQ,
        refused: bool = False,
        by_provider: bool = False,
        diagnostic: int = NO_DIAGNOSTIC,
    ) -> None:
        # Final, since the codecs hand the same object to every message with the same portion.
        self.context: Final = context
        self.user_information: Final = user_information
        self.security: Final = security
        self.confidentiality: Final = confidentiality
        self.version: Final = version
        self.apdu: Final = apdu
        self.refused: Final = refused
        self.by_provider: Final = by_provider
        self.diagnostic: Final = diagnostic


class Message:
    """A message, or as much of a broken one as can be derived.

    Attributes:
        otid, dtid: The originating and destination transaction IDs; empty if absent.
        permission: ANSI's permission to release, in a Query or a Conversation.
        p_abort_cause: The cause in an Abort from the transaction sublayer, as it is coded.
        abort_information: The contents of ANSI's user abort information.
        portion_error: Why the dialogue portion could not be decoded.
        fault: Why the transaction portion is refused.
    """

    def __init__(
        self,
        kind: int,
        otid: bytes,
        dtid: bytes,
        portion: Portion | None,
        components: list[Component],
        permission: bool = True,
        p_abort_cause: int | None = None,
        abort_information: bytes = b"",
    ) -> None:
        self.kind = kind
        self.otid = otid
        self.dtid = dtid
        self.portion = portion
        self.components = components
        self.permission = permission
        self.p_abort_cause = p_abort_cause
        self.abort_information = abort_information
        self.portion_error: DecodeError | None = None
        self.fault: AbortCause | None = None


@mypyc_attr(allow_interpreted_subclasses=True)
class Abort:
    """TC-U-ABORT or TC-P-ABORT: the dialogue is over.

    Attributes:
        cause: Why.
        local: Whether this stack decided it, and not the peer.
        context: With a refusal, the application context that the peer names.
        user_information: What the peer's application sent with it.
    """

    def __init__(
        self,
        cause: AbortCause,
        local: bool,
        context: int | str | None = None,
        user_information: tuple[bytes, ...] = (),
    ) -> None:
        self.cause = cause
        self.local = local
        self.context = context
        self.user_information = user_information

    @property
    def by_user(self) -> bool:
        """Whether this is TC-U-ABORT."""
        return self.cause in USER_CAUSES

    def __repr__(self) -> str:
        return f"Abort(cause={self.cause!r}, local={self.local}, context={self.context!r})"
