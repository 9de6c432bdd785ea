import shutil
import time
from contextlib import closing

import pytest
from controller.runtime.feeds import Feeds
from controller.runtime.history.reader import Reader
from controller.runtime.nightly import Nightly
from controller.runtime.outbox import Outbox
from controller.runtime.store import Store

from controller.runtime.clocks import WallClock
from controller.runtime.pacing import SteadyPace
from controller.runtime.supervisor import Supervisor
from controller.site.load import load_site
from tests.support.modbus_device import ModbusDevice
from tests.support.processes import free_port
from tests.support.sites import ROOT


@pytest.fixture
def state(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests" / "fixtures" / "state-68a81a1", tmp_path, dirs_exist_ok=True)
    monkeypatch.setenv("HOOK", f"http://127.0.0.1:{free_port()}")
    return tmp_path / "state"


def test_a_run_takes_up_the_state_the_users_and_the_history(stoker, state, tmp_path):
    readings = {0: 20, 1: 100, 2: 2100, 3: 0, 4: 500}
    with ModbusDevice(input=readings, holding={0: 0}, coil={0: 0, 1: 0}) as device:
        changes = ("--set", f"devices.panel.port={device.port}", "--set", "diagnosis.nightly=false")
        run = stoker.supervisor(tmp_path / "site.yaml", *changes)
        status = run.http("GET", "/api/status")[1]
        assert run.http("POST", "/api/login", {"user": "caretaker", "password": "only-for-tests"}, token=None)[0] == 200
        assert run.stop() == 0
    assert [status["points"][name]["source"] for name in ("burner", "pump")] == ["interlock", "override"]
    assert status["points"]["pump"]["override"]["remaining_s"] == pytest.approx(8 * 3600, abs=100)
    assert status["settings"]["room_target"]["value"] == 20.5
    assert status["meters"]["boiler"]["total"]["energy_kwh"] == pytest.approx(17508 / 3.6e6, abs=0.0005)
    assert status["blocks"]["heating"]["value"] in ("predictive", "fallback")  # with no model, it is "learning"
    alarms = {alarm["name"] for alarm in status["alarms"]}
    assert alarms <= {"interlock.overheat", "stale_electricity_price", "webhook_failed", "finding.dead_sensor.sun"}
    assert "damaged" not in run.stderr
    assert not list(state.glob("*damaged*"))
    with Reader(state / "history-live.db") as history:
        supply = [value for scans in history.scans() for value in scans["supply"]]
        by_people = [entry.event.note for entry in history.latest_events(100) if entry.event.who == "caretaker"]
    assert [value for value in supply if value != 50] == [60, 60, 60, 60, 97, 97, 60, 60]
    assert 50 in supply
    assert "bleeding the radiators" in by_people


def test_the_history_is_exported_whole_and_the_figures_begin_with_the_next_run(stoker, state, tmp_path):
    export = ("export", "--state-dir", state)
    before = stoker(*export).stdout.splitlines()
    assert len(before) == 9
    assert "holds no figures yet" in stoker(*export, "--figures", "month", status=1).stderr
    assert "-01T00:00:00.000" in stoker(*export, "--interval", "1month").stdout.splitlines()[1]
    began = time.time()
    with ModbusDevice(input={0: 20, 1: 100, 2: 2100, 3: 0, 4: 500}, holding={0: 0}, coil={0: 0, 1: 0}) as device:
        run = stoker.supervisor(tmp_path / "site.yaml", "--set", f"devices.panel.port={device.port}")
        figures = run.wait_for(lambda: (reply := run.http("GET", "/api/figures?by=year")[1])["periods"] and reply)
        assert run.stop() == 0
    assert began <= figures["since"] <= time.time()
    assert figures["periods"][-1]["meters"]["boiler"]["energy_kwh"] == 0  # the meter's old total has no date
    with Reader(state / "history-live.db") as history:
        assert sum(len(scans.utc) for scans in history.scans()) > 8
    assert set(before) <= set(stoker(*export).stdout.splitlines())


async def test_the_waiting_posts_the_prices_and_the_findings_are_read(state, tmp_path):
    outbox = Outbox(state / "live-webhook.db")
    assert [post["alarm"] for post in outbox.waiting.values()] == ["stale_electricity_price", "interlock.overheat"]
    assert outbox.loss is None

    (tmp_path / "prices.csv").unlink()
    with closing(Store(state / "live.db")) as store:
        supervisor = Supervisor(load_site(tmp_path / "site.yaml"), SteadyPace(WallClock()), store, "live")
    feeds, nightly = Feeds(supervisor, state), Nightly(supervisor, state)
    for watcher in (feeds, nightly):
        await watcher.start()
        await watcher.close()
    (prices,) = supervisor.site.sources[0].feed.series.values()
    assert len(prices.values) == 3
    assert list(nightly.causes()) == ["finding.dead_sensor.sun"]
