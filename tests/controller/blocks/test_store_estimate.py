import math

import pytest

from tests.support.rig import SWITCH, TEMP
from tests.support.studies import simulation

POINTS = {"top": TEMP, "bottom": TEMP, "down": SWITCH, "up": SWITCH}
STORE = {
    "type": "store_estimate",
    "top": "top",
    "bottom": "bottom",
    "charging": "down",
    "discharging": "up",
    "flow": "1 m³/s",
    "capacitance": "10 MJ/K",
    "room": "20 degC",
}
AIR_RATE = 1.2 * 1006


def test_it_counts_what_goes_in_and_forgets_it_with_the_losses_also_while_stopped(rig):
    plant = rig(POINTS, control={"it": STORE | {"loss": "50 W/K"}}).step(top=60, bottom=20)
    charged = plant.run(1800, 30, down=True)["it"]
    assert charged == pytest.approx(AIR_RATE * 40 * 1800, rel=0.01)
    plant.step(0, down=False).restart(86400).step(0)
    assert plant["it"] == pytest.approx(charged * math.exp(-50 / 10e6 * 86400))


def test_flowing_air_corrects_it_and_stagnant_sensors_do_not(rig):
    shown = {"type": "value", "value": "it.top_temp"}
    plant = rig(POINTS, control={"it": STORE, "shown": shown}).run(3600, 60, top=55, bottom=20)
    assert plant["it"] == 0
    assert plant.run(900, 30, up=True)["shown"] == pytest.approx(55, abs=3.5)  # nine tenths of the way


def test_in_closed_loop_it_follows_the_bed_and_the_collector_runs_at_no_loss_past_a_trial():
    dead = [f"faults.{zone}={{on: {zone}_bed_temp, kind: open}}" for zone in ("office", "basement")]
    run = simulation("solar-air", "two-sensor", *dead, start="2027-02-10", duration="7 d", step="1 min")
    parts, errors, at_a_loss = run.emulator.plant.components, [], [0]
    store = next(runner.block for runner in run.scan.program.runners if runner.name == "office_store")
    collector, bed = parts["office_collector"], parts["office_bed"]

    def look():
        errors.append(abs(sum(store.layers) / len(store.layers) - bed.mean_temp))
        at_a_loss.append(at_a_loss[-1] + 1 if collector.flow and collector.outlet_temp < collector.inlet_temp else 0)

    run.run(look)
    assert run.result()["modes"]["office_mode"]["bed_to_zone"]["energy_kwh"]["office_bed.discharged"] > 50
    assert sum(errors) / len(errors) < 1
    assert max(at_a_loss) <= 5
