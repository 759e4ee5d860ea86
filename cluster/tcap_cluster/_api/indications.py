"""What a handler can be told, beside the components and aborts that TCAP itself defines."""

from tcap_instance.sccp.causes import ReturnCause
from tcap_instance.tcap.model import Message


class MessageIndication:
    """What every message from the peer tells."""

    def __init__(self, message: Message) -> None:
        self._message = message

    @property
    def context(self) -> int | str | None:
        """The application context that this message names."""
        portion = self._message.portion
        return None if portion is None else portion.context

    @property
    def user_information(self) -> tuple[bytes, ...]:
        """The EXTERNAL elements of its dialogue portion."""
        portion = self._message.portion
        return () if portion is None else portion.user_information

    @property
    def security(self) -> int | str | None:
        """The ANSI security context."""
        portion = self._message.portion
        return None if portion is None else portion.security

    @property
    def confidentiality(self) -> bytes | None:
        """The contents of the ANSI confidentiality element."""
        portion = self._message.portion
        return None if portion is None else portion.confidentiality

    @property
    def permission(self) -> bool:
        """Whether an ANSI peer permits us to end the dialogue. Always true in ITU."""
        return self._message.permission

    @property
    def has_components(self) -> bool:
        """Whether components follow this indication."""
        return len(self._message.components) > 0

    def __repr__(self) -> str:
        return f"{type(self).__name__}(context={self.context!r})"


class Begin(MessageIndication):
    """TC-BEGIN, or an ANSI Query: the peer opens a dialogue."""


class Continue(MessageIndication):
    """TC-CONTINUE, or an ANSI Conversation."""


class End(MessageIndication):
    """TC-END, or an ANSI Response. Its components follow, but nothing more can be sent."""


class Unidirectional(MessageIndication):
    """TC-UNI: a message outside any dialogue. Nothing can be sent back."""


class Notice:
    """TC-NOTICE: one of the dialogue's messages could not be delivered. It stays open.

    Attributes:
        cause: Why not.
        data: The TCAP message or, if it was segmented, its beginning.
    """

    def __init__(self, cause: ReturnCause, data: bytes) -> None:
        self.cause = cause
        self.data = data


class Timer:
    """A timer from `Dialogue.set_timer` has run out.

    Attributes:
        name: The name that it was given.
    """

    def __init__(self, name: str) -> None:
        self.name = name


class Signal:
    """A word from `Dialogue.signal` or `Application.signal`.

    Attributes:
        name: What it is about.
        payload: Whatever was sent with it.
    """

    def __init__(self, name: str, payload: bytes) -> None:
        self.name = name
        self.payload = payload


class Idle:
    """The idle timeout has passed, where `abort_on_idle` is off. It comes again after as long."""


class Takeover:
    """The dialogue has moved to this node. It comes before the first input that is served here."""


class InDoubt:
    """A message that a dead node had committed, and may or may not have sent.

    Attributes:
        tid: That of its dialogue, which may have ended with it; None if it had none.
        data: The TCAP message.
    """

    def __init__(self, tid: int | None, data: bytes) -> None:
        self.tid = tid
        self.data = data
        self._again = False

    def send_again(self) -> None:
        """Send it when the hook returns. The peer may then get it twice."""
        self._again = True
