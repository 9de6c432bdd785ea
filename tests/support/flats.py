"""Rooms with valves on one heat pump's water, on a `Rig`. The physics is neither the emulator's nor the block's."""

import math

import numpy as np

from tests.support.cottage import DAY, PEAK, START, STEP, Cottage
from tests.support.rig import TEMP, percent

_WATER = 4180.0  # J/(kg K)


class Rooms:
    """A row of rooms. Each has air, two layers of wall, and a floor in two layers or else a radiator."""

    def __init__(self, count=3, seed=0, floors=True, mass=1.0, source=70.0):
        random, self.source = np.random.default_rng(seed), source  # W/m²
        self.area, self.floors, self.mass = random.uniform(15, 35, count), floors, mass
        self.loss, self.window = random.uniform(0.9, 1.5, count), random.uniform(0.0, 0.06, count)  # for each m²
        self.home = random.choice([7.0, 12.0, 19.0], count)  # the hour of the most gains
        self.air, self.inner, self.outer, self.top, self.pipes = np.outer([20.3, 20, 12, 24.5, 25], np.ones(count))

    def advance(self, openings, setpoint, outdoor, sun, hour):
        """Return the heat, the power and the water's temperature."""
        rate, heat, waters = 0.003 * _WATER * openings, 0.0, []
        gains = 2 + 4 * np.exp(-((((hour - self.home + 12) % 24 - 12) / 2.5) ** 2)) + 0.4 * self.window * sun
        intake = -rate * np.expm1(-(22.0 if self.floors else 9.0) / np.maximum(rate, 1e-9))
        for _ in range(STEP // 60):
            most = (self.source * self.area.sum() + intake * self.area @ self.pipes) / max(intake @ self.area, 1e-9)
            water = min(setpoint, most)
            taken = intake * (water - self.pipes).clip(0)
            if self.floors:
                up, given = 25 * (self.pipes - self.top), 8 * (self.top - self.air)
                self.pipes += 60 * (taken - up) / 90e3
                self.top += 60 * (up - given) / 70e3
            else:
                given = 1.3 * (self.pipes - self.air).clip(0) ** 1.3
                self.pipes += 60 * (taken - given) / 6e3
            between = np.diff(self.air, prepend=self.air[0], append=self.air[-1])
            inwards, through = 12 * (self.air - self.inner), 1.4 * self.loss * (self.inner - self.outer)
            leak = 0.3 * self.loss * (self.air - outdoor)
            self.air += 60 * (given + gains + 40 * np.diff(between) / self.area - inwards - leak) / 15e3
            self.inner += 60 * (inwards + 0.6 * self.window * sun - through) / (150e3 * self.mass)
            self.outer += 60 * (through - 1.4 * self.loss * (self.outer - outdoor)) / (80e3 * self.mass)
            heat += taken @ self.area * 60 / STEP
            waters.append(water)
        lift = max(np.mean(waters) - outdoor, 15.0)
        return heat, heat / (8.77 - 0.15 * lift + 0.000734 * lift**2), float(np.mean(waters))


class Flats(Cottage):
    """The block drives each room's valve, and the heat pump's set-point `supply`."""

    def __init__(self, folder, rooms=None, points=(), price=PEAK, **keys):
        self.rooms = rooms or Rooms()
        self.names = [f"room_{number}" for number in range(len(self.rooms.area))]
        own = {"supply": TEMP | {"output": {"safe": 35, "range": [20, 45 if self.rooms.floors else 60]}}}
        own |= {"water": TEMP, "power": {"unit": "kW"}} | dict.fromkeys(self.names, TEMP)
        own |= {f"{name}_valve": percent() for name in self.names}
        zones = {name: {"measured": name, "drives": f"{name}_valve"} for name in self.names}
        usual = {"measured": None, "drives": None, "efficiency": None, "horizon": None, "zones": zones}
        super().__init__(folder, own | dict(points), price=price, **usual | {"supply": {"drives": "supply"}} | keys)

    def weather(self):
        days = (self.utc - START) / DAY
        angle, clear = 2 * math.pi * days, 0.2 + 0.8 * np.random.default_rng(int(days)).random()
        outdoor = 2 - 3 * clear * math.cos(angle - 0.6) + 4 * math.sin(days * 0.9) + 2 * math.sin(days * 2.3)
        return outdoor, clear * max(-650 * math.cos(angle) - 250, 0.0)

    def opening(self):
        return np.array([self[f"{name}_valve"] / 100 for name in self.names])

    def advance(self, outdoor, sun):
        heat, power, water = self.rooms.advance(self.opening(), self["supply"], outdoor, sun, self.utc % DAY / 3600)
        temps = dict(zip(self.names, self.rooms.air.round(1).tolist(), strict=True))
        return temps | {"heat": heat / 1000, "power": power / 1000, "water": water}

    def temps(self, hours):
        return np.array([self.last(hours, name) for name in self.names])

    def go_on_from(self, other):
        vars(self.rooms).update({key: np.copy(value) for key, value in vars(other.rooms).items()})
        return super().go_on_from(other)
