"""A process in virtual time, with its own clock, which can be frozen or killed at any point."""

from tcap_replication.clock import Clock


class Process:
    def __init__(self, timeline, name=""):
        self.timeline = timeline
        self.name = name
        self.is_alive = True
        self._origin_us = timeline.random.randrange(10**12)
        self._rate = timeline.random.uniform(0.98, 1.02)
        self.clock = Clock(lambda: 1000 * int(self._origin_us + timeline.now_us * self._rate))
        self._thaws_us = 0
        self._deferred = []
        self._points_to_live = None
        self.on_death = []

    def do(self, action, *arguments):
        """Have the process do something: now, when it thaws, or never."""
        if self.timeline.now_us < self._thaws_us or self._deferred:
            self._deferred.append((action, arguments))
        elif self.is_alive:
            self.timeline.actor = self.name
            action(*arguments)
            self.timeline.actor = ""

    def real_us(self, local_us):
        return int(local_us / self._rate) + 2

    def freeze(self, milliseconds):
        self._thaws_us = self.timeline.now_us + milliseconds * 1000
        self.timeline.after(milliseconds * 1000, self._thaw)

    def _thaw(self):
        deferred, self._deferred = self._deferred, []
        for action, arguments in deferred:
            self.do(action, *arguments)

    def kill(self):
        if self.is_alive:
            self.is_alive = False
            for action in self.on_death:
                action()

    def kill_after(self, points):
        """Die between two effects: before a request is written, or before a message is."""
        self._points_to_live = points

    def survives_point(self):
        if self._points_to_live is not None:
            self._points_to_live -= 1
            if self._points_to_live < 0:
                self.kill()
        return self.is_alive
