"""The heat pump: its fit, its curves beyond the data, and its behaviour in a plant."""

import itertools

import numpy as np
import pytest

from plant_models.physics.heat_pump_curves import Curves, best_cop
from plant_models.physics.heat_pump_fit import CatalogueRow, fit_catalogue
from tests.support.sites import shared

RATED = {"type": "heat_pump", "output": "8 kW", "cop": 4.5}
BTU_PER_HOUR = 0.293071


def made_up(source, load):
    heat = 7000 + 190 * source - 25 * load + 1.5 * source**2 - 0.8 * source * load
    return CatalogueRow(source, load, heat, 900 + 3 * source + 20 * load + 0.3 * load**2)


def grid(sources=(-5, 0, 10, 20), loads=(20, 30, 40, 50)):
    return [made_up(source, load) for source in sources for load in loads]


def declared(rows):
    cells = [
        [f"{s} degC", f"{load * 1.8 + 32} degF", f"{heat} W", f"{power / 1000} kW"] for s, load, heat, power in rows
    ]
    return {"type": "heat_pump", "catalogue": cells}


def published(model, load_flow, source_flow):
    """A table of Ma (2013, appendix B), at the lowest (0), middle (1) or highest (2) of its flows."""
    text = shared("papers/ma-2013-hybrid-hydronic.txt").read_text(encoding="utf-8")
    lines = text.split(f"{model} - Performance Data")[1].split("Performance Data")[0].splitlines()
    cells = [line.split()[-19:] for line in lines if len(line.split()) >= 19 and line.split()[-1][0].isdigit()]
    blocks = [(25, 2, 4), *itertools.product((30, 50, 70), range(3), [4]), *itertools.product([90], range(3), [2])]
    labels = [(source, flow) for source, flow, count in blocks for _ in range(count)]
    return [
        CatalogueRow(
            (source - 32) / 1.8,
            (float(row[0]) - 32) / 1.8,
            float(row[2 + 6 * load_flow]) * 1000 * BTU_PER_HOUR,
            float(row[3 + 6 * load_flow]) * 1000,
        )
        for (source, flow), row in zip(labels, cells, strict=True)
        if flow == source_flow
    ]


def test_the_fit_recovers_quadratics_between_the_rows():
    fit, truth = fit_catalogue(grid()), made_up(6.5, 43)
    assert fit.curves.at(6.5, 43) == pytest.approx((truth.heat, truth.heat / truth.power))
    assert not fit.left_out and np.abs(fit.errors).max() < 1e-9


@pytest.mark.parametrize(("sources", "loads"), [((0, 10), (30, 45)), ((0, 10), (25, 35, 50)), ((0, 0.1, 10), (30, 45))])
def test_a_small_table_gets_only_the_terms_that_it_can_bear(sources, loads):
    fit, truth = fit_catalogue(grid(sources, loads)), made_up(5, 38)
    assert fit.curves.at(5, 38) == pytest.approx((truth.heat, truth.heat / truth.power), rel=0.01)


def test_the_published_hs025_table_is_met_within_a_percent_or_so():
    fits = [fit_catalogue(published("HS025", *flows)) for flows in itertools.product(range(3), repeat=2)]
    worst = np.abs(np.vstack([fit.errors for fit in fits])).max(axis=0)
    print("\nHS025, nine pairs of flows: at worst {:.1%} in heat, {:.1%} in power, {:.1%} in COP".format(*worst))
    assert not any(fit.left_out for fit in fits)
    assert worst.max() < 0.015


@pytest.mark.parametrize(("load_flow", "source_flow"), [(1, 0), (1, 1), (2, 0), (2, 1)])
def test_the_corrupt_block_of_the_published_hs018_table_is_found(load_flow, source_flow):
    rows = published("HS018", load_flow, source_flow)
    fit = fit_catalogue(rows)
    assert (len(rows), list(fit.left_out)) == (14, [4, 5, 6, 8, 9, 10])
    sound = published("HS018", 0, source_flow)[5]
    assert fit.curves.at(*sound[:2])[1] == pytest.approx(sound.heat / sound.power, rel=0.1)


@pytest.mark.parametrize("quantity", ["heat", "power"])
@pytest.mark.parametrize("factor", [-1, 0, 0.1, 0.7, 1.3, 10])
def test_one_corrupt_cell_is_found_wherever_it_is(quantity, factor):
    for index, row in enumerate(grid()):
        rows = grid()
        rows[index] = row._replace(**{quantity: getattr(row, quantity) * factor})
        fit = fit_catalogue(rows)
        assert list(fit.left_out) == [index]
        assert np.abs(fit.errors).max() < 1e-9


@pytest.mark.parametrize("slip", [{"source_temp": 100}, {"source_temp": -10}, {"load_temp": 3}, {"load_temp": 300}])
def test_a_corrupt_temperature_does_not_stretch_the_curves(slip):
    rows = grid()
    rows[9] = rows[9]._replace(**slip)
    fit = fit_catalogue(rows)
    assert list(fit.left_out) == [9]
    assert (fit.curves.source.high, fit.curves.load.low) == (20, 20)


def test_scatter_is_not_taken_for_corruption():
    for seed in range(20):
        noise = np.random.default_rng(seed).normal(1, 0.01, (16, 2))
        rows = [CatalogueRow(*row[:2], *(row[2:] * factors)) for row, factors in zip(grid(), noise, strict=True)]
        assert not fit_catalogue(rows).left_out


@pytest.mark.parametrize(
    "curves",
    [
        fit_catalogue(grid()).curves,
        fit_catalogue([made_up(*temps) for temps in [(0, 20), (0, 25), (5, 25), (10, 40), (20, 45), (20, 50)]]).curves,
        Curves.from_rating(0, 30, 8000, 4.5),
    ],
)
def test_beyond_the_data_the_curves_stay_physical_and_continuous(curves):
    sources, loads = np.arange(-40, 80, 1.0), np.arange(0, 110, 1.0)
    heat, cop = np.array([[curves.at(source, load) for source in sources] for load in loads]).T
    best = np.array([[best_cop(source, load) for load in loads] for source in sources])
    assert heat.min() > 1000 and heat.max() < 20_000
    assert (cop >= 1).all() and (cop <= best).all()
    assert (np.diff(heat, axis=0) > 0).all() and (np.diff(heat, axis=1) < 0).all()
    assert max(np.abs(np.diff(np.log(values), axis=axis)).max() for values in (heat, cop) for axis in (0, 1)) < 0.05
    assert cop[0, -1] == pytest.approx(1, abs=0.5)
    assert all(np.isfinite(curves.at(*temps)).all() for temps in itertools.product((-1e9, 1e9), repeat=2))


def test_one_rating_point_gives_a_fair_guess_at_a_published_table():
    rows = [row for row in published("HS025", 1, 0) if row.source_temp < 25 and row.load_temp > 25]
    rated = rows[0]
    curves = Curves.from_rating(*rated[:3], rated.heat / rated.power)
    off = np.abs([np.divide(curves.at(*row[:2]), (row.heat, row.heat / row.power)) - 1 for row in rows]).max(axis=0)
    print("\nHS025 from one point: at worst {:.1%} in heat, {:.1%} in COP".format(*off))
    assert off.max() < 0.2


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (declared(grid()[:3]), "needs 4 to 2000 rows, and this has 3"),
        (declared(grid(sources=[5])), "a source temperature of about 5 °C"),
        (declared(grid(loads=[35, 35.5])), "a load temperature of about 35 °C"),
        (declared([made_up(t, 30 + t) for t in range(0, 20, 2)]), "move together"),
        (declared([(s, load, power, heat) for s, load, heat, power in grid()]), "16 of the 16 rows cannot be used"),
        (declared([(load, s, heat, power) for s, load, heat, power in grid((0, 10, 20))]), "changed places"),
        (declared([*grid((0, 10), (30, 45)), (5, 35, 3000, 2000)]), "disagree about the heat"),
        (declared(grid()) | {"output": "8 kW"}, "already gives this"),
        ({"type": "heat_pump", "catalogue": [["0 degC", "30 degC", "8 kW"]]}, "too short"),
        ({"type": "heat_pump", "output": "8 kW"}, "both `output` and `cop`"),
        (RATED | {"cop": 45}, "no heat pump passes"),
        (RATED | {"high_limit": "-8 degC"}, "above `low_limit`"),
    ],
)
def test_what_cannot_give_curves_is_refused(assemble, keys, message):
    assert message in assemble({"heat_pump": keys}, faulty=True)


def test_a_corrupt_row_in_a_site_is_named_and_left_out(assemble, caplog):
    rows = grid()
    rows[5] = rows[5]._replace(power=4000)
    heat_pump = assemble({"unit": declared(rows)}).components["unit"]
    assert caplog.messages == [
        "unit: row 6 of the catalogue is left out: its power is 4 kW, where the other rows suggest 1.77 kW"
    ]
    assert heat_pump.curves.at(0, 30) == pytest.approx((6250, 6250 / 1770))


def between_tanks(assemble, keys, command=1.0, volume="1e8 m³", bypassed=False):
    def tank(temp):
        return {"type": "tank", "volume": volume, "nodes": 1, "loss": "0 W/K", "initial": f"{temp} degC"}

    pump = {"type": "pump", "flow": "0.4 l/s"}
    components = {"heat_pump": keys, "cold": tank(10), "warm": tank(35), "source_pump": pump, "load_pump": pump}
    circuits = {
        "source": {"fluid": "glycol", "path": ["source_pump", "cold.up", "heat_pump.source"]},
        "load": {"fluid": "water", "path": ["load_pump", *["warm.up"] * (not bypassed), "heat_pump.load"]},
    }
    plant = assemble(components, circuits)
    plant.components["heat_pump"].command = command
    return plant, plant.components["heat_pump"]


def run(plant, seconds, step):
    for _ in range(round(seconds / step)):
        plant.step(step)


@pytest.mark.parametrize("step", [1, 60, 3600])
@pytest.mark.parametrize("command", [1.0, 0.4])
def test_it_settles_at_its_catalogue_figures(assemble, step, command):
    plant, heat_pump = between_tanks(assemble, declared(grid()), command)
    run(plant, 3600, step)
    heat, power = (command * value for value in made_up(10, 35)[2:])
    assert (heat_pump.output, heat_pump.power, heat_pump.cop) == pytest.approx((heat, power, heat / power))
    assert heat_pump.temp - heat_pump.inlet_temp == pytest.approx(heat / (0.4 * 4186))
    cooling = heat_pump.source_inlet_temp - heat_pump.source_outlet_temp
    assert cooling == pytest.approx((heat - power) / (0.4 * 1.03 * 3700))
    assert heat_pump.electricity == pytest.approx(power * 3600, rel=0.01)
    assert (heat_pump.starts, heat_pump.running, heat_pump.cut_out) == (1, True, False)


@pytest.mark.parametrize("step", [1, 60, 3600])
@pytest.mark.parametrize(
    ("stopped", "signal", "limit"), [("load_pump", "temp", 65), ("source_pump", "source_outlet_temp", -10)]
)
def test_with_no_flow_it_cuts_out_and_starts_again_when_the_flow_returns(assemble, step, stopped, signal, limit):
    plant, heat_pump = between_tanks(assemble, RATED, volume="10 m³")
    first_stored = heat_pump.stored()
    run(plant, 3600, step)
    plant.components[stopped].command = 0.0
    run(plant, 3600, step)
    assert getattr(heat_pump, signal) == pytest.approx(limit, abs=0.25)
    assert (heat_pump.cut_out, heat_pump.power, heat_pump.starts) == (True, 0, 1)
    plant.components[stopped].command = 1.0
    run(plant, 3600, step)
    assert (heat_pump.cut_out, heat_pump.speed, heat_pump.starts) == (False, 1, 2)
    gained = heat_pump.electricity + heat_pump.source_heat - heat_pump.heat
    assert gained == pytest.approx(heat_pump.stored() - first_stored)
    assert plant.balance_error() < 1e-8


@pytest.mark.parametrize("step", [1, 120, 3600])
def test_a_loop_that_takes_no_heat_does_not_pass_the_limit(assemble, step):
    plant, heat_pump = between_tanks(assemble, RATED, bypassed=True)
    run(plant, 3600, step)
    assert heat_pump.temp == pytest.approx(65, abs=0.25)
    assert heat_pump.cut_out


def test_with_too_little_flow_it_slows_down_or_else_cycles(assemble):
    def starved(keys):
        plant, heat_pump = between_tanks(assemble, keys)
        plant.components["load_pump"].command = 0.05
        run(plant, 3600, 5)
        return heat_pump

    slowed = starved(RATED)
    assert (slowed.temp, slowed.output, slowed.starts) == pytest.approx((65, 0.02 * 4186 * 30, 1))
    cycling = starved(RATED | {"min_speed": "50 %"})
    assert 59.9 < cycling.temp <= 65 and 10 < cycling.starts < 40


def test_it_keeps_to_its_least_speed_and_can_stick(assemble):
    plant, heat_pump = between_tanks(assemble, RATED | {"min_speed": "30 %"})

    def speed_at(command):
        heat_pump.command = command
        plant.step(10)
        return heat_pump.speed

    assert [speed_at(command) for command in (0, 0.1, 0, 0.6)] == [0, 0.3, 0, 0.6]
    assert heat_pump.starts == 2
    heat_pump.active_faults["stuck"] = None
    assert speed_at(0) == 0.6
    heat_pump.active_faults["stuck"] = 0.0
    assert speed_at(1) == 0


@pytest.mark.parametrize("command", [0.001, 0.2, 1.0])
def test_in_a_steady_model_it_has_no_cut_out_or_least_speed(assemble, command):
    keys = declared(grid()) | {"min_speed": "50 %", "high_limit": "30 degC"}
    heat_pump = assemble({"heat_pump": keys}).components["heat_pump"]
    heat_pump.steady, heat_pump.command = True, command
    load, source = heat_pump.ports["load"], heat_pump.ports["source"]
    load.rate, load.inlet, source.rate, source.inlet = 1000.0, 35.0, 1000.0, 10.0
    heat_pump.respond(1e9)
    heat_pump.advance(1e9)
    heat, power = (command * value for value in made_up(10, 35)[2:])
    assert heat_pump.temp == pytest.approx(35 + heat / 1000)
    assert (heat_pump.heat / 1e9, heat_pump.electricity / 1e9) == pytest.approx((heat, power), abs=0.01)

    source.rate = 0.0
    heat_pump.respond(1e9)
    heat_pump.advance(1e9)
    assert (heat_pump.power, heat_pump.temp, heat_pump.starts) == pytest.approx((0, 35, 0))
