"""A ledger that follows a `Rig`, on its virtual clock."""

import json
import math
from datetime import datetime
from types import SimpleNamespace

from controller.history.bookkeeper import Bookkeeper
from controller.history.figures import read_figures
from controller.history.ledger import ledger_path
from controller.history.schema import history_path
from controller.scan.scan import Scan


class Books:
    """Stands in for the supervisor, which could not be made to scan a year in a test."""

    def __init__(self, rig, folder, start, mode="live"):
        self.rig, self.folder, self.mode = rig, folder, mode
        self.history = history_path(folder, mode)
        self.path = ledger_path(self.history)
        self.pace = SimpleNamespace(clock=SimpleNamespace(speed=1.0))
        self.keeper = Bookkeeper(self, folder)
        rig.utc = self.time(start)

    @property
    def site(self):
        return self.rig.site

    @property
    def scan(self):
        return self.rig.scan

    def time(self, local):
        return datetime.fromisoformat(local).replace(tzinfo=self.site.keys.timezone).timestamp()

    def step(self, seconds=0.0, **values):
        self.scan.meters = self.scan.program.meters
        self.rig.step(seconds, **values)
        self.keeper.scanned()
        return self

    async def until(self, local, every=900.0, **values):
        """Scan up to a local time. Each value may be a function of the Unix time."""
        for number in range(round((self.time(local) - self.rig.utc) / every)):
            utc = self.rig.utc + every
            self.step(every, **{name: value(utc) if callable(value) else value for name, value in values.items()})
            if number % 2000 == 1999:
                await self.save()

    async def save(self):
        return await self.keeper._in_thread(self.keeper._write)

    def state(self):
        return json.loads(json.dumps(self.scan.snapshot()))

    async def restart(self, local=None, killed=False, state=None):
        """As after a reboot, whose downtime the scan's clock misses. A kill loses the rows that were not saved."""
        if killed:
            await self.keeper._in_thread(self.keeper._file.close)
        else:
            await self.keeper.close()
        self.reload(state=state)
        self.rig.now += 1
        self.rig.utc = self.time(local) if local else self.rig.utc
        self.keeper = Bookkeeper(self, self.folder)
        return self

    def reload(self, site=None, state=None):
        state, self.rig.site = self.state() if state is None else state, site or self.site
        self.rig.scan = Scan(self.site.program(), zone=self.site.keys.timezone)
        self.scan.restore(state)
        return self

    async def figures(self, by, start=None, end=None):
        """The periods by name, or in a list if they are hours, of which two may have one name."""
        span = self.time(start) if start else -math.inf, self.time(end) if end else math.inf
        periods = (await self.keeper.read(lambda ledger: read_figures(ledger, by, *span)))["periods"]
        return periods if by == "hour" else {period["name"]: period for period in periods}

    async def of(self, by, path, **span):
        """One figure of each period, by a dotted path."""
        periods = await self.figures(by, **span)
        found = periods if by == "hour" else list(periods.values())
        for key in path.split("."):
            found = [each and each[key] for each in found]
        return found
