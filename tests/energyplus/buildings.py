"""The buildings. Their halves were fixed before any run: choose settings on `tuning`, and only report `held-out`."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple


class Climate(NamedTuple):
    """`coldest` and `hottest` are the design temperatures in the weather file's header, in °C."""

    name: str
    file: str
    timezone: str
    coldest: float
    hottest: float


class Emitter(NamedTuple):
    """In °C: the water at the design load, its change through the emitter, and the range of its set-point."""

    name: str
    water: float
    spread: float
    range: tuple


NEWARK = Climate("Newark", "USA_NJ_Newark.Intl.AP.725020_TMY3.epw", "Etc/GMT+5", -11.6, 34.5)
DENVER = Climate("Denver", "USA_CO_Denver-Aurora-Buckley.AFB.724695_TMY3.epw", "Etc/GMT+7", -17.9, 33.9)

RADIATORS = Emitter("radiators", 50, 10, (20, 55))
ON_BOILER = Emitter("radiators", 70, 15, (20, 75))
FLOOR = Emitter("heated floor", 38, 7, (20, 45))
DRY_FLOOR = Emitter("heated floor", 45, 7, (20, 50))
COOLED_FLOOR = Emitter("cooled floor", 16, 3, (14, 26))


@dataclass(frozen=True)
class Building:
    """`zones` maps our short names to the prototype's zones. `occupied` is None for comfort at all hours."""

    name: str
    half: str
    prototype: str
    zones: dict
    is_heavy: bool
    emitter: Emitter
    climate: Climate
    start: date
    occupied: dict | None = None

    @property
    def has_boiler(self):
        return self.emitter is ON_BOILER

    @property
    def cools(self):
        return self.emitter is COOLED_FLOOR

    @property
    def has_radiators(self):
        return self.emitter.name == "radiators"

    @property
    def band(self):
        return (22.0, 26.0) if self.cools else (20.0, 24.0)


SET_BACK = 17.0
_FLATS, _SHOP = "RefBldgMidriseApartmentNew2004_Chicago", "RefBldgStand-aloneRetailNew2004_Chicago"
_CONCRETE_OFFICE, _TIMBER_OFFICE = "RefBldgSmallOfficeNew2004_Chicago", "ASHRAE901_OfficeSmall_STD2019_Denver"
_MALL = "RefBldgStripMallNew2004_Chicago"
_OFFICES = {"core": "Core_ZN"} | {
    side: f"Perimeter_ZN_{number}" for number, side in enumerate(("south", "east", "north", "west"), 1)
}
_SALES = {"sales": "Core_Retail", "store": "Back_Space", "front": "Front_Retail"}
_STORES = {"corner": "LGstore1", "second": "SMstore1", "third": "SMstore2"}


def _flats(storey):
    sides = {"corner": "SW", "south": "S1", "north": "NW"}
    return {name: f"{storey} {side} Apartment" for name, side in sides.items()}


_JANUARY, _FEBRUARY, _JUNE, _JULY = date(2027, 1, 4), date(2027, 2, 1), date(2027, 5, 31), date(2027, 7, 5)
_AWAKE, _OPEN, _AT_WORK = {"daily": (6, 22)}, {"mon-sat": (8, 21)}, {"mon-fri": (7, 18)}

BUILDINGS = {
    each.name: each
    for each in (
        Building("top-flats", "tuning", _FLATS, _flats("T"), False, RADIATORS, NEWARK, _JANUARY, _AWAKE),
        Building("concrete-office", "tuning", _CONCRETE_OFFICE, _OFFICES, True, FLOOR, NEWARK, _FEBRUARY),
        Building("shop", "tuning", _SHOP, _SALES, True, RADIATORS, DENVER, _JANUARY, _OPEN),
        Building("cooled-timber-office", "tuning", _TIMBER_OFFICE, _OFFICES, False, COOLED_FLOOR, NEWARK, _JUNE),
        Building("ground-flats", "held-out", _FLATS, _flats("G"), True, FLOOR, DENVER, _JANUARY),
        Building("timber-office", "held-out", _TIMBER_OFFICE, _OFFICES, False, ON_BOILER, NEWARK, _JANUARY, _AT_WORK),
        Building("mall", "tuning", _MALL, _STORES, False, DRY_FLOOR, NEWARK, _JANUARY),
        Building("middle-flats", "held-out", _FLATS, _flats("M"), False, DRY_FLOOR, NEWARK, _FEBRUARY, _AWAKE),
        Building("cooled-concrete-office", "held-out", _CONCRETE_OFFICE, _OFFICES, True, COOLED_FLOOR, DENVER, _JULY),
    )
}
