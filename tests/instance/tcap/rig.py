"""One dialogue under test, driven as a node drives it."""

from dataclasses import dataclass, field

from tcap_instance.tcap.dialogue import CLOSED, IDLE, Dialogue
from tcap_instance.tcap.engine import Engine
from tcap_instance.tcap.model import BEGIN, NOTHING, UNIDIRECTIONAL, Abort, Message
from tcap_instance.tcap.options import TcapOptions
from tcap_instance.tcap.record import pack, unpack
from tests.instance.tcap.wire import OURS, THEIRS

START_MS = 1_800_000_000_000
OUR_ADDRESS, THEIR_ADDRESS = b"\x12\x08\x00us", b"\x12\x06\x00them"
THEIR_POINT_CODE = 1
TRANSLATION_TYPE_AT = 2


def copy_translation_type(source, target):
    at = TRANSLATION_TYPE_AT
    return target[:at] + source[at : at + 1] + target[at + 1 :]


@dataclass
class Outcome:
    """What one input caused."""

    indication: int
    reply: bytes
    aborted: Abort | None = None
    message: Message | None = None
    components: list = field(default_factory=list)


class Rig:
    """Stands for its dialogue. If `restoring`, only the record survives from step to step."""

    def __init__(self, wire, restoring):
        self.wire = wire
        self.restoring = restoring
        self.now = START_MS
        self.events = []
        self.configure()

    def configure(self, **options):
        """Start again, with these settings."""
        options = TcapOptions(variant=self.wire.name, **options)
        self.engine = Engine(options, self._report, copy_translation_type)
        self.dialogue = Dialogue(self.engine, OURS)
        self.dialogue.local_address = OUR_ADDRESS
        self.dialogue.remote_address = THEIR_ADDRESS
        return self

    def _report(self, event, detail):
        self.events.append(event)

    def _restore(self):
        if self.restoring:
            self.dialogue = unpack(self.engine, pack(self.dialogue))

    def __getattr__(self, name):
        attribute = getattr(self.dialogue, name)
        if not callable(attribute):
            return attribute

        def step(*arguments, **keywords):
            try:
                return attribute(*arguments, **keywords)
            finally:
                self._restore()

        return step

    def _outcome(self, indication, message=None):
        outcome = Outcome(indication, self.dialogue.reply, self.dialogue.aborted, message)
        self._restore()
        return outcome

    def receive(self, data, calling=THEIR_ADDRESS, point_code=THEIR_POINT_CODE):
        message = self.engine.read(data)
        if message.kind in (BEGIN, UNIDIRECTIONAL):
            found = self.state == IDLE
        else:
            tid = self.engine.peek(data, 0, len(data), len(OURS), False)
            found = tid == int.from_bytes(OURS) and self.state != CLOSED
        if not found:
            return Outcome(NOTHING, self.engine.refuse(message))
        indication = self.dialogue.receive(message, calling, OUR_ADDRESS, point_code, self.now)
        outcome = self._outcome(indication, message)
        indications = [self.accept(component) for component in message.components]
        outcome.components = [each for each in indications if each is not None]
        return outcome

    def receive_components(self, *components):
        """The indications for a Continue with these components."""
        return self.receive(self.wire.continue_(THEIRS, OURS, *components)).components

    def wait(self, duration_ms):
        """Let time pass. Gives what the timers did, if the dialogue asked to be woken."""
        self.now += duration_ms
        if not 0 < self.deadline_ms() <= self.now:
            return Outcome(NOTHING, b"")
        cancels = self.expire(self.now)
        outcome = self._outcome(self.dialogue.expire_idle(self.now))
        outcome.components = cancels
        return outcome

    def establish(self):
        """Become active, as the responder."""
        self.receive(self.wire.begin(THEIRS))
        self.continue_(self.now)
        return self

    def send_invoke(self, **keywords):
        """Invoke operation 7 in a Continue. Gives the invoke ID."""
        invoke_id = self.invoke(7, b"", self.now, **keywords)
        self.continue_(self.now)
        return invoke_id

    def sends(self, *components):
        """Whether the next Continue is exactly the one with these components."""
        return self.continue_(self.now) == self.wire.continue_(OURS, THEIRS, *components)
