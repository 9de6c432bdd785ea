"""Compares `predictive_heating` with its own optimum on day-ahead prices: `python -m tests.support.oracle --help`.

The oracle is the same optimiser, with the same horizon, slots and published prices. In place of a learnt model it has
the emulator's equations, state, gains and coming weather, and it sets the compressor to give exactly the planned heat.
It does not foresee an open window. Its cost and comfort are measured on the emulator, like the block's.
"""

import tempfile
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from controller.planning.building.control.keys import BuildingKeys
from controller.planning.building.thermal.days import Days
from controller.planning.building.thermal.learning import Knowledge
from controller.planning.plant.problem import SUPPLY, Emitting, HeatSource, Problem, Room, Solution, Water
from controller.planning.plant.program import plan_plant
from controller.planning.predictive import slot_edges
from controller.planning.tariffs.rates import VALUE
from plant_models.engine.linear import Balances
from plant_models.foundation.quantities import DAY, HOUR
from plant_models.series.steps import Steps
from tests.support import family
from tests.support.buildings import outcome

MOST_GAP = 0.05
PUBLISHED_AT = 13 * HOUR
KEYS = BuildingKeys.model_validate({"outdoor": "outdoor_temp"})
AIR, INTERIOR, SHELL, EMITTER = range(4)


def made_up_prices(seed, days):
    """Hourly prices for a kWh from a local midnight: two peaks, a cheap night, sun at noon, spikes, and a small fee."""
    random, hours = np.random.default_rng([11, seed]), np.arange(24)

    def hump(middle, width):
        return np.exp(-(((hours - middle - random.normal(0, 0.7, (days, 1))) / width) ** 2))

    levels = [0.0]
    for _ in range(days - 1):
        levels.append(0.6 * levels[-1] + random.normal(0, 0.3))
    morning, evening, night, noon = random.lognormal(0, 0.5, (4, days, 1))
    evening *= np.where(random.random((days, 1)) < 0.08, 3, 1)
    shape = 0.35 * morning * hump(8, 2) + 0.55 * evening * hump(18, 2.5) - 0.3 * night * hump(3, 3)
    shape -= 0.2 * noon * hump(13, 2.5) + random.normal(0, 0.05, (days, 24))
    return (0.04 + 0.1 * np.exp(levels)[:, None] * (1 + shape)).ravel()


def on_day_ahead_prices(changes, seed):
    """A run on those prices, in which tomorrow's are unknown until 13:00."""
    start = family.simulation(changes).site.start
    with tempfile.TemporaryDirectory() as folder:
        prices = enumerate(made_up_prices(seed, 32))
        rows = [f"{datetime.fromtimestamp(start + hour * HOUR, UTC).isoformat()},{price:.4f}" for hour, price in prices]
        (file := Path(folder) / "prices.csv").write_text("\n".join(["time,price", *rows]), encoding="utf-8")
        run = family.simulation(changes | {"tariffs.electricity.price": {"file": str(file), "unit": "per kWh"}})
    feed, scan_at = run.site.tariffs.rate("electricity", "price").feed, run.scan_at
    whole = feed.series[VALUE]

    def publish_and_scan(now):
        hours = 24 * int((now + 2 * DAY - PUBLISHED_AT) // DAY)
        if hours != len(feed.series[VALUE].values):
            feed.series = {VALUE: Steps(whole.edges[: hours + 1], whole.values[:hours])}
        scan_at(now)

    run.scan_at = publish_and_scan
    return run


class Oracle:
    """Takes the place of a run's planning jobs. `errors` are those of its predictions for the time of the next plan.

    Its "water" is the heat pump's inlet, on which the true COP depends. The emitter is made linear at the mean load.
    """

    def __init__(self, run, building):
        self.plant, self.building, self.days = run.emulator.plant, building, Days(run.site.keys.timezone)
        self.zone, self.emitter, self.pump = (self.plant.components[n] for n in ("house", "emitter", "compressor"))
        self.rate, self.errors = run.site.tariffs.rate("electricity", "price"), []
        self.edges = self.found = self.expected = None
        self.balances = Balances(np.zeros((3, 8)), np.zeros((1, 8)))
        self.zone.balances(self.balances)
        self.loss = self.zone._params.shell_conductance + self.zone._air_changes[0]
        self.flow = 1.6 / 3600 * 4186e3  # W/K
        self.excesses, conductances = np.linspace(0.01, 70, 141), []
        self.emitter._room_temp = building.comfort
        for excess in self.excesses:
            last = 0.0
            for _ in range(6):
                last = self.emitter.conductance(excess, last)
            conductances.append(last * len(self.emitter.sections))
        self.heats = self.excesses * conductances

    def after_scan(self, now):
        utc = self.plant.time
        if now % KEYS.every == 0:
            if self.expected is not None:
                self.errors.append(self.zone.temp - self.expected)
            self.plan(utc)
        heat = self.found.heats["house"][np.searchsorted(self.edges, utc, side="right") - 1] * self.loss
        self.pump.command = heat / self.performance(self.plant.sky.temp, self.pump.inlet_temp)[0]

    def performance(self, outdoor, inlet):
        """The heat at full speed, and the COP."""
        heat, power = self.pump._performance[False](outdoor, inlet)
        heat *= 1 - self.pump._frost_share(outdoor)
        return heat, heat / power

    def plan(self, utc):
        edges = slot_edges(utc, KEYS.horizon, KEYS.slot)
        middles, seconds = (edges[:-1] + edges[1:]) / 2, np.diff(edges)
        weather = self.plant.sky.outlook(middles)
        load = self.loss * max(self.building.comfort - weather.temp.mean(), 5.0)
        conductance = load / np.interp(load, self.heats, self.excesses)
        room = self.room(middles, seconds, weather, conductance)

        def efficiency(water):
            """The linear emitter's water, taken back to the real one's for the same steady heat."""
            per_watt = 1 / conductance + room.emitting.from_water / self.loss
            heat = (water - self.building.comfort).clip(0) / per_watt
            water = water + np.interp(heat, self.heats, self.excesses) - heat / conductance
            return np.array([self.performance(*each)[1] for each in zip(weather.temp, water, strict=True)])

        source = HeatSource(self.rate.over(edges)[0], efficiency, is_electric=True)
        water = Water(0 * seconds + 15, room.emitting.highest)
        problem = Problem(seconds, {"house": room}, {SUPPLY: water}, {"pump": source}, KEYS.travel_cost)
        self.found = plan_plant(problem, self.found and Solution.carried(self.found.plain(), self.edges, middles))
        self.edges, slots = edges, round(KEYS.every / KEYS.slot)
        steps = np.exp(-np.outer(edges[slots] - edges[: slots + 1], room.rates)) @ room.by_heat
        self.expected = room.unheated[slots - 1] + np.diff(steps) @ self.found.heats["house"][:slots]

    def room(self, middles, seconds, weather, conductance):
        zone, emitter, building, clock = self.zone, self.emitter, self.building, self.days.at(middles)[0]
        capacitance = sum(each.capacitance for each in emitter.sections) + self.pump._water.node.capacitance
        capacitances, joins = np.append(zone._capacitances, capacitance), np.zeros((4, 4))
        joins[:3, :3] = self.balances.heat[:, :3]
        joins[np.ix_([AIR, EMITTER], [AIR, EMITTER])] += conductance * np.array([[-1, 1], [1, -1]])
        roots = np.sqrt(capacitances)
        rates, vectors = np.linalg.eigh(-joins / np.outer(roots, roots))
        seen = vectors[AIR] / roots[AIR]  # each mode's share in the air's temperature
        by_watt = vectors / roots[:, None] * seen / rates

        gains = [zone._busy_gains if second in zone._params.busy.hours else zone._quiet_gains for second in clock]
        sun = weather.irradiance[zone._walls].sum(axis=0) * zone._window_gain
        watts = self.balances.heat[:, 4:] @ np.array([weather.temp, weather.temp, gains, sun])
        emitter_temp = np.mean([each.temp for each in emitter.sections])
        modes, unheated = vectors.T @ (roots * np.append(zone.temps, emitter_temp)) * seen, []
        for towards, keep in zip(watts.T @ by_watt[:3], np.exp(-np.outer(seconds, rates)), strict=True):
            modes = towards + (modes - towards) * keep
            unheated.append(modes.sum())

        low = np.full(len(clock), building.comfort)
        if building.occupied:
            start, end = building.occupied["daily"]
            low[(clock < start * HOUR) | (clock > end * HOUR)] = building.set_back
        # The water leaves each section at `1 - share` of the distance at which it entered.
        share, count = emitter.effectiveness(self.flow), len(emitter.sections)
        to_outlet = ((1 / share - 1) / count - (count - 1) / count / 2) / self.flow
        lag, highest = capacitance / conductance, 0 * low + 60
        return Room(
            rates=rates,
            by_heat=by_watt[EMITTER] * self.loss,
            unheated=np.array(unheated),
            low=np.maximum(low, np.append(low[1:], low[-1])),
            high=0 * low + zone._params.comfort.high,
            margin=Knowledge().margin,
            least=0 * low,
            most=np.array([self.performance(each, emitter_temp)[0] for each in weather.temp]) / self.loss,
            present=self.pump.output / self.loss,
            watts=self.loss,
            emitting=Emitting(self.loss / conductance, self.loss * to_outlet, lag, 0.0, emitter_temp, highest),
        )


def priced(changes, seed, prices):
    if prices == "day-ahead":
        return on_day_ahead_prices(changes, seed)
    return family.simulation(changes | (family.FLAT if prices == "flat" else {}))


def oracle_run(member, prices="day-ahead"):
    """A run of a member of the family in which the oracle drives the compressor, whatever the member's wiring."""
    unwired = ("control.heating", "devices.panel.points.compressor")
    words = (*unwired, "supply_setpoint", "valve", "circuits")
    kept = {key: value for key, value in member.changes.items() if not any(word in key for word in words)}
    run = priced(kept | dict.fromkeys(unwired), member.number, prices)
    run.jobs = Oracle(run, member.building)
    return run


def compared(member, prices):
    best = family.score(family.totals(outcome(run := oracle_run(member, prices))))
    own = family.score(family.totals(outcome(priced(member.changes, member.number, prices))))
    return {
        "cost": f"{own.cost:.1f}",
        "oracle's": f"{best.cost:.1f}",
        "gap": f"{own.cost / best.cost - 1:+.1%}",
        "K h": f"{own.discomfort:.1f}",
        "K h oracle": f"{best.discomfort:.1f}",
        "oracle's error, K": f"{np.median(np.abs(run.jobs.errors)):.3f}",
        "missed": "gap" * (own.cost > (1 + MOST_GAP) * best.cost),
    }


def main():
    asking = family.parser(__doc__)
    asking.add_argument("--prices", choices=["day-ahead", "peak", "flat"], default="day-ahead")
    arguments = asking.parse_args()
    family.print_table(arguments, lambda member: compared(member, arguments.prices))


if __name__ == "__main__":
    main()
