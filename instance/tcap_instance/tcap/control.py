"""Dialogue control: which dialogue portion goes with which message, in each variant.

ITU negotiates in the first message each way, if the Begin names a context, and treats anything
else as abnormal (Q.774 3.2.1.2, 3.2.2.1, 3.2.3). ANSI lets any package carry a dialogue portion.
"""

from abc import ABC, abstractmethod
from typing import Final

from tcap_instance.tcap.ansi import ANSI, VERSIONS
from tcap_instance.tcap.causes import USER_CAUSES, AbortCause
from tcap_instance.tcap.codec import Codec
from tcap_instance.tcap.errors import UnknownTypeError
from tcap_instance.tcap.itu import ITU
from tcap_instance.tcap.itu_portion import CACHE_ENTRIES_MAX, VERSION_1
from tcap_instance.tcap.model import (
    AARE,
    AARQ,
    ABORT,
    ABRT,
    AUDT,
    NO_REASON_GIVEN,
    NOT_SUPPORTED,
    USER_DEFINED,
    Abort,
    Message,
    Portion,
)

# Where a message stands in its dialogue.
ALONE: Final = 0  # a Unidirectional
OPENING: Final = 1
ANSWERING: Final = 2  # the first backward message
ESTABLISHED: Final = 3

_ITU_APDUS: Final = [AUDT, AARQ, AARE, USER_DEFINED]  # by phase; Q.774 table 3

# The AARE that refuses a dialogue: whether the provider speaks, and the diagnostic.
_ITU_REFUSALS: Final = {
    AbortCause.CONTEXT_NOT_SUPPORTED: (False, NOT_SUPPORTED),
    AbortCause.DIALOGUE_REFUSED: (False, NO_REASON_GIVEN),
    AbortCause.NO_COMMON_DIALOGUE_PORTION: (True, NOT_SUPPORTED),
}

_NO_PORTION: Final = Portion()


class Control(ABC):
    """The rules of one variant. `context` is always the dialogue's so far, if it has one.

    The methods that build raise ValueError for what the rules forbid.
    """

    def __init__(self, codec: Codec) -> None:
        self.codec = codec
        self._acceptances: list[dict[int | str, bytes]] = [{}, {}]  # without, with the version

    def portion(
        self, phase: int, context: int | str | None, request: Portion | None, with_version: bool
    ) -> bytes:
        """The encoded dialogue portion, if any, of any message but an Abort."""
        if request is not None:
            return self._portion(phase, context, request, with_version)
        if context is None or phase != ANSWERING:
            return b""
        cache = self._acceptances[1 if with_version else 0]
        encoded = cache.get(context)
        if encoded is None:
            if len(cache) >= CACHE_ENTRIES_MAX:
                cache.clear()
            encoded = cache[context] = self._portion(phase, context, _NO_PORTION, with_version)
        return encoded

    def provider_abort(self, dtid: bytes, cause: AbortCause) -> bytes:
        """An Abort with a P-Abort cause."""
        codec = self.codec
        if cause not in codec.cause_codes:
            raise ValueError(f"{codec.name} has no code for the abort cause {cause}")
        reason = codec.encode_abort_reason(codec.cause_codes[cause], b"")
        return codec.frame(ABORT, b"", dtid, b"", reason, True)

    def read_abort(self, message: Message, phase: int) -> Abort:
        """The indication for an Abort from the peer."""
        code = message.p_abort_cause
        if code is not None:
            return Abort(self.codec.causes.get(code, AbortCause.UNKNOWN), False)
        return self._read_user_abort(message, phase)

    @abstractmethod
    def check(self, message: Message, phase: int, context: int | str | None) -> AbortCause | None:
        """Why the dialogue portion of a received message is not acceptable, or None."""

    @abstractmethod
    def abort(
        self,
        dtid: bytes,
        cause: AbortCause,
        phase: int,
        context: int | str | None,
        request: Portion | None,
        with_version: bool,
    ) -> bytes:
        """An Abort for any cause."""

    @abstractmethod
    def _portion(
        self, phase: int, context: int | str | None, request: Portion, with_version: bool
    ) -> bytes: ...

    @abstractmethod
    def _read_user_abort(self, message: Message, phase: int) -> Abort: ...


class ItuControl(Control):
    def check(self, message: Message, phase: int, context: int | str | None) -> AbortCause | None:
        portion = message.portion
        if portion is None:
            missing = phase == ANSWERING and context is not None
            broken = message.portion_error is not None
            return AbortCause.ABNORMAL_DIALOGUE if missing or broken else None
        unasked = phase >= ANSWERING and context is None
        if unasked or portion.apdu != _ITU_APDUS[phase] or portion.refused:
            return AbortCause.ABNORMAL_DIALOGUE
        version = portion.version
        if version is None or version & VERSION_1:
            return None
        if phase == OPENING:
            return AbortCause.NO_COMMON_DIALOGUE_PORTION
        return AbortCause.ABNORMAL_DIALOGUE

    def _portion(
        self, phase: int, context: int | str | None, request: Portion, with_version: bool
    ) -> bytes:
        named = request.context
        if phase >= ANSWERING and context is None and named is not None:
            raise ValueError("the dialogue was begun without an application context")
        if phase == ESTABLISHED and named is not None and named != context:
            raise ValueError("the application context of an established dialogue is fixed")
        if named is not None:
            context = named
        information = request.user_information
        if request.security is not None or request.confidentiality is not None:
            raise ValueError("security and confidentiality belong to ANSI")
        if context is None and information:
            raise ValueError("user information needs a dialogue with an application context")
        if context is None or (phase == ESTABLISHED and not information):
            return b""
        version = VERSION_1 if with_version else None
        apdu = _ITU_APDUS[phase]
        return self.codec.encode_portion(Portion(context, information, None, None, version, apdu))

    def abort(
        self,
        dtid: bytes,
        cause: AbortCause,
        phase: int,
        context: int | str | None,
        request: Portion | None,
        with_version: bool,
    ) -> bytes:
        given = request or _NO_PORTION
        information = given.user_information
        portion: Portion | None = None
        if cause in _ITU_REFUSALS and phase == ANSWERING and context is not None:
            by_provider, diagnostic = _ITU_REFUSALS[cause]
            portion = Portion(
                context if given.context is None else given.context,
                information,
                version=VERSION_1 if with_version or by_provider else None,
                apdu=AARE,
                refused=True,
                by_provider=by_provider,
                diagnostic=diagnostic,
            )
        elif cause is AbortCause.ABNORMAL_DIALOGUE:
            portion = Portion(apdu=ABRT, by_provider=True)
        elif cause not in USER_CAUSES:
            return self.provider_abort(dtid, cause)
        elif context is not None:
            portion = Portion(None, information, apdu=ABRT)
        elif information:  # the user abort information of 1988
            portion = Portion(None, information, apdu=USER_DEFINED)
        return self.codec.encode(Message(ABORT, b"", dtid, portion, []))

    def _read_user_abort(self, message: Message, phase: int) -> Abort:
        portion = message.portion
        if portion is None:
            broken = message.portion_error is not None
            return Abort(AbortCause.ABNORMAL_DIALOGUE if broken else AbortCause.USER, broken)
        cause = AbortCause.ABNORMAL_DIALOGUE
        if portion.apdu in (ABRT, USER_DEFINED):
            if not portion.by_provider:
                cause = AbortCause.USER
        elif not portion.refused or phase != ANSWERING:
            return Abort(cause, True)
        elif portion.diagnostic != NOT_SUPPORTED:
            if not portion.by_provider:
                cause = AbortCause.DIALOGUE_REFUSED
        elif portion.by_provider:
            cause = AbortCause.NO_COMMON_DIALOGUE_PORTION
        else:
            cause = AbortCause.CONTEXT_NOT_SUPPORTED
        return Abort(cause, False, portion.context, portion.user_information)


class AnsiControl(Control):
    def check(self, message: Message, phase: int, context: int | str | None) -> AbortCause | None:
        if isinstance(message.portion_error, UnknownTypeError):
            return AbortCause.UNRECOGNIZED_DIALOGUE_PORTION_ID
        if message.portion_error is not None:
            return AbortCause.BADLY_STRUCTURED_DIALOGUE_PORTION
        version = (message.portion or _NO_PORTION).version
        if version is not None and not version & VERSIONS:
            return AbortCause.INCONSISTENT_DIALOGUE_PORTION
        return None

    def _portion(
        self, phase: int, context: int | str | None, request: Portion, with_version: bool
    ) -> bytes:
        named = request.context
        if named is None and phase == ANSWERING:
            named = context
        security = request.security
        confidentiality = request.confidentiality
        information = request.user_information
        if named is None and security is None and confidentiality is None and not information:
            return b""
        version = VERSIONS if with_version and phase != ESTABLISHED else None
        portion = Portion(named, information, security, confidentiality, version)
        return self.codec.encode_portion(portion)

    def abort(
        self,
        dtid: bytes,
        cause: AbortCause,
        phase: int,
        context: int | str | None,
        request: Portion | None,
        with_version: bool,
    ) -> bytes:
        if cause not in USER_CAUSES:
            return self.provider_abort(dtid, cause)
        given = request or _NO_PORTION
        if len(given.user_information) > 1:
            raise ValueError("an ANSI abort has room for one item of user information")
        # ANSI has no code for a refusal: it is a user abort that names a context.
        refused = None if cause is AbortCause.USER else context
        rest = Portion(given.context, (), given.security, given.confidentiality)
        portion = self._portion(phase if refused is not None else ESTABLISHED, refused, rest, False)
        reason = self.codec.encode_abort_reason(None, b"".join(given.user_information))
        return self.codec.frame(ABORT, b"", dtid, portion, reason, True)

    def _read_user_abort(self, message: Message, phase: int) -> Abort:
        portion = message.portion or _NO_PORTION
        information = portion.user_information
        if message.abort_information:
            information = (message.abort_information, *information)
        return Abort(AbortCause.USER, False, portion.context, information)


CONTROLS: Final[dict[str, Control]] = {"itu": ItuControl(ITU), "ansi": AnsiControl(ANSI)}
