"""The emitters and the source, as EnergyPlus objects, sized from the zones' design loads."""

import numpy as np

from tests.energyplus.envelope import area, surfaces

RESERVE, RESERVE_FOR_SET_BACK = 1.2, 1.4
WATER = 4180.0  # J/(kg K)
_LITRES_PER_KW = 15
_RATED_WATER, _RATED_ROOM = 75.0, 18.0  # °C; EnergyPlus's radiator cannot be rated on lukewarm water
# COP = a + b * outdoor + c * water. These are hplib 1.9's fits to the Keymark certificates of air-to-water units.
_HEATING_COP, _COOLING_COP = (5.696, 0.0953, -0.0603), (11.52, -0.2485, 0.0648)
# The condensing boiler of EnergyPlus's data set Boilers.idf, by part load and water temperature.
_BOILER, _BOILER_CURVE = 0.89, (1.12497, 0.014964, -0.025998, 0, -1.40464e-6, -0.00153624, 0.1, 1, 30, 85)


def sizes(building, loads):
    """Each zone's design output in W, and its flow in kg/s with the valve fully open."""
    reserve = RESERVE_FOR_SET_BACK if building.occupied else RESERVE
    return {name: (reserve * load, reserve * load / WATER / building.emitter.spread) for name, load in loads.items()}


def equipped(name, zone, kind, setpoint, cools, inlet=""):
    """A zone with one piece of equipment, called `name`, and a thermostat."""
    thermostat = "ThermostatSetpoint:SingleCooling" if cools else "ThermostatSetpoint:SingleHeating"
    return [
        ["ZoneHVAC:EquipmentConnections", zone, name, inlet, "", f"{name} air", inlet and f"{name} return"],
        ["ZoneHVAC:EquipmentList", name, "SequentialLoad", kind, name, 1, 1],
        ["ZoneControl:Thermostat", name, zone, f"{name} mode", thermostat, name],
        [thermostat, name, f"{name} setpoint"],
        ["Schedule:Constant", f"{name} mode", "", 2 if cools else 1],
        ["Schedule:Constant", f"{name} setpoint", "", setpoint],
    ]


def _radiator(name, walls, emitter, output, flow):
    """It only convects, since EnergyPlus keeps a radiant share going after the flow has been cut off from outside."""
    rated = output * (_RATED_WATER - _RATED_ROOM) / (emitter.water - emitter.spread / 2 - 20)
    kind, total = "ZoneHVAC:Baseboard:RadiantConvective:Water", sum(map(area, walls))
    shares = [field for wall in walls for field in (wall[1], 0.9999 * area(wall) / total)]
    return [
        [
            kind,
            name,
            f"{name} type",
            "on",
            f"{name} in",
            f"{name} out",
            _RATED_WATER,
            flow,
            rated,
            flow / 1000,
            *shares,
        ],
        [f"{kind}:Design", f"{name} type", "HeatingDesignCapacity", "", "", 0.001, 0, 0],
    ]


def _floor(name, zone, floors, cools, output, flow):
    kind, total = "ZoneHVAC:LowTemperatureRadiant:VariableFlow", sum(map(area, floors))
    used, unused = [output, flow / 1000, f"{name} in", f"{name} out"], [0, 0, "", ""]
    sides = unused + used if cools else used + unused
    heating, cooling = ("", f"{name} setpoint") if cools else (f"{name} setpoint", "")
    pipe = ["ISOStandard", 0.013, 0.017, 0.35, "MeanAirTemperature", "HalfFlowPower"]
    control = ["HeatingDesignCapacity", "", "", 0.5, heating, "CoolingDesignCapacity", "", "", 0.5, cooling]
    shares = [field for floor in floors for field in (floor[1], area(floor) / total)]
    return [
        [
            kind,
            name,
            f"{name} type",
            "on",
            zone,
            f"{name} floors",
            total / 0.15,
            *sides,
            "CalculateFromCircuitLength",
            100,
        ],
        [f"{kind}:Design", f"{name} type", *pipe, *control, "SimpleOff", 1],
        ["ZoneHVAC:LowTemperatureRadiant:SurfaceGroup", f"{name} floors", *shares],
    ]


def _heat_pump(cools, output, flow):
    """Its full output is the same in all weather, and it modulates down to zero."""
    waters, outdoors = np.arange(5, 66, 5), np.arange(-30, 46, 2.5)
    level, by_outdoor, by_water = _COOLING_COP if cools else _HEATING_COP
    cops = np.maximum(level + by_water * waters[:, None] + by_outdoor * outdoors, 1.0)
    kind = f"HeatPump:PlantLoop:EIR:{'Cooling' if cools else 'Heating'}"
    nodes = ["pumped", "supply", "AirSource", "air in", "air out", "", "", ""]
    rating = [flow / 1000, output / 5000, "", output, 1, 1, "flat", "power per heat", "flat by load"]
    return [
        [kind, "source", *nodes, *rating],
        ["OutdoorAir:Node", "air in"],
        ["Curve:Biquadratic", "flat", 1, 0, 0, 0, 0, 0, -100, 100, -100, 100],
        ["Curve:Quadratic", "flat by load", 1, 0, 0, 0, 1],
        ["Table:IndependentVariable", "waters", "Linear", "Constant", *[""] * 7, *waters],
        ["Table:IndependentVariable", "outdoors", "Linear", "Constant", *[""] * 7, *outdoors],
        ["Table:IndependentVariableList", "both", "waters", "outdoors"],
        ["Table:Lookup", "power per heat", "both", *[""] * 8, *(1 / cops).round(5).ravel()],
    ]


def _boiler(output, flow):
    efficiency = [_BOILER, "LeavingBoiler", "condensing"]
    return [
        ["Boiler:HotWater", "source", "NaturalGas", output, *efficiency, flow / 1000, 0, 1, 1, "pumped", "supply", 95],
        ["Curve:Biquadratic", "condensing", *_BOILER_CURVE],
    ]


def _loop(building, source, emitter, output, flow):
    """One pump at a constant flow, with a bypass beside the zones. The pump's own power is left out."""
    pipes, branches = ("mains", "bypass", "returns"), ["bypass", *building.zones]
    scheme = f"PlantEquipmentOperation:{'Cooling' if building.cools else 'Heating'}Load"
    sides = ["return", "supply", "source side", "", "mains in", "returns out", "zone side", "zone side"]
    pump = ["Pump:ConstantSpeed", "pump", "return", "pumped"]
    return [
        [
            "PlantLoop",
            "loop",
            "Water",
            "",
            "loop",
            "supply",
            99,
            2,
            flow / 1000,
            0,
            output * _LITRES_PER_KW / 1e6,
            *sides,
        ],
        [*pump, flow / 1000, 1, 0.1, 1, 0, "Continuous"],
        ["Branch", "source", "", *pump, source, "source", "pumped", "supply"],
        ["BranchList", "source side", "source"],
        *(["Pipe:Adiabatic", name, f"{name} in", f"{name} out"] for name in pipes),
        *(["Branch", name, "", "Pipe:Adiabatic", name, f"{name} in", f"{name} out"] for name in pipes),
        *(["Branch", name, "", emitter, name, f"{name} in", f"{name} out"] for name in building.zones),
        ["BranchList", "zone side", "mains", *branches, "returns"],
        ["ConnectorList", "zone side", "Connector:Splitter", "split", "Connector:Mixer", "mix"],
        ["Connector:Splitter", "split", "mains", *branches],
        ["Connector:Mixer", "mix", "returns", *branches],
        ["PlantEquipmentOperationSchemes", "loop", scheme, "loop", "on"],
        [scheme, "loop", 0, 1e9, "loop"],
        ["PlantEquipmentList", "loop", source, "source"],
        ["SetpointManager:Scheduled", "loop", "Temperature", "supply setpoint", "supply"],
        ["Schedule:Constant", "supply setpoint", "", building.emitter.water],
    ]


def plant(building, envelope, sized):
    """Each zone's thermostat always calls for all it can get, so that the valve alone sets the flow."""
    objects, cools = [], building.cools
    for name, zone in building.zones.items():
        if building.has_radiators:
            emitter = _radiator(name, surfaces(envelope, zone), building.emitter, *sized[name])
        else:
            emitter = _floor(name, zone, surfaces(envelope, zone, "Floor"), cools, *sized[name])
        objects += [*emitter, *equipped(name, zone, emitter[0][0], -20 if cools else 90, cools)]
    output, flow = np.sum(list(sized.values()), axis=0)
    source = _boiler(output, 1.2 * flow) if building.has_boiler else _heat_pump(cools, output, 1.2 * flow)
    return [*objects, *source, *_loop(building, source[0][0], emitter[0][0], output, 1.2 * flow)]
