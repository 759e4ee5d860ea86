"""The far end. It keeps dialogues going, and judges the cluster by its answers alone."""

import struct

from tests.simulation.application import FINISH, NOTE, NOTE_LATER, timer_mark

BEGIN, END, CONTINUE, ABORT = 0x62, 0x64, 0x65, 0x67
ORIGINATING, DESTINATION, COMPONENTS, INVOKE = 0x48, 0x49, 0x6C, 0xA1
RETRY_US = 250_000
REQUESTS_MAX = 15  # in one dialogue, so that several of its histories fit one message
# Point code 1 to 2, then a UDT from subsystem 6 to subsystem 8.
UNITDATA = struct.pack(">IIBBBB", 1, 2, 3, 0, 0, 0) + bytes.fromhex("0901 030507 024208 024206")


class BrokenPromise(AssertionError):
    pass


def element(tag, *parts):
    content = b"".join(parts)
    return bytes([tag, len(content)]) + content


def elements(octets):
    while octets:
        start = 3 if octets[1] == 0x81 else 2
        end = start + octets[start - 1]
        yield octets[0], octets[start:end]
        octets = octets[end:]


def read(data):
    """The kind of a TCAP message, its two TIDs, and the history in each component."""
    ((kind, content),) = elements(data)
    fields, histories = dict(elements(content)), []
    for tag, component in elements(fields.get(COMPONENTS, b"")):
        parts = dict(elements(component))
        marks = (parts if tag == INVOKE else dict(elements(parts[0x30])))[0x04]
        histories.append(struct.unpack(f">{len(marks) // 2}H", marks))
    return kind, fields.get(ORIGINATING), fields[DESTINATION], histories


def tcap_in(msu):
    at = 12 + 4 + msu[12 + 4]
    return msu[at + 1 : at + 1 + msu[at]]


class Request:
    def __init__(self, dialogue, mark, operation, sent_us):
        self.dialogue, self.mark, self.operation, self.sent_us = dialogue, mark, operation, sent_us
        self.handed_to = None
        self.handed_us = None

    def __str__(self):
        return (
            f"request {self.mark}, handed to {self.handed_to.name} at {self.handed_us / 1000} ms,"
        )


class Dialogue:
    def __init__(self, number):
        self.tid = number.to_bytes(4, "big")
        self.their_tid = None
        self.history = ()
        self.requests = []
        self.awaited = None
        self.is_finishing = False


class Peer:
    def __init__(self, timeline, send):
        self._timeline = timeline
        self.send = send
        self.dialogues = {}
        self.requests = {}
        self.answered = {}  # by mark, when
        self.is_winding_down = False
        # Their TIDs whose overdue timer a successor was firing when it died too.
        self.condemned = set()

    def begin(self):
        dialogue = Dialogue(len(self.dialogues) + 1)
        self.dialogues[dialogue.tid] = dialogue
        self._ask(dialogue, NOTE)

    def open_dialogues(self):
        return [
            each
            for each in self.dialogues.values()
            if each.their_tid not in {None, *self.condemned} and not each.is_finishing
        ]

    def ask_all(self):
        """One more request in every open dialogue. Returns their marks."""
        return [self._ask(dialogue, NOTE) for dialogue in self.open_dialogues()]

    def receive(self, msu):
        kind, their_tid, our_tid, histories = read(tcap_in(msu))
        dialogue = self.dialogues[our_tid]
        dialogue.is_finishing |= dialogue.their_tid in self.condemned
        if kind == ABORT and not dialogue.is_finishing:
            raise BrokenPromise(f"dialogue {our_tid.hex()} is lost: it was aborted")
        for history in histories:
            self._judge(dialogue, their_tid, history)
            dialogue.their_tid = dialogue.their_tid or their_tid
            if history[-1] == dialogue.awaited:
                pause_us = self._timeline.random.randrange(80_000)
                self._timeline.after(pause_us, self._go_on, dialogue, history[-1])

    def _judge(self, dialogue, their_tid, history):
        name, mark = f"dialogue {dialogue.tid.hex()}", history[-1]
        if mark in self.answered:
            raise BrokenPromise(f"{name}: the answer to {mark} came twice")
        self.answered[mark] = self._timeline.now_us
        if their_tid and dialogue.their_tid not in (None, their_tid):
            raise BrokenPromise(f"{name} was opened twice")
        if len(set(history)) != len(history):
            raise BrokenPromise(f"{name}: an input was served twice in {history}")
        shorter, longer = sorted((history, dialogue.history), key=len)
        if longer[: len(shorter)] != shorter:
            raise BrokenPromise(f"{name} went back on {dialogue.history}, with {history}")
        dialogue.history = longer

    def _go_on(self, dialogue, after_mark):
        """Send the next request, now that the last has been answered or given up."""
        if after_mark != dialogue.awaited or self.is_winding_down:
            return
        dialogue.awaited = None
        if dialogue.their_tid is None or dialogue.is_finishing:
            self.begin()
            return
        roll = self._timeline.random.random()
        if len(dialogue.requests) >= REQUESTS_MAX:
            self.begin()  # and this one stays open, and quiet
        elif roll < 0.06 and self._is_settled(dialogue):
            dialogue.is_finishing = True
            self._ask(dialogue, FINISH)
        else:
            self._ask(dialogue, NOTE_LATER if roll > 0.85 else NOTE)

    def _is_settled(self, dialogue):
        return all(
            request.mark in self.answered
            and (request.operation != NOTE_LATER or timer_mark(request.mark) in self.answered)
            for request in dialogue.requests
        )

    def _ask(self, dialogue, operation):
        timeline, mark = self._timeline, len(self.requests) + 1
        request = self.requests[mark] = Request(dialogue, mark, operation, timeline.now_us)
        dialogue.requests.append(request)
        dialogue.awaited = mark
        invoke = element(
            INVOKE,
            element(0x02, bytes([len(dialogue.requests)])),
            element(0x02, bytes([operation])),
            element(0x04, mark.to_bytes(2, "big")),
        )
        tids = element(ORIGINATING, dialogue.tid)
        if dialogue.their_tid:
            tids += element(DESTINATION, dialogue.their_tid)
        data = element(CONTINUE if dialogue.their_tid else BEGIN, tids, element(COMPONENTS, invoke))

        def on_handed(process):
            request.handed_to, request.handed_us = process, timeline.now_us

        self.send(UNITDATA + bytes([len(data)]) + data, on_handed)
        timeline.after(RETRY_US, self._go_on, dialogue, mark)
        return mark
