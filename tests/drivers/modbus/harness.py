"""A site's devices on a real bus, driven scan by scan."""

import asyncio
import subprocess
import tempfile
import threading
from contextlib import asynccontextmanager, contextmanager, suppress
from pathlib import Path

from controller.site.load import load_site
from drivers.bus import Bus
from drivers.driver import DeviceError
from drivers.readings import Write
from tests.support.modbus_device import DeviceBehindGateway, ModbusDevice, SerialDevice
from tests.support.processes import PATIENCE, wait_for
from tests.support.sites import write_site
from tests.support.tools import tool

FRAMINGS = {"tcp": ModbusDevice, "rtu-over-tcp": DeviceBehindGateway, "serial": SerialDevice}
AMPLE = "20 s"
BRIEF = 0.2


def tcp(port, protocol="modbus-tcp"):
    return {"protocol": protocol, "host": "127.0.0.1", "port": port}


def serial(path):
    return {"protocol": "modbus-rtu", "serial_port": str(path), "baud": 115200}


def reach(fake, points, timeout=AMPLE, **keys):
    """The keys of a device that is `fake`. A timeout is ample unless the test is about it."""
    if isinstance(fake, SerialDevice):
        where = serial(fake.path)
    else:
        where = tcp(fake.port, "modbus-rtu-over-tcp" if fake.rtu else "modbus-tcp")
    return {**where, "timeout": timeout if isinstance(timeout, str) else f"{timeout} s", "points": points, **keys}


def holding(address, **keys):
    return {"table": "holding", "address": address, **keys}


def output(address, table="holding", **keys):
    return {"table": table, "address": address, "output": {"safe": 0}, **keys}


def spans(requests):
    return [(request.function, request.address, request.count) for request in requests]


def load(**sections):
    with tempfile.TemporaryDirectory() as folder:
        return load_site(write_site(Path(folder) / "site.yaml", sections))


class Field:
    """`clock` ages the readings. By default it stands still, at `now`."""

    def __init__(self, site, clock=None):
        self.site, self.now = site, 0.0
        self.bus = Bus(site.devices, clock or (lambda: self.now))
        self.readings = self.bus.readings

    def values(self):
        return {name: point.in_own_unit(self.readings.value(point)) for name, point in self.site.points.items()}

    def why(self, name):
        return self.readings.quality(self.site.points[name])[1]

    async def read(self):
        await self.bus.read_everything()
        return self.values()

    async def scan(self):
        """One round, with its retries."""
        await self.bus.poll(PATIENCE)
        await self.bus.flush()
        return self.values()

    async def scan_until(self, condition):
        async with asyncio.timeout(PATIENCE):
            while True:
                await self.scan()
                if condition():
                    return
                await asyncio.sleep(0.01)

    async def write(self, **values):
        """Write SI values in one go, read back, and give each write's error."""
        self.bus.write(Write(self.site.points[name], value) for name, value in values.items())
        errors = {}

        def concluded():
            errors.update({outcome.write.point.name: outcome.error for outcome in self.readings.freeze().outcomes})
            return errors.keys() == values.keys()

        await self.scan_until(concluded)
        return errors

    async def write_now(self, name, value):
        """Whether it was acknowledged."""
        point = self.site.points[name]
        try:
            await self.bus.link_of[point.device].write_now(Write(point, value))
        except DeviceError as error:
            await asyncio.sleep(error.quiet)
            return False
        return True


@asynccontextmanager
async def on_bus(site=None, clock=None, **devices):
    field = Field(site or load(devices=devices), clock)
    try:
        yield field
    finally:
        await field.bus.close()


async def side_by_side(cases):
    async with asyncio.TaskGroup() as group:
        for case in cases:
            group.create_task(case)


def in_every_framing(test):
    """For a test that mostly waits: its framings run side by side."""

    async def all_framings():
        await side_by_side(map(test, FRAMINGS))

    return all_framings


def once(change, when=lambda request: True):
    """A `tamper` that changes one reply. Its `done` lists the request."""

    def tamper(request, frame):
        if tamper.done or not when(request):
            return frame
        tamper.done.append(request)
        return change(frame)

    tamper.done = []
    return tamper


def after(delay):
    """Holds a reply back. The client's loop counts the time in small steps, so that a stall delays it as a timeout."""
    loop, step = asyncio.get_running_loop(), BRIEF / 20

    def count(steps, passed):
        if steps:
            loop.call_later(step, loop.call_soon, count, steps - 1, passed)
        else:
            passed.set()

    def held_back(frame):
        passed = threading.Event()
        with suppress(RuntimeError):  # the test may be over, and its loop closed
            loop.call_soon_threadsafe(lambda: count(round(delay / step), passed))
            passed.wait(PATIENCE)
        return frame

    return held_back


@contextmanager
def serial_cable(folder):
    """The two ends of a null-modem cable."""
    ends = folder / "tty-a", folder / "tty-b"
    with subprocess.Popen([tool("socat"), *(f"pty,raw,echo=0,link={end}" for end in ends)]) as socat:
        try:
            wait_for(lambda: all(end.exists() for end in ends))
            yield ends
        finally:
            socat.terminate()
