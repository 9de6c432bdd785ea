"""Makes a block's zones from its keys."""

from __future__ import annotations

from controller.planning.building.control.keys import BuildingKeys, HeatedZoneKeys
from controller.planning.building.control.supply import NO_COOLING, Supply
from controller.planning.building.control.zone import HeatedZone
from controller.scan.block import Wire
from plant_models.foundation.declarations import Mistake, suggest

_ONLY = "output"  # the name of the zone of a block with no `zones`


def wire_zones(params: BuildingKeys, wire: Wire, supply: Supply | None, parts: list[str]) -> dict[str, HeatedZone]:
    """The zones by name. None may be named after one of the block's other `parts`."""
    if params.cooling and supply and supply.bottom >= NO_COOLING:
        raise Mistake(f"the supply's range must reach below {NO_COOLING:g} °C to cool", "cooling")
    if not params.zones:
        if params.neighbours:
            raise Mistake("this names other zones; list them all under `zones`", "neighbours")
        return {_ONLY: HeatedZone(_ONLY, params, wire, params.slot, (), supply)}
    given = params.model_fields_set & HeatedZoneKeys.model_fields.keys() - {
        "heat",
        "power",
    }  # those are the source's
    shared = {key: getattr(params, key) for key in given}
    for key in sorted(shared.keys() & {"measured", "drives", "position", "neighbours", "surface"}):
        wire.report("each zone has its own; move this under `zones`", key)
    if params.heat and not params.power:
        wire.report("each zone has its own; move this under `zones`, or give the source's `power` too", "heat")
    zones = {}
    for name, keys in params.zones.items():
        with wire.at("zones", name):
            if name in parts or not name.isidentifier():
                raise Mistake(f"give it a name of letters, digits and _, other than {', '.join(parts)}")
            if keys.heat and keys.power:
                raise Mistake("give either `heat` or `power`; the source's `power` goes beside `zones`", "power")
            if others := [n for n in keys.neighbours if n == name or n not in params.zones]:
                mend = suggest(others[0], [n for n in params.zones if n != name])
                raise Mistake(f"there is no other zone '{others[0]}'; {mend}", "neighbours")
        with wire.at():
            beside = [n for n, other in params.zones.items() if n in keys.neighbours or name in other.neighbours]
            update = {k: v for k, v in shared.items() if k not in keys.model_fields_set} | {"neighbours": beside}
            own = keys.model_copy(update=update)
            zones[name] = HeatedZone(name, own, wire, params.slot, ("zones", name), supply)
    return zones
