"""What a process has served since it started, in plain integers."""

from typing import Final

MESSAGE_TYPES: Final = ("unknown", "unidirectional", "begin", "continue", "end", "abort")


class Flow:
    """The counts of one direction."""

    def __init__(self) -> None:
        self.messages = [0] * len(MESSAGE_TYPES)  # in the order of MESSAGE_TYPES
        self.dialogues = 0
        self.invokes = 0
        self.aborts: dict[str, int] = {}  # by AbortCause; `sent` has those decided here
        self.rejects: dict[str, int] = {}  # by Problem

    def count_abort(self, cause: str) -> None:
        self.aborts[cause] = self.aborts.get(cause, 0) + 1

    def count_reject(self, problem: str) -> None:
        self.rejects[problem] = self.rejects.get(problem, 0) + 1


class Counters:
    """`received.dialogues` were begun by peers, and `sent.dialogues` by applications."""

    def __init__(self) -> None:
        self.received = Flow()
        self.sent = Flow()
        self.dialogues_ended = 0
        self.invoke_timeouts = 0
        self.idle_timeouts = 0
        self.redeliveries = 0
