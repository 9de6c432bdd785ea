"""A device of any protocol: its speed, outages and quirks, and the log of what it really did."""

import math
from collections import defaultdict
from typing import NamedTuple


class Entry(NamedTuple):
    at: float
    value: float


class Device:
    """Points go by any name that a site has given them. Values are in the point's own unit.

    A protocol's subclass gives `locate` and `show`, and calls `take` for each write that it receives.
    """

    def __init__(self, machine, server):
        self.machine, self.server = machine, server
        self.speed = 0.005  # seconds for each request
        self.connect_delay = 0.0  # it ignores requests for this long after a connection is made
        self.outage = None
        self.late_replies, self.late_until = [], -math.inf
        self.places = {}
        self._history = defaultdict(lambda: [Entry(-math.inf, 0)])
        self._writes = defaultdict(list)
        self._reads_zero, self._steps = set(), {}

    def locate(self, keys):
        """Provide the point that has these keys in the site file, and return its place: anything hashable."""
        raise NotImplementedError

    def show(self, place, value):
        """Make this what a read gives."""
        raise NotImplementedError

    def take(self, place, value):
        self._writes[place].append(Entry(self.machine.now, value))
        step = self._steps.get(place)
        self.hold(place, round(value / step) * step if step else value)

    def hold(self, place, value):
        if value != self._history[place][-1].value:
            self._history[place].append(Entry(self.machine.now, value))
        self.show(place, 0 if place in self._reads_zero else value)

    def set(self, **values):
        """A sensor changes, or somebody else moves an output."""
        for name, value in values.items():
            self.hold(self.places[name], value)

    def __getitem__(self, name):
        """What it really does, whatever it reads as."""
        return self.history(name)[-1].value

    def history(self, name):
        """Each change of what it really does. The first entry is the 0 that it began with."""
        return self._history[self.places[name]]

    def writes(self, name):
        """Each write that it took, changing anything or not."""
        return self._writes[self.places[name]]

    def reads_zero(self, name):
        self._reads_zero.add(self.places[name])
        self.show(self.places[name], 0)

    def rounds(self, name, step):
        self._steps[self.places[name]] = step

    def refuse(self):
        """It is switched off: connections end and are refused, unless another unit shares them."""
        self.outage = "refused"
        self.server.unit_went_away()

    def hang(self):
        """It takes connections and drops requests."""
        self.outage = "hung"

    def come_back(self):
        self.outage = None

    def reply_late(self, seconds, count=1):
        """It does the next `count` requests in time, but replies late, and does nothing else meanwhile."""
        self.late_replies += [seconds] * count
