"""Judges a cluster from the wire alone, by the probe's counter.

Request n of a dialogue has invoke ID n, and each request that is served adds one to the counter.
So a reply is right if it answers a request that has no answer yet, with a counter that is new, no
higher than the number of requests sent, and above every counter seen before that request left.

M3UA has no acknowledgement. Around a fault a request may be lost (the counter stays) or its reply
left in doubt (the counter skips), and both look like silence. An overdue request is therefore
tried again under a new invoke ID, and stays on the books, for it may only be late. When the books
close, a request with no answer is a broken promise, unless it was in flight during a lossy fault.
"""

from typing import Final

from tcap_cluster._lab import wire
from tcap_cluster._lab.histogram import Histogram

OPENING: Final = 0
OPEN: Final = 1
ENDED: Final = 2
ENDED_UNSEEN: Final = 3  # its TID is unassigned after a finish whose End has not come
FAILED: Final = 4

EVIDENCE_MAX: Final = 10
_UNSETTLED_MAX: Final = 200_000


class Dialogue:
    """The caller's side of one dialogue. Sets of invoke IDs or counters are bit masks."""

    def __init__(self, tid: int, steps: int) -> None:
        self.tid = tid
        self.steps = steps  # requests that it is meant to make
        self.state = OPENING
        self.peer_tid = b""
        self.owner = ""  # the node that answered last
        self.sent = 0
        self.unanswered = 0
        self.excused = 0
        self.final = 0  # requests that ask for an End
        self.aborted = 0  # how many requests came after the End, and were told so
        self.counters = 0
        self.floor = 0  # the counters seen when the latest request left
        self.asked_us = 0  # when the step was first tried
        self.sent_us = 0
        self.faults = 0  # those that found it open on their victim
        self.sweep = 0


class Exposure:
    """What became of the dialogues that one fault found open on its victim."""

    def __init__(self, victim: str) -> None:
        self.victim = victim
        self.open = 0
        self.survived = 0
        self.lost = 0
        self.successor = ""  # the first other node to answer one of them...
        self.resumed_us = 0  # ...and when it did


class Judge:
    """Is told every request and every reply, and keeps the score."""

    def __init__(self, first_tid: int, echoing: bool) -> None:
        self.awaited: dict[int, Dialogue] = {}  # by the age of the latest request
        self.latency_us = Histogram()
        self.exposures: list[Exposure] = []
        self.evidence: list[str] = []
        self.lossy = False
        self.begun = 0
        self.open = 0
        self.completed = 0
        self.refused = 0
        self.returned = 0
        self.requests = 0
        self.replies = 0
        self.overdue = 0
        self.late = 0  # overdue requests that were answered after all
        self.lost = 0
        self.wrong = 0
        self.duplicates = 0
        self.requests_lost = 0
        self.replies_in_doubt = 0
        self.unexcused = 0
        self.unswept = 0
        self._first_tid = first_tid
        self._final_operation = wire.ECHO if echoing else wire.FINISH
        self._dialogues: dict[int, Dialogue] = {}
        self._unsettled: dict[int, Dialogue] = {}  # not open, but more may be heard of them
        self._sweep = 0
        self._reply = wire.Reply()

    def begin(self, steps: int) -> Dialogue:
        dialogue = Dialogue((self._first_tid + self.begun) & 0xFFFFFFFF, steps)
        self.begun += 1
        self._dialogues[dialogue.tid] = dialogue
        return dialogue

    def ask(self, dialogue: Dialogue, final: bool, now_us: int) -> None:
        """The dialogue's next request is about to leave."""
        self.requests += 1
        dialogue.sent += 1
        request = 1 << dialogue.sent
        dialogue.unanswered |= request
        if final:
            dialogue.final |= request
        if self.lossy:
            dialogue.excused |= request
        dialogue.floor = dialogue.counters
        dialogue.sent_us = now_us
        if not dialogue.asked_us:
            dialogue.asked_us = now_us
        self.awaited[dialogue.tid] = dialogue

    def expire(self, sent_before_us: int) -> list[Dialogue]:
        """Stop waiting for older requests. Returns the dialogues that should try again."""
        late: list[Dialogue] = []
        for dialogue in self.awaited.values():
            if dialogue.sent_us >= sent_before_us:
                break
            late.append(dialogue)
        self.overdue += len(late)
        for dialogue in late:
            del self.awaited[dialogue.tid]
            if dialogue.state == OPENING:
                self._set_aside(dialogue)  # a second Begin would be a second dialogue
            elif dialogue.sent == wire.INVOKE_ID_MAX:
                self._fail(dialogue, "is no longer answered", b"")
        return [dialogue for dialogue in late if dialogue.state == OPEN]

    def hear(self, node: str, msu: bytes, now_us: int) -> Dialogue | None:
        """Judge one MSU. Returns its dialogue if that is now free to make another request."""
        reply = self._reply
        kind = reply.read(msu)
        if kind == wire.MANAGEMENT:
            return None
        if kind == wire.RETURNED:
            self.returned += 1
            self._note("SCCP returned a request", msu)
            return None
        if kind == wire.UNREADABLE:
            self.wrong += 1
            self._note("a reply is not one that the probe gives", msu)
            return None
        dialogue = self._dialogues.get(reply.tid)
        if dialogue is None:
            self._hear_stray(kind, msu)
        elif dialogue.state == FAILED:
            pass  # it has been counted
        elif kind == wire.ABORT:
            self._hear_abort(dialogue, msu)
        elif self._is_right(dialogue, kind, msu):
            return self._accept(dialogue, node, kind, now_us)
        return None

    def expose(self, victim: str, lossy: bool) -> None:
        """A fault is about to strike this node or, with no name, what all nodes depend on."""
        exposure = Exposure(victim)
        fault = 1 << len(self.exposures)
        self.exposures.append(exposure)
        for dialogue in self._dialogues.values():
            if dialogue.state == OPEN and (not victim or dialogue.owner == victim):
                dialogue.faults |= fault
                exposure.open += 1
        if lossy:
            self.excuse()

    def excuse(self) -> None:
        """Requests may go unanswered: those in flight, and all made while `lossy` stays set."""
        self.lossy = True
        for dialogue in self.awaited.values():
            dialogue.excused |= 1 << dialogue.sent

    def start_sweep(self) -> None:
        """Count `unswept` down, as each dialogue now open is answered once more or closed."""
        self._sweep += 1
        self.unswept = self.open

    def owed(self) -> int:
        """How many requests of dialogues that are over still have neither answer nor excuse."""
        return sum([_owed(dialogue) for dialogue in self._unsettled.values()])

    def close_books(self) -> None:
        """Nothing more will be heard."""
        for dialogue in list(self._dialogues.values()):
            if dialogue.state == OPEN:
                self._fail(dialogue, "never reached its End", b"")
        for dialogue in list(self._dialogues.values()):
            self._settle(dialogue)
        self.awaited.clear()

    def _is_right(self, dialogue: Dialogue, kind: int, msu: bytes) -> bool:
        reply = self._reply
        request = 1 << reply.invoke_id
        counter = 1 << reply.counter
        operation = self._final_operation if dialogue.final & request else wire.COUNT
        if not 1 <= reply.invoke_id <= dialogue.sent or reply.operation != operation:
            problem = "got something that it had not asked for"
        elif not dialogue.unanswered & request:
            self.duplicates += 1
            self._note("a request was answered twice", msu)
            return False
        elif reply.accepted != (reply.invoke_id == 1):
            problem = "did not get its dialogue response in the first reply, and only there"
        elif kind == wire.CONTINUE and dialogue.peer_tid and reply.peer_tid != dialogue.peer_tid:
            problem = "was answered from another TID"
        elif reply.counter > dialogue.sent:
            problem = "had a request counted twice"
        elif (
            not reply.counter
            or dialogue.counters & counter
            or (reply.invoke_id == dialogue.sent and counter < dialogue.floor)
        ):
            problem = "had its counter set back"
        elif dialogue.state == ENDED and (kind == wire.END or counter > dialogue.counters):
            problem = "went on after its End"
        else:
            return True
        self.wrong += 1
        self._fail(dialogue, problem, msu)
        return False

    def _accept(self, dialogue: Dialogue, node: str, kind: int, now_us: int) -> Dialogue | None:
        reply = self._reply
        self.replies += 1
        dialogue.unanswered ^= 1 << reply.invoke_id
        dialogue.counters |= 1 << reply.counter
        if dialogue.faults:
            self._note_resumption(dialogue, node, kind, now_us)
        dialogue.owner = node
        free = reply.invoke_id == dialogue.sent
        if not free or dialogue.tid not in self.awaited:
            self.late += 1
        if dialogue.asked_us and (free or kind == wire.END):
            self.latency_us.add(now_us - dialogue.asked_us)
            dialogue.asked_us = 0
        if kind == wire.END:
            self.completed += 1
            self._close(dialogue, ENDED)
            return None
        if dialogue.state == OPENING:
            dialogue.state = OPEN
            dialogue.peer_tid = reply.peer_tid
            dialogue.sweep = self._sweep
            self.open += 1
            self._unsettled.pop(dialogue.tid, None)
        if dialogue.state != OPEN or not free:
            return None
        self._mark_swept(dialogue)
        self.awaited.pop(dialogue.tid, None)
        return dialogue

    def _note_resumption(self, dialogue: Dialogue, node: str, kind: int, now_us: int) -> None:
        for index, exposure in enumerate(self.exposures):
            if dialogue.faults >> index & 1 and exposure.victim and not exposure.resumed_us:
                if node != exposure.victim:
                    exposure.successor = node
                    exposure.resumed_us = now_us
                elif kind == wire.END:  # the victim ended it before the fault took hold
                    dialogue.faults ^= 1 << index
                    exposure.open -= 1

    def _hear_stray(self, kind: int, msu: bytes) -> None:
        if (self._reply.tid - self._first_tid) & 0xFFFFFFFF < self.begun:
            self.duplicates += 1
            self._note("a message came for a dialogue that had had all its answers", msu)
        elif kind != wire.ABORT:  # an Abort may be the idle timeout of an earlier run's dialogue
            self.wrong += 1
            self._note("a reply came for a TID that was never used", msu)

    def _hear_abort(self, dialogue: Dialogue, msu: bytes) -> None:
        reason = self._reply.reason
        pending = dialogue.unanswered.bit_count() - dialogue.aborted
        if dialogue.state == OPENING:
            if reason == wire.RESOURCE_LIMITATION:
                self.refused += 1
                dialogue.unanswered = 0
                self._close(dialogue, ENDED)
            elif not dialogue.excused or dialogue.tid in self.awaited:
                self._fail(dialogue, "had its Begin aborted", msu)
            # Otherwise its first reply was left in doubt, and this is the idle timeout.
        elif reason != wire.UNRECOGNIZED_TID:
            self._fail(dialogue, "was aborted", msu)
        elif dialogue.state != OPEN:
            if pending:
                dialogue.aborted += 1
            else:
                self.duplicates += 1
                self._note("more requests were refused than had been sent", msu)
        elif pending > 1 and dialogue.unanswered & dialogue.final:
            dialogue.aborted += 1
            self._close(dialogue, ENDED_UNSEEN)
        else:
            self._fail(dialogue, "is unknown to the cluster", msu)

    def _fail(self, dialogue: Dialogue, problem: str, msu: bytes) -> None:
        self.lost += 1
        self._note(f"dialogue {dialogue.tid:08x} {problem}", msu)
        self._close(dialogue, FAILED)

    def _close(self, dialogue: Dialogue, state: int) -> None:
        if dialogue.state == OPEN:
            self.open -= 1
            self._mark_swept(dialogue)
        dialogue.state = state
        self.awaited.pop(dialogue.tid, None)
        if dialogue.unanswered or state == FAILED:
            self._set_aside(dialogue)
        else:
            self._settle(dialogue)

    def _mark_swept(self, dialogue: Dialogue) -> None:
        if dialogue.sweep != self._sweep:
            dialogue.sweep = self._sweep
            self.unswept -= 1

    def _set_aside(self, dialogue: Dialogue) -> None:
        self._unsettled[dialogue.tid] = dialogue
        if len(self._unsettled) > _UNSETTLED_MAX:
            for oldest in list(self._unsettled.values())[: _UNSETTLED_MAX // 10]:
                self._settle(oldest)

    def _settle(self, dialogue: Dialogue) -> None:
        """Enter a dialogue that is over in the books, and forget it."""
        del self._dialogues[dialogue.tid]
        self._unsettled.pop(dialogue.tid, None)
        survived = dialogue.state != FAILED
        if dialogue.unanswered and survived:
            survived = self._settle_silences(dialogue)
        if dialogue.faults:
            for index, exposure in enumerate(self.exposures):
                if dialogue.faults >> index & 1:
                    if survived:
                        exposure.survived += 1
                    else:
                        exposure.lost += 1

    def _settle_silences(self, dialogue: Dialogue) -> bool:
        """Account for its unanswered requests. Returns whether the dialogue survived."""
        in_doubt = max(0, dialogue.counters.bit_length() - 1) - dialogue.counters.bit_count()
        if dialogue.state == ENDED_UNSEEN:
            if not dialogue.unanswered & dialogue.final & dialogue.excused:
                self.lost += 1
                self._note(f"dialogue {dialogue.tid:08x} vanished without an End", b"")
                return False
            self.completed += 1
            in_doubt += 1
        silent = dialogue.unanswered.bit_count() - dialogue.aborted
        if in_doubt > silent:
            self.wrong += 1
            self._note(f"dialogue {dialogue.tid:08x} had a request counted twice", b"")
        elif _owed(dialogue):
            self.unexcused += _owed(dialogue)
            self._note(f"dialogue {dialogue.tid:08x} went unanswered with no fault to blame", b"")
        else:
            self.replies_in_doubt += in_doubt
            self.requests_lost += silent - in_doubt
        return True

    def _note(self, problem: str, msu: bytes) -> None:
        if len(self.evidence) < EVIDENCE_MAX:
            self.evidence.append(f"{problem}: {msu.hex()}" if msu else problem)


def _owed(dialogue: Dialogue) -> int:
    if dialogue.state == FAILED:
        return 0
    return max(0, (dialogue.unanswered & ~dialogue.excused).bit_count() - dialogue.aborted)
