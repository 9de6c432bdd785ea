"""A history that follows a `Rig`, on its virtual clock."""

from types import SimpleNamespace

from controller.history.reader import Reader
from controller.history.recorder import History
from controller.history.schema import history_path
from controller.history.trends import Trend
from controller.runtime.supervisor import Supervisor


class Recorded:
    """Stands in for the supervisor, which could not be made to scan a week in a test."""

    note = Supervisor.note

    def __init__(self, rig, folder, mode="live"):
        self.rig, self.mode, self.path = rig, mode, history_path(folder, mode)
        self.why = "bad"
        self.pace = SimpleNamespace(clock=SimpleNamespace(speed=1.0, utc=lambda: self.rig.utc))
        self.bus = SimpleNamespace(readings=SimpleNamespace(down={}, quality=lambda point: (self.why, "")))
        self.history = History(self, folder)
        self.watchers = [self.history]

    @property
    def site(self):
        return self.rig.site

    @property
    def scan(self):
        return self.rig.scan

    def step(self, seconds=1.0, times=1, **values):
        for _ in range(times):
            self.rig.step(seconds, **values)
            self.history.scanned()
        return self

    async def write(self):
        self.history._end_batch()
        return await self.history.flush()

    async def trend(self, name, start=0, end=4e9, count=1000):
        def query(reader):
            return Trend(reader, reader.columns([name]), start, end).document(count)[name]

        return await self.history.read(query)

    async def events(self, limit=100, **options):
        return await self.history.read(lambda reader: reader.latest_events(limit, **options))

    def scans(self):
        with Reader(self.path) as reader:
            return list(reader.scans())
