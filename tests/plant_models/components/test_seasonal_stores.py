"""The four seasonal stores against known answers, and at their edges. `pytest -s` prints the figures."""

import math
import re

import numpy as np
import pygfunction as gt
import pytest
from ruamel.yaml import YAML
from scipy.optimize import brentq
from scipy.special import erfcx, exp1
from scipy.stats import gamma

from tests.support.sites import ROOT

HOUR, DAY, YEAR, MWH, WATER = 3600, 86400, 365 * 86400, 3.6e9, 4.186e6
PAGE = (ROOT / "docs/validation/seasonal-stores.md").read_text()
DUCT, PIT, AQUIFER, SALT = (YAML(typ="safe").load(text)["store"] for text in re.findall(r"```yaml(.*?)```", PAGE, re.S))
SMALL = {
    "duct": {"type": "duct_store", "boreholes": 6, "in_series": 3, "depth": "10 m", "spacing": "0.5 m"},
    "pit": {"type": "pit_store", "volume": "2 m³", "depth": "1 m"},
    "aquifer": {"type": "aquifer_store", "volume": "1 m³", "thickness": "1 m"},
    "salt": {**SALT, "volume": "0.1 m³", "loss": "5 W/K", "rated_flow": "1 m³/h"},
}
BARE = {"lid_thickness": "0 m", "soil_conductivity": "2 W/mK", "soil_heat_capacity": "2 MJ/m³K"}


@pytest.fixture
def store(assemble):
    """A store by itself, under air that stays at 10 °C."""

    def build(keys, **changes):
        plant = assemble({"store": {**keys, **changes}})
        plant.sky.temp = 10.0
        return plant.components["store"]

    return build


def step(store, dt, way="down", rate=0.0, inlet=None, watts=None):
    """One step with a given inlet, or in a loop with an ideal heater."""
    store.down.rate = store.up.rate = 0.0
    port = store.ports[way]
    port.rate, port.flow = rate, rate / WATER
    store.respond(dt)
    if rate:
        port.inlet = inlet if watts is None else (port.offset + watts / rate) / (1 - port.gain)
        port.outlet = port.offset + port.gain * port.inlet
    store.advance(dt)
    return port


def shortening(duration, count):
    """Steps that start long, to cover the years, and end short, to be exact."""
    steps = np.geomspace(1e4, 1, count)
    return (steps * duration / steps.sum()).tolist()


def wall_rises(ground, per_metre, length, times):
    """The boreholes' mean wall temperature under a constant heat, over 10 °C, with a resistance of 0.1 m·K/W."""
    rises, now = [], 0.0
    for time in times:
        for dt in shortening(time - now, 400):
            port = step(ground, dt, rate=1e4 * length, watts=per_metre * length)
        rises.append((port.inlet + port.outlet) / 2 - 0.1 * per_metre - 10)
        now = time
    return np.array(rises)


def field(store, **keys):
    return store({"type": "duct_store", "resistance": "0.1 m·K/W", **BARE}, **keys)


def test_a_borehole_follows_the_line_source_until_it_feels_its_neighbours(store):
    times = np.array([2, 5, 20]) * DAY
    rises = wall_rises(field(store, boreholes=100, depth="100 m", spacing="8 m"), 30, 1e4, times)
    assert rises == pytest.approx(30 / (8 * math.pi) * exp1(0.075**2 / (4e-6 * times)), rel=0.02)


def test_under_steady_heat_the_wall_leads_the_ground_by_the_steady_flux_resistance(store):
    ground = field(store, boreholes=100_000, depth="300 m", spacing="2 m")
    (rise,) = wall_rises(ground, 10, 3e7, [30 * DAY])
    reach = math.sqrt(math.sqrt(3) / 2 * 4 / math.pi)
    assert rise + 10 - ground.mean_temp == pytest.approx(
        10 / (4 * math.pi) * (math.log(reach / 0.075) - 0.75), rel=0.01
    )


def test_a_round_field_follows_pygfunction_for_thirty_years(store):
    grid = [3 * (i + j * np.exp(1j * math.pi / 3)) for i in range(-6, 7) for j in range(-6, 7)]
    holes = [gt.boreholes.Borehole(40, 2, 0.075, z.real, z.imag) for z in grid if abs(z) < 12.1]
    times = np.array([0.02, 0.1, 1, 5, 30]) * YEAR
    fine = np.union1d(times, np.geomspace(times[0] / 3, times[-1] * 1.1, 25))

    def tube(hole, pipe_resistance):
        return gt.pipes.SingleUTube([(-0.03, 0), (0.03, 0)], 0.013, 0.016, hole, 2.0, 1.5, pipe_resistance)

    pipe = brentq(lambda pipe: tube(holes[0], pipe).local_borehole_thermal_resistance() - 0.1, 1e-3, 1)
    network = gt.networks.Network(holes, [tube(hole, pipe) for hole in holes])
    flow = {"m_flow_network": 100.0 * len(holes), "cp_f": 4186.0}
    g = gt.gfunction.gFunction(network, 1e-6, time=fine, boundary_condition="MIFT", **flow).gFunc[np.isin(fine, times)]
    ground = field(store, boreholes=len(holes), depth="40 m", top_depth="2 m", spacing="3 m")
    rises = wall_rises(ground, 4 * math.pi, 40 * len(holes), times)
    print("over pygfunction", rises / g)
    assert rises == pytest.approx(g, rel=0.05)


def test_a_deeply_buried_cylinder_loses_what_its_shape_factor_gives(store):
    """Smythe's capacitance of a cylinder, with the first image in the surface."""
    shape = 10 * (8 + 6.95 * (20 / 20) ** 0.76)
    shape = 1 / (1 / shape - 1 / (8 * math.pi * 60))
    keys = {"boreholes": 3000, "depth": "20 m", "top_depth": "50 m", "resistance": "0.001 m·K/W"}
    ground = field(store, volume_per_borehole=f"{math.pi * 100 * 20 / 3000} m³", **keys)
    for dt in shortening(1000 * YEAR, 4000):
        step(ground, dt, rate=1e9, inlet=60.0)
    before = ground.loss
    step(ground, DAY, rate=1e9, inlet=60.0)
    print("over the shape factor", (ground.loss - before) / DAY / (2 * shape * 50))
    assert (ground.loss - before) / DAY == pytest.approx(2 * shape * 50, rel=0.07)


def published_years(ground):
    """McDaniel's yearly energies, spread evenly over each season. Gives year 5's temperatures and loss."""
    for into, out in zip((44034, 42896, 41916, 41937, 41919), (6608, 18942, 26955, 36738, 36738), strict=True):
        temps, before = [], ground.loss
        for day in range(365):
            way, energy = ("down", into / 153) if 120 <= day < 273 else ("up", -out / 212)
            step(ground, DAY, way, 2.7e6, watts=energy * MWH / DAY)
            temps.append(ground.mean_temp)
    return max(temps), min(temps), (ground.loss - before) / MWH


def test_the_published_energies_give_the_published_ground_on_either_mesh(store):
    usual, fine = published_years(store(DUCT)), published_years(store(DUCT, fineness=2))
    print("highest, lowest and loss", usual, fine)
    assert usual[:2] == pytest.approx((70, 41), abs=3.5)
    assert usual[2] == pytest.approx(fine[2], rel=0.05)


def test_charging_warms_the_centre_first_and_the_reversed_flow_comes_out_warmer(store):
    outlets = {}
    for way in ("down", "up"):
        ground = store(DUCT)
        for _ in range(60):
            step(ground, DAY, rate=3e5, inlet=80.0)
        assert ground.centre_temp > ground.mean_temp + 5 > ground.edge_temp + 10
        outlets[way] = step(ground, HOUR, way, 3e5, inlet=13.0).outlet
    assert outlets["up"] > outlets["down"] + 5


def test_the_lid_and_its_overhang_each_save_heat(store):
    losses = []
    for lid, overhang in (("0 m", "0 m"), ("0.4 m", "0 m"), ("0.4 m", "6 m")):
        ground = store(DUCT, boreholes=100, initial="60 degC", lid_thickness=lid, lid_overhang=overhang)
        assert ground.mean_temp == pytest.approx(60)
        step(ground, YEAR)
        assert ground.loss == pytest.approx(ground.top_loss + ground.side_loss + ground.bottom_loss)
        losses.append(ground.loss)
    assert losses[0] > losses[1] > losses[2]


def test_a_pit_fills_as_mixed_layers_in_series(store):
    pit, rate = store(PIT, initial="10 degC", undisturbed_temp="10 degC"), 9e5 * WATER / (1000 * 60)
    outlets = [step(pit, 60, rate=rate, inlet=90.0).outlet for _ in range(1500)]
    assert outlets == pytest.approx(10 + 80 * gamma.cdf(np.arange(1, 1501) / 1000, 30, scale=1 / 30), abs=0.6)


def test_a_wide_pit_cools_into_its_floor_as_a_stirred_fluid_on_a_half_space(store):
    """Carslaw and Jaeger's solution. The lid is as good as perfect, and a stream stirs the water."""
    keys = {"volume": "2e6 m³", "depth": "2 m", "initial": "90 degC", "lid_thickness": "1000 m", "layers": 2}
    pit = store({"type": "pit_store", **BARE, **keys}, fineness=1.5)
    for _ in range(365):
        step(pit, DAY, rate=1e11, watts=0.0)
    assert pit.mean_temp - 10 == pytest.approx(80 * erfcx(2000 * math.sqrt(YEAR) / (2 * WATER)), rel=0.02)


def test_a_pits_lid_loses_by_its_resistance_and_the_cooled_water_sinks(store):
    pit = store(PIT, initial="90 degC")
    for _ in range(24):
        step(pit, HOUR)
    assert pit.top_loss == pytest.approx(45000 / (0.4 / 0.05 + 1 / 15) * 80 * DAY, rel=0.002)
    assert (np.diff(pit.temps) <= 0).all()


def recovery(wells, volume, days=90, rest=0):
    """The share of the heat put into the warm well that the same volume brings back."""
    rate = volume * WATER / (days * DAY)
    for flow in [rate] * days * 4 + [0.0] * rest * 4:
        step(wells, DAY / 4, rate=flow, inlet=90.0)
    return np.mean([step(wells, DAY / 4, "up", rate, inlet=13.0).outlet - 13 for _ in range(days * 4)]) / 77


def test_an_aquifer_loses_to_the_rock_as_lauwerier_found(store):
    wells = store(AQUIFER, thickness="10 m", conductivity="1e-9 W/mK", dispersivity="0 m")
    rate = 8e5 * WATER / (100 * DAY)
    for _ in range(400):
        step(wells, DAY / 4, rate=rate, inlet=90.0)
    # The share of the heat still in the aquifer, in Marx and Langenheim's form.
    time = 4 * 1.25 * 3.3e6 * 100 * DAY / (2.6e6 * 10) ** 2
    kept = (erfcx(math.sqrt(time)) + 2 * math.sqrt(time / math.pi) - 1) / time
    print("over Lauwerier", wells.loss / wells.charged / (1 - kept))
    assert wells.loss / wells.charged == pytest.approx(1 - kept, rel=0.03)


def test_dispersion_costs_an_aquifer_what_gelhar_and_collins_found(store):
    wells = store(AQUIFER, conductivity="1e-9 W/mK", soil_conductivity="1e-12 W/mK", dispersivity="1 m")
    radius = math.sqrt(8e5 * WATER / (2.6e6 * 40 * math.pi))
    volumes = np.linspace(0, 1, 2001)[1:]
    spread = np.sqrt(16 / 3 / radius * (2 - (1 - volumes) ** 1.5))
    missed = np.mean([math.erfc(x) / 2 for x in (1 - volumes) / spread])
    assert 1 - recovery(wells, 8e5) == pytest.approx(missed, rel=0.05)


def test_an_aquifers_recovery_improves_from_year_to_year(store):
    wells = store(AQUIFER)
    shares = [recovery(wells, 8e5, days=120, rest=60) for _ in range(4)]
    print("recovery", shares)
    assert 0.6 < shares[0] < shares[1] < shares[2] < shares[3] < 0.95


def test_a_salt_takes_its_sensible_and_latent_heat_and_gives_them_back(store):
    salt = store(SALT, loss="0 W/K")
    for _ in range(500):
        step(salt, HOUR, rate=1e6, inlet=90.0)
    assert salt.charged == pytest.approx(2.6e7 * (2100 * 18 + 250e3 + 3000 * 32))
    assert (salt.melted, salt.mean_temp) == pytest.approx((1, 90))
    for _ in range(500):
        step(salt, HOUR, "up", 1e6, inlet=40.0)
    assert (salt.discharged, salt.melted) == pytest.approx((salt.charged, 0))


@pytest.mark.parametrize(("flow", "effectiveness"), [(1.0, 0.8), (0.5, 0.96)])
def test_a_salt_melts_at_the_pace_of_its_heat_exchanger(store, flow, effectiveness):
    salt = store(SALT, loss="0 W/K", initial="58 degC", melting_range="0 K", rated_flow="1 m³/s")
    for _ in range(5):
        port = step(salt, HOUR, rate=flow * WATER, inlet=68.0)
    assert port.outlet == pytest.approx(68 - 10 * effectiveness)
    assert salt.melted == pytest.approx(flow * WATER * 10 * effectiveness * 5 * HOUR / (2.6e7 * 250e3))


@pytest.mark.parametrize("dt", [1, 60, HOUR])
@pytest.mark.parametrize("keys", [*SMALL.values(), DUCT, PIT, AQUIFER, SALT], ids=lambda keys: keys["type"])
def test_any_flows_at_any_step_keep_the_balance_and_the_bounds(assemble, keys, dt):
    tank = {"type": "tank", "volume": "20 m³", "nodes": 1, "loss": "0 W/K"}
    pump = {"type": "pump", "flow": "3 m³/h"}
    plant = assemble(
        {
            "store": keys,
            "hot": {**tank, "initial": "90 degC"},
            "cold": {**tank, "initial": "5 degC"},
            "charge": pump,
            "draw": pump,
        },
        {
            "in": {"fluid": "water", "path": ["charge", "hot.up", "store.down"]},
            "out": {"fluid": "water", "path": ["draw", "cold.up", "store.up"]},
        },
    )
    parts, random = plant.components, np.random.default_rng(1)
    first = parts["store"].stored()
    for _ in range(80):
        parts["charge"].command, parts["draw"].command = random.choice([0, 0, 1e-6, random.random(), 1], 2).tolist()
        plant.advance(dt)
        for signal in parts["store"].signals:
            assert -0.001 <= getattr(parts["store"], signal) <= 90
    moved = abs(parts["store"].charged) + abs(parts["store"].discharged)
    assert moved > 1e4
    kept = parts["store"].charged - parts["store"].discharged - parts["store"].loss
    assert parts["store"].stored() - first == pytest.approx(kept, abs=1e-7 * moved)
    assert plant.balance_error() < 1e-3  # of the losses, which are tiny beside what the tanks pass to each other


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({**DUCT, "spacing": "2 m"}, "either `spacing` or `volume_per_borehole`"),
        ({**DUCT, "volume_per_borehole": "1477313 m³"}, "238 m apart"),
        ({**DUCT, "boreholes": 2}, "not that many boreholes"),
        ({**DUCT, "shank_spacing": "140 mm"}, "does not fit"),
        ({**DUCT, "boreholes": 1_000_000, "in_series": 12, "fineness": 3}, "4500 is the most"),
        ({**PIT, "volume": "900 l"}, "check the units"),
    ],
)
def test_a_store_that_cannot_be_built_says_why(assemble, keys, message):
    assert message in assemble({"store": keys}, faulty=True)
