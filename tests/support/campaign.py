"""Random faults, overrides and crashes on the virtual clock, judged from the writes alone.

The judge sees what is written and what the devices hold. It asks the scan nothing.
"""

import json
import math
import random
from collections import Counter

from controller.scan.outputs.output import Override
from controller.scan.scan import Scan
from drivers.emulator.client import VirtualBus
from drivers.emulator.faults import Fault

SITE = """
devices:
  sensors:
    protocol: modbus-tcp
    host: 127.0.0.1
    port: 5020
    points:
      supply: {table: input, address: 0, type: int16, scale: 0.1, unit: degC, invalid: [0x8000]}
      room:   {table: input, address: 1, type: int16, scale: 0.1, unit: degC, invalid: [0x8000]}
  panel:
    protocol: modbus-tcp
    host: 127.0.0.1
    port: 5021
    points:
      pump:   {table: coil, address: 0, output: {safe: false, min_on: 20 s, min_off: 15 s, run_on: 40 s}}
      heater: {table: coil, address: 1,
               output: {safe: false, min_on: 60 s, min_off: 45 s, max_starts_per_hour: 4,
                        requires: pump, refresh: 70 s}}
      valve:  {table: holding, address: 0, scale: 0.1, unit: "%",
               output: {safe: 90, idle: 10, range: [10, 90], ramp: 1 %/s, deadband: 1, min_write_interval: 12 s}}
control:
  call:  {type: thermostat, measured: supply, setpoint: 50 degC, dead_band: 4 K, drives: heater}
  flow:  {type: value, value: call or room < 18 degC, drives: pump}
  comfort: {type: pi, measured: room, setpoint: 21 degC, band: 4 K, integral_time: 2 min, enable: flow, drives: valve}
interlocks:
  overheat: {when: supply > 70 degC, force: {heater: false, valve: 90}}
  frost:    {when: room < 5 degC, on_bad: ignore, force: {heater: true, pump: true, valve: 50}}
plant:
  weather: {type: sine_day, mean: 0 degC}
  components:
    heater: {type: boiler, output: 12 kW, capacitance: 60 kJ/K, initial: 45 degC}
    pump: {type: pump, flow: 1 m³/h}
    valve: {type: valve, travel_time: 0 s}
    radiator: {type: radiator, room: 20 degC, output: 9 kW, capacitance: 40 kJ/K}
    supply: {type: sensor, at: heater.temp}
  circuits:
    heating: {fluid: water, path: [pump, valve, heater, radiator]}
  wiring: {room: 20 degC}
"""
MIN_ON, MIN_OFF = {"pump": 20, "heater": 60}, {"pump": 15, "heater": 45}
SAFE = {"pump": False, "heater": False, "valve": 0.9}
STALE_AFTER, STEPS, GAPS = 4, 300, [1, 2, 5]


class Judge:
    def __init__(self, site, emulator):
        self.site, self.emulator = site, emulator
        self.seen = Counter()
        self.switched = {"pump": (False, 0.0), "heater": (False, 0.0)}
        self.starts, self.valve_write = [], None
        self.unseen_for = 0.0  # how late a stop may have been noticed, which starts its min_off late
        self.unsaved_starts = {}  # how each was switched before a start that no saved state shows yet
        self.last_read, self.overrides = {}, {}
        self.frost = False

    def held(self, name):
        point = self.site.points[name]
        raw = self.emulator.raw(point)
        return None if raw is None else point.decode(raw)

    def answers(self, name):
        return self.emulator.reply_delay([self.site.points[name]]) is not None

    def before_scan(self, now):
        """What a controller can know of the inputs, and so what the interlocks demand."""
        for name in ("supply", "room"):
            if self.answers(name):
                self.last_read[name] = self.held(name), now
        fresh = {name: value for name, (value, at) in self.last_read.items() if now - at <= STALE_AFTER}
        supply, room = fresh.get("supply"), fresh.get("room")
        self.blind = supply is None or room is None
        self.frost_before, self.frost = self.frost, self.frost if room is None else room < 5
        self.forced = {"heater": True, "pump": True, "valve": 0.5} if self.frost else {}
        if supply is None or supply > 70:
            self.forced |= {"heater": False, "valve": 0.9}

    def power_cut(self, now):
        """It shows at the next scan. It also wipes out the last trace of a start whose record a crash lost."""
        self.unseen_for = max(self.unseen_for, *GAPS)
        if "heater" in self.unsaved_starts:
            self.starts.pop()
        self.switched, self.unsaved_starts = self.switched | self.unsaved_starts, {}
        self.switched = {name: (False, now if on else at) for name, (on, at) in self.switched.items()}
        self.valve_write = None

    def exempt(self, name, value, now):
        """An interlock's value, or the safe value while a block may be blind and no override stands."""
        if name in self.forced:
            return math.isclose(value, self.forced[name])
        return self.blind and self.overrides.get(name, 0) <= now and math.isclose(value, SAFE[name])

    def write(self, now, name, value):
        self.seen[name] += 1
        if name == "valve":
            assert 0.1 - 1e-9 <= value <= 0.9 + 1e-9, "range"
            if self.valve_write and not self.exempt(name, value, now):
                at, before = self.valve_write
                assert now - at >= 12, "min_write_interval"
                assert abs(value - before) <= 0.01 * (now - at) + 0.0111, "ramp"  # a deadband and a count may be due
            self.valve_write = now, value
            return
        was_on, since = self.switched[name]
        if value == was_on:
            return
        if value:
            assert now - since >= MIN_OFF[name], f"min_off of {name}"
            assert name == "pump" or self.held("pump"), "requires"
            if name == "heater":
                self.seen["forced start" if self.exempt(name, value, now) else "start"] += 1
                assert self.exempt(name, value, now) or sum(now - at < 3600 for at in self.starts) < 4, (
                    "starts per hour"
                )
                self.starts.append(now)
        elif not self.exempt(name, value, now):
            pump_lets_go = name == "heater" and self.exempt("pump", False, now)
            assert now - since >= MIN_ON[name] or pump_lets_go, f"min_on of {name}"
        if name == "pump" and not value:
            heater_on, heater_since = self.switched["heater"]
            assert not heater_on, "requires"
            assert not self.starts or now - heater_since >= 40, "run_on"
        if value:
            self.unsaved_starts[name] = self.switched[name]
        else:
            self.unsaved_starts.pop(name, None)
        self.switched[name] = value, now

    def after_scan(self, now):
        for name, value in self.forced.items() if self.answers("valve") else ():
            self.seen["forced"] += 1
            if value is not True:
                assert math.isclose(self.held(name), value), f"interlock on {name}"
            elif name == "pump" and now - self.switched[name][1] > MIN_OFF[name] + self.unseen_for:
                assert self.held(name), "interlock on pump"


def run_sequence(site, seed):
    """Raises `AssertionError` on a breach. Returns counts of what happened."""
    chance, emulator = random.Random(seed), site.emulator()
    judge, bus, scan = Judge(site, emulator), VirtualBus(site.devices, emulator), Scan(site.program())
    emulator.on_restart = lambda device: judge.power_cut(emulator.elapsed) if device == "panel" else None
    for step in range(STEPS):
        now, roll = emulator.elapsed, chance.random()
        if roll < 0.06:
            emulator.add_fault(_fault(chance, step, now))
        elif roll < 0.12:
            name = chance.choice(list(SAFE))
            value = chance.randint(10, 90) / 100 if name == "valve" else chance.random() < 0.5
            until = judge.overrides[name] = now + chance.choice([3, 30, 200])
            scan.outputs[name].override = Override(value, until)
        if not judge.answers("pump"):
            judge.unseen_for = max(judge.unseen_for, 150)
        judge.before_scan(now)
        saved = scan.snapshot()
        writes = scan.run(now, emulator.plant.time, bus.read())
        for write in writes:
            judge.write(now, write.point.name, write.point.to_value(write.point.to_raw(write.value)))
            bus.write([write])
        judge.after_scan(now)
        crash = chance.random() < 0.03
        unsaved = crash and step and chance.random() < 0.5  # between the writes and their being saved
        if judge.answers("pump") and not unsaved:
            judge.unsaved_starts.clear()
        if crash:
            judge.seen["crash"] += 1
            state = json.loads(json.dumps(saved if unsaved else scan.snapshot()))
            judge.frost = judge.frost_before if unsaved else judge.frost
            bus, scan, judge.last_read = VirtualBus(site.devices, emulator), Scan(site.program()), {}
            scan.restore(state)
            emulator.step(chance.choice([1, 10, 50]))
            judge.unseen_for = max(judge.unseen_for, 55)
        emulator.step(chance.choice(GAPS))
    return judge.seen


def _fault(chance, step, now):
    scope, target, kind, size = chance.choice(
        [
            ("point", "supply", "open", None),
            ("point", "supply", "stuck", chance.choice([20.0, 60.0, 80.0])),
            ("point", "room", "open", None),
            ("point", "room", "stuck", chance.choice([2.0, 15.0, 25.0])),
            ("device", "sensors", "silent", None),
            ("device", "panel", "silent", None),
            ("device", "panel", "restart", None),
            ("component", "pump", "broken_belt", None),
        ]
    )
    return Fault(f"fault {step}", scope, target, kind, size, now + chance.choice([0, 0.5]), chance.choice([2, 10, 60]))
