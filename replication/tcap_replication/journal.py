"""The owner's working copy of a range, and what has happened to it since the last commit."""

from collections.abc import Callable


class Journal:
    """Records by key, with the changes, messages and actions that wait for the next commit.

    Whatever is done to a journal between two returns to the event loop is committed as a whole, or
    not at all. Keys below zero belong to the node; the others are free for its dialogues.
    """

    def __init__(self, records: dict[int, bytes]) -> None:
        self.records = records
        self.changed: dict[int, bytes] = {}
        self.changed_octets = 0  # no less than those in `changed`
        self.ended: list[int] = []
        self.messages: list[object] = []
        self.actions: list[Callable[[], None]] = []
        # Called as each commit begins, to put what sums up its changes.
        self.before_commit: Callable[[], None] = lambda: None

    def put(self, key: int, record: bytes) -> None:
        self.records[key] = record
        self.changed[key] = record
        self.changed_octets += len(record)

    def delete(self, key: int) -> None:
        if self.records.pop(key, None) is not None:
            self.changed.pop(key, None)
            self.ended.append(key)

    def send(self, message: object) -> None:
        """Hold a message until the commit. It is logged too, so MessagePack must take it."""
        self.messages.append(message)

    def after_commit(self, action: Callable[[], None]) -> None:
        """Run `action` once all that came before is committed; never, if the range is lost."""
        self.actions.append(action)
