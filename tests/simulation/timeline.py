"""Virtual time: things happen one after another, in an order that the seed decides."""

import heapq
import itertools
import random


class Timeline:
    def __init__(self, seed=0):
        self.random = random.Random(seed)
        self.now_us = 0
        self.actor = ""  # the name of the process that is running
        self._events = []
        self._order = itertools.count()

    def after(self, delay_us, action, *arguments):
        heapq.heappush(self._events, (self.now_us + delay_us, next(self._order), action, arguments))

    def stamp(self, record):
        """A logging filter that says when, and in which process."""
        record.msg = f"{self.now_us / 1000:8.1f} ms {self.actor:1} {record.msg}"
        return True

    def run(self, milliseconds, until=lambda: False):
        """Let that much time pass, or less if `until` comes true. Returns whether it did."""
        end_us = self.now_us + milliseconds * 1000
        while self._events and self._events[0][0] <= end_us:
            at_us, _, action, arguments = heapq.heappop(self._events)
            self.now_us = max(self.now_us, at_us)  # an action may have taken time
            action(*arguments)
            if until():
                return True
        self.now_us = max(self.now_us, end_us)
        return bool(until())


class Pipe:
    """One direction of a connection: a varying delay, but nothing overtakes."""

    def __init__(self, timeline):
        self._timeline = timeline
        self._clear_us = 0

    def carry(self, action, *arguments):
        timeline = self._timeline
        slow = timeline.random.random() < 0.03
        delay_us = timeline.random.randrange(50, 15_000 if slow else 600)
        self._clear_us = max(self._clear_us, timeline.now_us + delay_us)
        timeline.after(self._clear_us - timeline.now_us, action, *arguments)
