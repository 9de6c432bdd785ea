"""Each building's site file, and the control blocks that are compared on it."""

import json
from pathlib import Path

from controller.site.load import load_site
from controller.site.reading.document import Setting
from tests.energyplus.buildings import SET_BACK
from tests.energyplus.envelope import STEP, data
from tests.support import rivals

PEAK_HOURS, PEAK_PRICE, PRICE = (16, 21), 0.45, 0.15
_DEGREES = {"type": "int16", "scale": 0.1, "unit": "degC"}
_WATTS = {"type": "int32", "scale": 10, "unit": "W"}


def readings(building):
    """What the controller can see: temperatures in steps of 0.1 K, the source's two meters, and perhaps humidities."""
    points = dict.fromkeys(["outdoor_temp", "supply_temp", *(f"{zone}_temp" for zone in building.zones)], _DEGREES)
    points |= dict.fromkeys(["source_heat", "source_power"], _WATTS)
    return points | {f"{zone}_humidity": {"unit": "%"} for zone in building.zones if building.cools}


def outputs(building):
    """Each output's range."""
    return {"supply_setpoint": building.emitter.range} | {f"{zone}_valve": (0, 100) for zone in building.zones}


def _points(building):
    inputs = readings(building) | {"sim_time": {"type": "uint32"}}
    holding = {"sim_done": {"type": "uint32"}}
    for name, ends in outputs(building).items():
        is_valve = name.endswith("valve")
        rules = {"safe": 0 if is_valve else ends[building.cools], "range": ends}
        holding[name] = ({"unit": "%"} if is_valve else _DEGREES) | {"output": rules}
    return {
        name: keys | {"table": table, "address": 2 * number}
        for table, points in (("input", inputs), ("holding", holding))
        for number, (name, keys) in enumerate(points.items())
    }


def _carrier(building):
    return "gas" if building.has_boiler else "electricity"


def write_site(folder, building, control, has_peak=True):
    """The `plant` has only the weather, from which a run in one process makes its forecast with errors."""
    peak = [{"hours": "{}:00-{}:00".format(*PEAK_HOURS), "value": f"{PEAK_PRICE} per kWh"}]
    price = {"periods": peak, "otherwise": f"{PRICE} per kWh"} if has_peak else f"{PRICE} per kWh"
    panel = {"protocol": "modbus-tcp", "host": "127.0.0.1", "port": 5020, "timeout": "10 s"}
    site = {
        "format": 1,
        "name": building.name,
        "timezone": building.climate.timezone,
        "devices": {"panel": panel | {"points": _points(building)}},
        "lockstep": {"time": "sim_time", "done": "sim_done"},
        "control": control,
        "tariffs": {_carrier(building): {"price": price}},
        "plant": {"weather": {"type": "file", "path": str(data("weather", building.climate.file))}},
        "simulate": {"start": str(building.start), "step": f"{STEP} s"},
    }
    (path := Path(folder, "site.yaml")).write_text(json.dumps(site, indent=1), encoding="utf-8")
    return path


def load(path, settings=()):
    return load_site(path, [Setting(each) for each in settings])


def predictive(building):
    """The block is told the points and the comfort band, and nothing about the building."""
    low, high = (f"{each} degC" for each in building.band)
    block = {"type": "predictive_heating", "outdoor": "outdoor_temp", "low": "bottom", "high": high}
    block |= {"heat": "source_heat", "power": "source_power", "carrier": _carrier(building)}
    block["supply"] = {"drives": "supply_setpoint", "measured": "supply_temp"}
    block["zones"] = {zone: {"measured": f"{zone}_temp", "drives": f"{zone}_valve"} for zone in building.zones}
    if building.cools:
        block["cooling"] = True
        for zone, keys in block["zones"].items():
            keys["humidity"] = f"{zone}_humidity"
    bottom = {"type": "value", "value": low}
    if building.occupied:
        week = {days: f"{start:02}:00-{end:02}:00" for days, (start, end) in building.occupied.items()}
        bottom = {"type": "schedule", "week": week, "then": low, "otherwise": f"{SET_BACK} degC"}
    return {"bottom": bottom, "heating": block}


def for_rivals(building, share):
    """What the rivals know. Their curve gives this `share` of the design curve's distance from the room."""
    room, climate = building.band[building.cools], building.climate
    design = building.emitter.water - room
    ends = [(15, 0.6), (climate.hottest, 1.0)] if building.cools else [(climate.coldest, 1.0), (18, 0.2)]
    return rivals.Building(
        zones={f"{zone}_temp": f"{zone}_valve" for zone in building.zones},
        comfort=room,
        set_back=SET_BACK,
        occupied=building.occupied,
        supply="supply_setpoint",
        curve=tuple((outdoor, room + share * load * design) for outdoor, load in ends),
        peak=PEAK_HOURS,
        cools=building.cools,
    )


def above_dew_point(building, control):
    """Keep a rival's cooling water 2 K above each zone's dew point, as the block must."""
    if not building.cools:
        return control
    supply = control["rival_supply"]
    limits = [f"dew_point({zone}_temp, {zone}_humidity) + 2 K" for zone in building.zones]
    return control | {"rival_supply": supply | {"value": f"max({supply['value']}, {', '.join(limits)})"}}
