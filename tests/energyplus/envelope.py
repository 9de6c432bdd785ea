"""A prototype's envelope and gains, with its own plant taken out. An object is a list: its type, then its fields."""

import re
from pathlib import Path

import numpy as np

STEP = 600  # s
AIR_CHANGES = 0.5  # in an hour, in place of the outdoor air that the prototype's own plant brought in
FURNISHINGS = 5  # times the air's heat capacity: light furniture, and radiators, which have no mass in EnergyPlus
GAINS = ("people", "lights", "electricequipment")
_OF_A_ZONE = {"zone": 1, "buildingsurface:detailed": 4, "internalmass": 3, "zoneinfiltration:designflowrate": 2}
_OF_A_ZONE |= dict.fromkeys(GAINS, 2)  # which field names the zone
_SHARED = re.compile(
    r"version|building|globalgeometryrules|site:groundtemperature:buildingsurface|construction"
    r"|(window)?material.*|windowproperty:frame.*|schedule.*|surfaceconvectionalgorithm:.*"
)
# Thickness in m, conductivity in W/(m K), density in kg/m³ and specific heat in J/(kg K).
_MATERIALS = {
    "our slab": (0.1, 1.3, 2240, 840),
    "our insulation": (0.1, 0.035, 30, 1400),
    "our lower screed": (0.02, 1.4, 2000, 1000),
    "our upper screed": (0.055, 1.4, 2000, 1000),
    "our lower board": (0.01, 0.35, 1150, 1100),
    "our upper board": (0.02, 0.35, 1150, 1100),
}


def data(*path):
    from pyenergyplus.dataset import datadir

    return Path(datadir, *path)


def as_text(objects):
    return "".join(",\n  ".join(map(str, each)) + ";\n" for each in objects)


def _read(prototype):
    text = re.sub(r"!.*", "", data("model", f"{prototype}.idf").read_text(encoding="latin-1"))
    return [[field.strip() for field in each.split(",")] for each in text.split(";") if each.strip()]


def surfaces(objects, zone, kind=None):
    found = [each for each in objects if each[0] == "BuildingSurface:Detailed" and each[4].lower() == zone.lower()]
    return [each for each in found if kind in (None, each[2])]


def area(surface):
    corners = np.array(surface[12:], dtype=float).reshape(-1, 3)
    return float(np.linalg.norm(np.cross(corners, np.roll(corners, 1, axis=0)).sum(axis=0)) / 2)


def _floor(building):
    """A heavy building has a screed on insulation, and a light one has gypsum fibre boards."""
    top = "screed" if building.is_heavy else "board"
    objects = [["Material", name, "MediumRough", *values] for name, values in _MATERIALS.items()]
    objects.append(["Construction", "our floor", "our slab", "our insulation", f"our lower {top}", f"our upper {top}"])
    pipes = ["ConstructionProperty:InternalHeatSource", "our pipes", "our floor", 3, 3, 1, 0.15]
    return objects if building.has_radiators else [*objects, pipes]


def envelope(building):
    """The building's zones and any attic. Surfaces towards the prototype's other zones pass no heat."""
    prototype, zones = _read(building.prototype), {zone.lower() for zone in building.zones.values()} | {"attic"}
    kept = [
        each
        for each in prototype
        if _SHARED.fullmatch(kind := each[0].lower())
        or (kind in _OF_A_ZONE and each[_OF_A_ZONE[kind]].lower() in zones)
    ]
    walls = {each[1].lower(): each for each in kept if each[0] == "BuildingSurface:Detailed"}
    kept += [each for each in prototype if each[0] == "FenestrationSurface:Detailed" and each[4].lower() in walls]
    for wall in walls.values():
        if wall[6] == "Surface" and (wall[7].lower() not in walls or wall[7].lower() == wall[1].lower()):
            wall[6:8] = "Adiabatic", ""
    for zone in building.zones.values():
        kept.append(["ZoneVentilation:DesignFlowRate", zone, zone, "on", "AirChanges/Hour", "", "", "", AIR_CHANGES])
        if not (building.is_heavy and building.has_radiators):
            for floor in surfaces(kept, zone, "Floor"):
                floor[3], floor[6] = "our floor", "Ground" if floor[6].startswith("Ground") else "Adiabatic"
    steps = [["Timestep", 3600 // STEP], ["ConvergenceLimits", STEP // 60, 20], ["Schedule:Constant", "on", "", 1]]
    kept.append(["ZoneCapacitanceMultiplier:ResearchSpecial", "furnishings", "", FURNISHINGS])
    return [*kept, *_floor(building), *steps]
