"""The school and the house under one plan and under their own rules. Run this module to print all the cases."""

import sys
from typing import NamedTuple

import numpy as np
import stoker

LEARNING = 7  # days, which do not count
# Made-up weather, roughly that of northern Germany.
SEASONS = {"type": "normals", "latitude": 52.5, "longitude": 13.4, "seed": 3}
SEASONS["temperature"] = [f"{temp} degC" for temp in (0, 1, 5, 9, 14, 17, 19, 19, 14, 10, 5, 2)]
SEASONS["sun"] = [f"{sun} kWh/m²" for sun in (0.6, 1.2, 2.4, 4, 5.2, 5.5, 5.2, 4.4, 3, 1.6, 0.7, 0.4)]
SITES = {  # scenarios, settings, the rooms' circuits, and the signals whose starts count
    "school": (["planned"], {"simulate.step": "3 min"}, ["classrooms", "gym", "hall"], ["heat_pump_running"]),
    "plan": ([], {}, ["floor"], ["hp_running"]),
}
CASES = {
    "school, as shipped": ("school", {}),
    "school, late February": ("school", {"plant.weather": SEASONS, "simulate.start": "2027-02-15"}),
    "school, November": ("school", {"plant.weather": SEASONS, "simulate.start": "2027-11-01"}),
    "house, as shipped": ("plan", {}),
    "house, January": ("plan", {"plant.weather": SEASONS, "simulate.start": "2027-01-04"}),
    "house, February": ("plan", {"plant.weather": SEASONS, "simulate.start": "2027-02-08"}),
    "house, late October": ("plan", {"plant.weather": SEASONS, "simulate.start": "2027-10-18"}),
    "house, April": ("plan", {"plant.weather": SEASONS, "simulate.start": "2027-04-05"}),
    "house, December": ("plan", {"plant.weather": SEASONS, "simulate.start": "2027-11-29"}),
    "house, June": ("plan", {"plant.weather": SEASONS, "simulate.start": "2027-06-07"}),
}


class Figures(NamedTuple):
    """`cold` is the K·h below the set-point in the worst room, and `planned` the rooms' time under the plan."""

    cost: float
    cold: float
    starts: int
    burner_starts: int
    coldest_water: float
    days_between_disinfections: float
    planned: float


def _rises(flags):
    return int((flags.astype(float).diff() > 0).sum())


def figures(name, is_planned, days=14, **changes):
    scenarios, settings, rooms, (running,) = SITES[name]
    prices = {"control.price": {"type": "tariff"}, "simulate.duration": f"{days} d"}
    site = stoker.load(
        name, scenarios=scenarios, set=settings | prices | changes | ({} if is_planned else {"use.plan": None})
    )
    table = stoker.simulate(site).table
    table = table[table.index >= table.index[0] + np.timedelta64(LEARNING, "D")]
    hours, grid = (table.index[1] - table.index[0]).total_seconds() / 3600, table["grid_power"]
    cost = hours * (grid.clip(lower=0) * table["price"]).sum()
    if name == "school":
        cost += 0.11 * np.ptp(table["gas_counter"])
    else:
        cost += 0.08 * hours * grid.clip(upper=0).sum()
    in_use = table["lessons" if name == "school" else "floor_schedule"].astype(bool)
    low = np.where(in_use, 20, 18 if name == "school" else 19)
    return Figures(
        cost=round(float(cost), 2),
        cold=round(max(hours * float((low - table[f"{room}_room_temp"]).clip(lower=0).sum()) for room in rooms), 1),
        starts=_rises(table[running]),
        burner_starts=sum(_rises(table[column]) for column in table if column.endswith("_flame")),
        coldest_water=float(table["hot_water_top_temp"].min()),
        days_between_disinfections=round(float(table["hot_water_disinfecting.age"].max()) / 86400, 2),
        planned=round(float(np.mean([table[f"plan.{room}"].notna() for room in rooms])), 2) if is_planned else 0.0,
    )


if __name__ == "__main__":
    for case, (example, changed) in CASES.items():
        if all(word in case for word in sys.argv[1:]):
            for is_planned in (False, True):
                print(
                    f"{case}, {'plan' if is_planned else 'rules'}: {figures(example, is_planned, **changed)}",
                    flush=True,
                )
