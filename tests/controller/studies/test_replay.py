import asyncio
from dataclasses import replace

import numpy as np
import pytest

from controller.history.reader import Reader
from controller.scan.adjustable import adjustables
from controller.scan.events import Event
from controller.site.load import load_site
from controller.site.reading.document import Setting
from controller.studies.logs.source import LogSource
from controller.studies.replay.differences import Replay
from controller.studies.replay.tape import open_tape
from tests.support.history import Recorded
from tests.support.logs import emulated_log, write_log
from tests.support.processes import wait_for
from tests.support.rig import TEMP, Rig, coil, percent

POINTS = {"room": TEMP, "pump": coil(min_on="60 s", min_off="45 s"), "valve": percent(requires="pump", ramp="2 %/s")}
CONTROL = {
    "target": {"type": "value", "value": "20 degC", "adjustable": ["15 degC", "25 degC"]},
    "call": {"type": "thermostat", "measured": "room", "setpoint": "target", "dead_band": "0.4 K", "drives": "pump"},
    "loop": {"type": "pi", "measured": "room", "setpoint": "target", "band": "8 K", "integral_time": "30 min",
             "drives": "valve"},
}  # fmt: skip
LOCK = {"hot": {"when": "room > 30 degC", "force": {"valve": 0}, "latch": True}}


def replayed(site, path, *settings, start=None, **options):
    site = load_site(site, [Setting(text) for text in settings])
    made = Replay(site, open_tape(LogSource([path], site.keys.logs, site, start)), **options)
    assert made.run()
    return made.result()


async def eventful_history(folder):
    """Writes land late, and there are an override, an adjustment, a latched trip, a lost device and a restart."""
    rig = Rig(folder, POINTS, control=CONTROL, interlocks=LOCK)
    recorded, random = Recorded(rig, folder), np.random.default_rng(1)

    def run(scans):
        for _ in range(scans):
            for outcome in rig._outcomes:
                outcome.delay = random.uniform(0, 4)
            recorded.step(5.0, room=19.7 + np.sin(rig.now / 23) + 0.5 * np.sin(rig.now / 900))

    run(300)
    rig.override("valve", 77, 200)
    recorded.note(Event("override", "valve", "set"))
    run(300)
    runner, target = adjustables(rig.scan.program)["target"]
    target.adjust("20.4 degC")
    runner.seen = None
    recorded.note(Event("adjust", "target", "changed"))
    run(300)
    recorded.step(5.0, room=35)
    await recorded.write()
    run(50)
    rig.scan.acknowledge("hot")
    recorded.note(Event("acknowledge", "interlock.hot", "acknowledged"))
    run(100)
    rig.down = recorded.bus.readings.down = {"panel": "no answer"}
    run(10)
    rig.down.clear()
    run(100)
    rig.restart(20)
    run(300)
    await recorded.history.close()
    return rig.site.path, recorded.path


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    return asyncio.run(eventful_history(tmp_path_factory.mktemp("history")))


def test_a_history_gives_its_own_commands(history):
    result = replayed(*history)
    assert (result["scans"], result["differences"], result["notes"]) == (1461, [], [])
    for output in result["outputs"].values():
        assert (output["agreement"], output["compared"], output["brief_differences"]) == (1, 1461, 0)
        assert output["logged"] == output["replayed"]
        assert output["logged"]["starts"] > 20


def test_a_late_part_of_a_history_begins_from_the_state_before_it(history):
    with Reader(history[1]) as reader:
        assert [m.kind for scans in reader.scans() for m in scans.marks if m.kind.startswith("sta")] == [
            *("start", "state", "state", "start")
        ]
    result = replayed(*history, start="-40min")
    assert (result["scans"], result["differences"]) == (477, [])


def test_another_setting_shows_where_and_why_it_would_differ(history):
    result = replayed(*history, "devices.panel.points.pump.output.min_off=10 min")
    pump = result["outputs"]["pump"]
    assert pump["replayed"]["starts"] < pump["logged"]["starts"] / 3
    first = next(each for each in result["differences"] if each["output"] == "pump" and each["logged"])
    assert (first["replayed"], "minimum rest time" in first["reason"]) == (False, True)


@pytest.fixture(scope="module")
def as_found():
    return emulated_log("solar-air", "md1-open", duration="1d", step="5min")


@pytest.mark.parametrize("with_commands", [True, False])
def test_a_log_of_the_plant_as_found_shows_the_damper_that_was_left_open(as_found, with_commands, tmp_path):
    traces = {name: trace for name, trace in as_found.traces.items() if with_commands or ".command" not in name}
    result = replayed("solar-air", write_log(replace(as_found, traces=traces), tmp_path / "log.csv"))
    assert {each["output"] for each in result["differences"]} == {"basement_md1", "office_md1"}
    assert (result["differences"][0]["logged"], result["differences"][0]["replayed"]) == (True, False)


def test_plans_are_taken_from_the_log_unless_new_ones_are_asked_for(stoker, tmp_path):
    site = ("heat-pump-tank", "--scenario", "predictive")
    stoker("simulate", *site, "--set", "simulate.settle=0s", "--duration", "8h", "--csv", "log.csv")
    result = stoker.json("replay", *site, "log.csv", "--report", "replay.html")
    assert result["differences"] == []
    assert "--replan" in result["notes"][-1]
    assert "Replayed against logged" in (tmp_path / "replay.html").read_text()


def test_a_log_without_outputs_is_refused(tmp_path):
    (path := tmp_path / "log.csv").write_text("time,x\n2027-01-01T00:00Z,1\n2027-01-01T00:05Z,2\n")
    with pytest.raises(ValueError, match=r"none of the site's outputs.*--column"):
        replayed("boiler-house", path)


def test_the_history_of_a_real_process_gives_its_own_commands(stoker, site, panel):
    timers = [f"devices.panel.points.burner.output.{key}" for key in ("min_on=0.3 s", "min_off=0.2 s", "requires=pump")]
    run = stoker.supervisor(site, *(word for timer in timers for word in ("--set", timer)))
    for supply, burner in [(450, 50), (900, 0), (500, 25), (0x8000, 0), (450, 50)]:
        panel.input[0] = supply
        wait_for(lambda burner=burner: panel.holding[0] == burner)
    assert run.http("PUT", "/api/overrides/burner", {"value": 70, "for": "1 min"})[0] == 200
    wait_for(lambda: panel.holding[0] == 70)
    assert run.stop() == 0
    result = replayed(site, stoker.folder / "state" / "history-live.db", *timers)
    assert result["differences"] == []
    assert result["outputs"]["burner"]["replayed"]["starts"] >= 2
