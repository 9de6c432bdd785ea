"""The test stands where systemd would: at the other end of a Unix socket of its own."""

import asyncio
import os
import signal
import socket
import tempfile
import threading
from contextlib import asynccontextmanager

import pytest

from controller.runtime.clocks import WallClock
from controller.runtime.pacing import SteadyPace
from controller.runtime.publishers.systemd import ServiceManager
from controller.runtime.state.store import Store
from controller.runtime.supervisor import Supervisor
from controller.site.load import load_site
from tests.support.processes import PATIENCE


class Manager:
    def __init__(self, address):
        self.address, self.lines = address, []
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind(address.replace("@", "\0"))
        self.thread = threading.Thread(target=self._listen)
        self.thread.start()

    def _listen(self):
        while message := self.socket.recv(4096):
            self.lines += message.decode().split("\n")

    def close(self):
        self.socket.sendto(b"", self.socket.getsockname())
        self.thread.join()
        self.socket.close()

    @property
    def beats(self):
        return self.lines.count("WATCHDOG=1")

    @property
    def phases(self):
        return [line[:-2] for line in self.lines if line in ("READY=1", "RELOADING=1", "STOPPING=1")]


@pytest.fixture
def manager(request, monkeypatch):
    with tempfile.TemporaryDirectory() as folder:  # pytest's own folders can be too long for a socket
        manager = Manager(f"{getattr(request, 'param', '')}{folder}/notify")
        monkeypatch.setenv("NOTIFY_SOCKET", manager.address)
        monkeypatch.setenv("WATCHDOG_USEC", "200000")
        monkeypatch.delenv("WATCHDOG_PID", raising=False)
        yield manager
        manager.close()


class HangingPace(SteadyPace):
    """While `free` is clear the scan hangs, and all else on the event loop goes on."""

    def __init__(self):
        super().__init__(WallClock())
        self.free = asyncio.Event()

    async def until_read(self):
        await super().until_read()
        await self.free.wait()


@asynccontextmanager
async def running(site, hung=False):
    supervisor = Supervisor(load_site(site), HangingPace(), Store(site.with_suffix(".db")), "live")
    supervisor.watchers.append(ServiceManager(supervisor, site.parent))
    if not hung:
        supervisor.pace.free.set()
    task = asyncio.create_task(supervisor.run())
    try:
        yield supervisor
    finally:
        supervisor.stop()
        await task


async def until(condition):
    async with asyncio.timeout(PATIENCE):
        while not condition():
            await asyncio.sleep(0.01)


@pytest.mark.parametrize("manager", ["", "@"], indirect=True, ids=["path", "abstract"])
async def test_it_is_ready_after_a_scan_and_the_watchdog_starves_when_the_scan_hangs(manager, site):
    async with running(site, hung=True) as supervisor:
        await until(lambda: manager.lines)
        await asyncio.sleep(0.2)
        assert manager.lines == ["STATUS=Reading the devices"]
        supervisor.pace.free.set()
        await until(lambda: manager.beats >= 3)
        assert manager.phases == ["READY"]
        supervisor.pace.free.clear()
        await until(lambda: not supervisor.healthy)
        beats = manager.beats
        await asyncio.sleep(0.4)
        assert manager.beats == beats
        supervisor.pace.free.set()
        await until(lambda: manager.beats > beats)


async def test_a_slow_scan_gets_a_longer_watchdog(manager, site):
    site.write_text(site.read_text().replace("scan: 0.1 s", "scan: 1 min"))
    async with running(site):
        await until(lambda: manager.beats)
    assert "WATCHDOG_USEC=186000000" in manager.lines  # three times the scan and the device's timeout


async def test_another_processs_watchdog_is_not_fed(manager, site, monkeypatch):
    monkeypatch.setenv("WATCHDOG_PID", str(os.getpid() + 1))
    async with running(site):
        await until(lambda: manager.phases)
    assert not any(line.startswith("WATCHDOG") for line in manager.lines)


async def test_a_socket_that_is_gone_costs_one_log_line(site, tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "gone"))
    async with running(site) as supervisor:
        await until(lambda: supervisor.scans >= 3)
    assert caplog.text.count("cannot reach systemd") == 1


def test_a_services_life_from_start_over_reloads_to_a_stop_that_waits(stoker, manager, site, panel):
    text = (
        site.read_text()
        .replace("name: test", 'name: "a\\nSTOPPING=1"')
        .replace("{safe: false}", "{safe: false, run_on: 1 s}")
        .replace("range: [0, 100]", "range: [0, 100], requires: pump")
    )
    site.write_text(text)
    run = stoker.supervisor(site)
    run.wait_for(lambda: panel.holding[0] and manager.beats)
    assert "STATUS=a STOPPING=1 (live): 1 of 1 devices up, 0 alarms" in manager.lines

    run.popen.send_signal(signal.SIGHUP)
    run.wait_for(lambda: manager.phases == ["READY", "RELOADING", "READY"])
    assert any(line.startswith("MONOTONIC_USEC=") for line in manager.lines)
    site.write_text(text + "nonsense: 1\n")
    run.popen.send_signal(signal.SIGHUP)
    run.wait_for(lambda: any("the site file was refused" in line for line in manager.lines))

    assert run.stop() == 0
    assert (manager.phases[3:], panel.coil[0]) == (["STOPPING"], 0)
    assert manager.lines[manager.lines.index("STOPPING=1") :].count("EXTEND_TIMEOUT_USEC=60000000") >= 2
