import time
from datetime import UTC, datetime

import pytest

from controller.runtime.scheduling import Every, start_scheduler
from tests.simulator.world import World

SITE = """
    scan: 1 s
    devices:
      plc:
        protocol: modbus-tcp
        host: 127.0.0.1
        port: 5020
        heartbeat: alive
        points:
          supply: {table: input, address: 0, type: int16, scale: 0.1, unit: degC}
          pump:   {table: coil, address: 0, output: {safe: false}}
          burner: {table: holding, address: 0, unit: "%", output: {safe: 0, range: [0, 100]}}
          alive:  {table: holding, address: 1}
      meter:
        protocol: modbus-tcp
        host: 127.0.0.1
        port: 5020
        unit_id: 2
        points:
          outdoor: {table: input, address: 0, type: float32, unit: degC}
    control:
      pumping: {type: value, value: true, drives: pump}
      firing:  {type: value, value: 43 %, adjustable: [0 %, 100 %], drives: burner}
    interlocks:
      overheat: {when: supply > 95 degC, force: {burner: 0}, latch: true, on_bad: ignore}
"""


@pytest.fixture(params=["modbus-tcp", "modbus-rtu-over-tcp"])
def world(request, tmp_path):
    with World(SITE.replace("modbus-tcp", request.param), tmp_path) as world:
        yield world


def test_stoker_runs_the_devices_and_leaves_them_safe(world):
    plc = world.device("plc")
    world.start()
    world.run(30)
    assert (plc["pump"], plc["burner"], world.alarms()) == (1, 43, {})
    assert world.scans == pytest.approx(30, abs=1) == len(plc.writes("alive"))
    assert world.adjust("firing", "60 %") and world.override("pump", False)
    world.run(2)
    assert (plc["pump"], plc["burner"]) == (0, 60)
    assert world.stop() == []
    assert [entry.value for entry in plc.history("burner")] == [0, 43, 60, 0]


def test_a_kill_reaches_no_device_and_leaves_the_wal(world):
    plc = world.device("plc")
    world.start()
    world.run(5)
    plc.set(supply=99)
    world.run(5)
    world.kill()
    plc.set(supply=50)
    world.run(5)
    assert plc["pump"] == 1 and (world.state / "live.db-wal").stat().st_size > 0
    world.reboot()
    world.start()
    world.run(5)
    assert plc["burner"] == 0
    assert world.acknowledge("overheat") == (["interlock.overheat"], True)
    assert world.run_until(lambda: plc["burner"] == 43) < 2


@pytest.mark.parametrize("outage", ["refuse", "hang"])
def test_one_unit_goes_away_and_comes_back(world, outage):
    world.start()
    world.run(5)
    getattr(world.device("meter"), outage)()
    world.run(15)
    assert "device_lost.meter" in world.alarms() and "device_lost.plc" not in world.alarms()
    world.device("meter").come_back()
    world.device("meter").reply_late(1.5)
    world.run(60)
    assert world.alarms() == {}


def test_the_log_has_what_a_quirky_device_really_did(world):
    plc = world.device("plc")
    plc.reads_zero("pump")
    plc.rounds("burner", 5)
    world.start()
    world.run(10)
    assert (plc["pump"], plc.tables["coil"][0], plc["burner"]) == (1, 0, 45)


@pytest.mark.parametrize("quirk", [lambda d: d.needs_unlock(9, 1, 60), lambda d: setattr(d, "connect_delay", 5)])
def test_a_device_that_is_not_humoured_does_nothing(world, quirk):
    quirk(world.device("plc"))
    world.start()
    world.run(4)
    assert world.device("plc")["burner"] == 0


def test_a_stall_and_a_reload(world):
    world.start()
    world.run(5)
    world.stall(6, during_read=True)
    world.reload(world.file.read_text().partition("test\n")[2].replace("43 %", "20 %"))
    world.run(5)
    assert "scan_late" in world.alarms() and world.device("plc")["burner"] == 20


def test_scheduled_jobs_follow_the_virtual_clock(world):
    times = []

    async def job():
        times.append(datetime.fromtimestamp(time.time(), UTC).hour)

    async def schedule():
        start_scheduler().add_job(job, Every(60))

    world.start()
    world.jump_clock(-3600)
    world.call(schedule())
    world.run(130)
    assert times == [7, 7]
