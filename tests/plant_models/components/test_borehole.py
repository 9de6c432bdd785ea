"""The borehole against a measurement, against pygfunction, and at its edges. `pytest -s` prints the figures."""

import subprocess
import sys

import numpy as np
import pygfunction as gt
import pytest

from plant_models.physics.ground import Borefield, g_function, ladder
from plant_models.physics.u_tube import Section, nusselt
from tests.support.sites import shared

HOUR, DAY = 3600, 86400
FIELD = {
    "type": "borehole",
    "count": 4,
    "in_series": 2,
    "depth": "75 m",
    "diameter": "0.13 m",
    "spacing": "6 m",
    "pipe_conductivity": "0.38 W/mK",
    "grout_conductivity": "2.4 W/mK",
    "grout_heat_capacity": "2.19 MJ/m³K",
    "soil_conductivity": "2.2 W/mK",
    "soil_heat_capacity": "2.21 MJ/m³K",
}
# Beier, Smith and Spitler (2011), as the IBPSA Modelica library records their experiment.
SANDBOX = {
    "type": "borehole",
    "depth": "18.3 m",
    "diameter": "0.126 m",
    "top_depth": "0 m",
    "pipe_inner_diameter": "27.4 mm",
    "pipe_outer_diameter": "33.4 mm",
    "pipe_conductivity": "0.39 W/mK",
    "shank_spacing": "53 mm",
    "grout_conductivity": "0.73 W/mK",
    "grout_heat_capacity": "3.8 MJ/m³K",
    "soil_conductivity": "2.88 W/mK",
    "soil_heat_capacity": "2.55 MJ/m³K",
    "undisturbed_temp": "22.09 degC",
    "resistance": "0.165 m·K/W",
}


def inject(ground, watts, mass_flow, dt):
    """One step in a loop with an ideal heater. Gives the mean of the inlet and the outlet."""
    port = ground.ports["through"]
    port.rate = mass_flow * 4186
    ground.respond(dt)
    port.inlet = (port.offset + watts / port.rate) / (1 - port.gain)
    port.outlet = port.offset + port.gain * port.inlet
    ground.advance(dt)
    return (port.inlet + port.outlet) / 2


def fed_from_a_tank(assemble, keys=FIELD, fluid="water", flow="0.24 l/s", volume="2 m³"):
    tank = {"type": "tank", "volume": volume, "nodes": 1, "loss": "0 W/K", "initial": "40 degC"}
    components = {"ground": keys, "tank": tank, "pump": {"type": "pump", "flow": flow}}
    return assemble(components, {"loop": {"fluid": fluid, "path": ["pump", "tank.up", "ground"]}})


def test_driven_by_the_measured_heat_it_follows_the_sandbox_experiment(assemble):
    times, _, measured, shares = np.loadtxt(shared("samples/sandbox-borehole.txt"), skiprows=2).T
    ground = assemble({"ground": SANDBOX}).components["ground"]
    errors = []
    for dt, share, outlet in zip(np.diff(times), (shares[1:] + shares[:-1]) / 2, measured[1:], strict=True):
        inject(ground, 1056 * share, 0.197, dt)
        errors.append(ground.outlet_temp - outlet)
    rms = np.sqrt(np.mean(np.square(errors)))
    print(f"\nsandbox, {times[-1] / HOUR:.0f} h: {rms:.2f} K RMS, from {min(errors):+.2f} to {max(errors):+.2f} K")
    assert rms < 0.5


@pytest.mark.parametrize(("side", "in_series"), [(1, 1), (2, 2)])
def test_it_follows_pygfunction_from_a_day_to_a_year(assemble, side, in_series):
    count, days = side * side, np.unique(np.geomspace(1, 365, 25).round().astype(int))
    holes = gt.borefield.Borefield.rectangle_field(side, side, 6, 6, 75, 1, 0.065)
    g = gt.gfunction.gFunction(holes, 2.2 / 2.21e6, days * float(DAY), boundary_condition="UBWT").gFunc
    film = gt.pipes.convective_heat_transfer_coefficient_circular_pipe(0.12, 0.0131, 1.3e-3, 1000, 0.58, 4186, 1e-6)
    pipe = 1 / (2 * np.pi * 0.0131 * film) + gt.pipes.conduction_thermal_resistance_circular_pipe(0.0131, 0.016, 0.38)
    tube = gt.pipes.SingleUTube([(-0.03, 0), (0.03, 0)], 0.0131, 0.016, holes[0], 2.2, 2.4, pipe)
    circuit = gt.networks.Network(list(holes)[:in_series], [tube] * in_series, list(range(-1, in_series - 1)))
    wall_rise = 20 * g / (2 * np.pi * 2.2)
    fluid_rise = wall_rise + 20 * gt.networks.network_thermal_resistance(circuit, 0.12, 4186.0)

    ground = assemble({"ground": FIELD | {"count": count, "in_series": in_series}}).components["ground"]
    hourly = [
        (inject(ground, 20 * 75 * count, 0.12 * count / in_series, HOUR), ground.wall_temp) for _ in range(365 * 24)
    ]
    fluid, wall = (np.array(hourly)[days * 24 - 1] - 10).T
    off_wall, off_fluid = np.abs(wall / wall_rise - 1).max(), np.abs(fluid / fluid_rise - 1).max()
    print(f"\npygfunction, {count} at 6 m: at worst {off_wall:.1%} in the wall's rise, {off_fluid:.1%} in the fluid's")
    assert max(off_wall, off_fluid) < 0.05


@pytest.mark.parametrize(
    "field",
    [
        Borefield(1, 1, 6, 300, 0, 0.05, 4, 2e6),
        Borefield(7, 3, 6, 75, 1, 0.065, 2.2, 2.2e6),
        Borefield(400, 20, 3, 35, 1, 0.075, 1.5, 3e6),
    ],
)
def test_the_ladder_is_passive_and_has_the_g_function_for_a_century(field):
    capacitances, outward = map(np.array, ladder(field))
    assert min(capacitances) > 0 and min(outward) > 0
    conductances = np.diag(outward + np.r_[0, outward[:-1]]) - np.diag(outward[:-1], 1) - np.diag(outward[:-1], -1)
    rates, modes = np.linalg.eigh(conductances / np.sqrt(np.outer(capacitances, capacitances)))
    times = np.geomspace(600, 36500 * DAY, 40)
    per_watt = -np.expm1(-np.outer(times, rates)) / rates @ modes[0] ** 2 / capacitances[0]
    scale = 2 * np.pi * field.conductivity * field.depth * field.count
    assert per_watt * scale == pytest.approx(g_function(field, times), rel=0.005)


def test_a_part_filled_grid_has_pygfunctions_response_to_equal_loads():
    times = np.geomspace(30 * DAY, 36500 * DAY, 8)
    holes = [gt.boreholes.Borehole(75, 4, 0.065, 5 * (i % 3), 5 * (i // 3)) for i in range(7)]
    expected = gt.gfunction.gFunction(holes, 1e-6, times, boundary_condition="UHTR", method="similarities").gFunc
    assert g_function(Borefield(7, 3, 5, 75, 4, 0.065, 2.2, 2.2e6), times) == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("offset", [0.017, 0.03, 0.048])
@pytest.mark.parametrize(("grout", "pipe"), [(0.7, 0.03), (2.4, 0.1), (2.4, 0.25)])
def test_the_resistances_are_those_of_the_multipole_method(offset, grout, pipe):
    legs = [(-offset, 0), (offset, 0)]
    (own, mutual), _ = gt.pipes.thermal_resistances(legs, 0.016, 0.065, 2.2, grout, pipe, J=1)[0]
    found = Section(0.065, 0.016, offset, grout, 2.2).resistances(pipe)
    assert found == pytest.approx(((own + mutual) / 2, 2 * (own - mutual)), rel=1e-4)


def test_the_film_runs_from_laminar_to_turbulent_without_a_jump():
    assert nusselt(0, 7) == nusselt(2300, 7) == 4.36
    assert nusselt(1e4, 7) == pytest.approx(79.5, abs=0.1)
    assert 0 <= np.diff([nusselt(reynolds, 7) for reynolds in range(2000, 5000, 10)]).max() < 0.2


@pytest.mark.parametrize("resistance", [0.07, 0.2])
def test_a_measured_resistance_stands_between_the_fluid_and_the_wall(assemble, resistance):
    ground = assemble({"ground": SANDBOX | {"resistance": f"{resistance} m·K/W"}}).components["ground"]
    fluid = [inject(ground, 1000, 0.205, HOUR) for _ in range(500)][-1]
    assert (fluid - ground.wall_temp) * 18.3 / 1000 == pytest.approx(resistance, rel=0.01)


def test_a_line_of_boreholes_warms_less_than_a_square(assemble):
    def after_ten_years(**keys):
        ground = assemble({"ground": FIELD | {"count": 16} | keys}).components["ground"]
        for _ in range(120):
            inject(ground, 10_000, 2, 30 * DAY)
        return ground.wall_temp

    assert after_ten_years(rows=1) == pytest.approx(after_ten_years(rows=16))
    assert after_ten_years(rows=1) < after_ten_years(rows=2) < after_ten_years() == after_ten_years(rows=4)


@pytest.mark.parametrize("step", [1, 60, HOUR])
@pytest.mark.parametrize("fluid", ["water", "glycol"])
def test_it_conserves_energy_and_stays_in_bounds_at_any_step_and_flow(assemble, step, fluid):
    plant = fed_from_a_tank(assemble, fluid=fluid)
    ground = plant.components["ground"]
    in_tank = plant.components["tank"].stored()
    for speed in (1, 0, 1e-3, 0.3, 0, 1):
        plant.components["pump"].command = speed
        for _ in range(100):
            plant.step(step)
            assert min(ground.outlet_temp, ground.wall_temp) >= 10 - 1e-9
            assert max(ground.outlet_temp, ground.wall_temp) < 40
    assert ground.heat < 0
    assert ground.far_field - ground.heat == pytest.approx(ground.stored(), rel=1e-9)
    assert ground.heat == pytest.approx(plant.components["tank"].stored() - in_tank, rel=1e-8)


def test_in_the_end_all_heat_goes_to_the_far_field(assemble):
    ground = assemble({"ground": SANDBOX}).components["ground"]
    for _ in range(1000):
        before = ground.far_field
        inject(ground, 100, 0.2, 100 * DAY)
    assert before - ground.far_field == pytest.approx(100 * 100 * DAY, rel=1e-3)
    assert ground.far_field - ground.heat == pytest.approx(ground.stored(), rel=1e-4)


def test_the_step_length_does_not_change_the_answer(assemble):
    def outlet(step):
        plant = fed_from_a_tank(assemble, volume="1e8 m³")
        for _ in range(HOUR // step):
            plant.step(step)
        return plant.components["ground"].outlet_temp

    assert outlet(1) == pytest.approx(outlet(HOUR), abs=1e-4)


def test_in_a_steady_model_it_delivers_the_held_temperature(assemble):
    ground = assemble({"ground": FIELD}).components["ground"]
    ground.steady = True
    inject(ground, -4000, 0.24, 1e9)
    assert ground.ports["through"].outlet == ground.outlet_temp == 10
    ground.hold(4.5)
    ground.heat = ground.far_field = 0.0
    inject(ground, -4000, 0.24, 1e9)
    assert ground.ports["through"].outlet == ground.outlet_temp == 4.5
    assert (ground.power, ground.heat, ground.far_field) == pytest.approx((4000, 4e12, 4e12))


def test_building_it_and_its_steady_model_load_no_solver():
    script = f"""
import sys
from plant_models.components.seasonal.borehole import Borehole
ground = Borehole("ground", Borehole.Params(depth="75 m"), None)
ground.steady = True
ground.respond(1e9), ground.advance(1e9), ground.stored()
print([name for name in {("scipy.linalg", "scipy.special", "scipy.optimize")} if name in sys.modules])
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"in_series": 3}, "do not make equal circuits"),
        ({"rows": 5}, "more rows than boreholes"),
        ({"pipe_inner_diameter": "32 mm"}, "less than `pipe_outer_diameter`"),
        ({"shank_spacing": "20 mm"}, "overlap"),
        ({"shank_spacing": "110 mm"}, "does not fit"),
        ({"spacing": "6 cm"}, "two diameters apart"),
        ({"depth": "75 mm"}, "diameters deep"),
        ({"resistance": "0.02 m·K/W"}, "the pipes alone have 0.04"),
    ],
)
def test_an_impossible_borehole_is_refused(assemble, keys, message):
    assert message in assemble({"ground": FIELD | keys}, faulty=True)


def test_air_is_refused(assemble):
    components = {"ground": FIELD, "fan": {"type": "fan", "flow": "1 m³/s"}}
    assert "water or glycol" in assemble(components, {"loop": {"fluid": "air", "path": ["fan", "ground"]}}, faulty=True)
