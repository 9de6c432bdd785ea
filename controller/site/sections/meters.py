"""The `meters` section."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from datetime import tzinfo
from typing import Annotated, Any

from annotated_types import Gt

from controller.expressions.compiler import Scope, compile_formula
from controller.expressions.syntax import Formula
from controller.planning.tariffs.demand import DemandMeter, Peaks
from controller.scan.block import Tick
from controller.scan.counter import Dial
from controller.scan.meters import Meter
from controller.scan.reasons.labels import Label, spaced
from controller.scan.wire import Rate
from controller.site.sections.devices import check_label
from controller.site.sections.tariffs import Tariffs
from drivers.points import Point
from plant_models.foundation.declarations import Declared, Mistake, Problems, closest, suggest
from plant_models.foundation.quantities import In, Rating
from plant_models.foundation.units import ELECTRICITY, ENERGY, EXPORT, JOULES_PER_KWH, MASS, PLAIN, POWER, Kind, tidy

_USUAL_MODULI = (2**15, 2**16, 2**31, 2**32)
_DECIMAL_MODULI = tuple(10**digits for digits in range(3, 13))
_BOUGHT = (
    *(ELECTRICITY, "fuel", "gas", "natural_gas", "biogas", "lng", "lpg", "propane", "hydrogen"),
    *("oil", "diesel", "coal", "wood", "wood_chips", "pellets", "district_heat"),
)

Read = Callable[[Meter, Tick], float | None]
_PARTS: dict[str, tuple[Kind, str, Read]] = {
    "today": (ENERGY, "energy today", lambda meter, tick: meter.today_at(tick.utc)[0]),
    "cost_today": (PLAIN, "cost today", lambda meter, tick: meter.today_at(tick.utc)[1]),
    "co2_today": (MASS, "CO₂ today", lambda meter, tick: meter.today_at(tick.utc)[2]),
    "total": (ENERGY, "total energy", lambda meter, tick: meter.total[0]),
    "cost": (PLAIN, "total cost", lambda meter, tick: meter.total[1]),
    "co2": (MASS, "total CO₂", lambda meter, tick: meter.total[2]),
    "power": (POWER, "power", Meter.power_in),
}


class MeterKeys(Declared):
    carrier: str = "electricity"
    """The carrier, by its name under `tariffs`. `export` earns its price. Other names, such as `heat`, are free."""
    power: Formula | None = None
    """A power reading, or an estimate such as `burner * 26 kW`. While it is bad or stale, no energy is counted."""
    counter: Formula | None = None
    """In place of `power`: the reading of an energy meter, or a sum such as `kwh + mwh`."""
    max_power: Rating | None = None
    """The highest plausible power. By default, a counter's is learnt from its readings, and that of `power` is 2 GW."""
    wraps_at: Annotated[float, Gt(0), In("kWh")] | None = None
    """The reading at which the counter starts again from zero. By default, it follows from the point's `type`."""
    part_of: str | None = None
    """For a sub-meter: the meter that counts its energy too. Totals and demand charges then leave this one out."""
    bought: bool | None = None
    """Whether the site buys this energy. By default, true for electricity, common fuels and carriers with a tariff."""
    label: Label = ""
    """The meter's name as people read it."""


def meter_part(section: Mapping[str, Any], tariffs: Tariffs, name: str) -> tuple[str, Kind, str, Read]:
    """The meter, kind, label and reader of `NAME.PART`, for an expression."""
    meter, _, part = name.partition(".")
    if meter not in section:
        raise Mistake(f"there is no meter '{meter}'; {suggest(meter, section) if section else 'add it under `meters`'}")
    if part not in _PARTS:
        raise Mistake(f"write meters.{meter}.PART, where the part is one of {', '.join(_PARTS)}")
    keys = section[meter] if isinstance(section[meter], dict) else {}
    carrier = str(keys.get("carrier") or ELECTRICITY)
    measure = {"cost": "price", "co2": "co2"}.get(part.removesuffix("_today"))
    if measure and (carrier, measure) not in tariffs.rates and carrier not in tariffs.faulty:
        raise Mistake(f"`tariffs` gives no {measure} for {carrier}, so meters.{name} would stay zero; add one")
    if part == "power" and keys.get("counter"):
        raise Mistake(f"{meter} reads a counter, which gives no power; use a point that measures it")
    kind, words, read = _PARTS[part]
    return meter, kind, f"{keys.get('label') or spaced(meter)} {words}", read


def _check_part_of(name: str, section: Mapping[str, Any]) -> None:
    chain = [name]
    while isinstance(keys := section.get(chain[-1]), dict) and isinstance(whole := keys.get("part_of"), str):
        if whole == name:
            raise Mistake(f"a meter cannot be part of itself ({' → '.join([*chain, name])}); remove one", "part_of")
        if whole in chain:
            return
        chain.append(whole)
    if chain[1] not in section:
        raise Mistake(f"there is no meter '{chain[1]}'; {suggest(chain[1], section.keys() - {name})}", "part_of")


def _dial(formula: Formula, scope: Scope, points: Mapping[str, Point]) -> Dial:
    """A counter's steps and wraps, from the formats of its points and from what one count of each adds to it."""
    source = compile_formula(formula, lambda name, as_read: scope(name, True), ENERGY)
    counts: set[float] = set()
    moduli: list[float] = []
    guessed: list[float] = []
    for point in (points[name] for name in source.inputs if name in points and points[name].kind.form == "number"):
        zero, one = (source.evaluate(defaultdict(float, {point.slot: point.to_value(raw)})) for raw in (0, 1))
        if zero is None or one is None or one <= zero:
            continue
        counts.add(count := tidy(one - zero, 14))
        if point.type and not point.type.is_float:  # a signed counter may go on from its lowest value, or from zero
            moduli += [count * (point.type.high + 1 - start) for start in {point.type.low, 0}]
        elif point.type and point.type.code not in "fd":  # a whole number, times a power of ten that the device sets
            guessed += [count * 2 ** (16 * point.width) * 10.0**power for power in range(-3, 4)]
        else:
            guessed += [count * modulus for modulus in _USUAL_MODULI]
    finest, *coarser = sorted(counts) or [JOULES_PER_KWH]
    guessed += [finest * modulus for modulus in _DECIMAL_MODULI]
    return Dial(finest, tuple(moduli), tuple(guessed), tuple(count for count in coarser if count >= 100 * finest))


def build_meters(
    section: dict[str, Any],
    scope: Scope,
    tariffs: Tariffs,
    zone: tzinfo,
    problems: Problems,
    points: Mapping[str, Point] | None = None,
) -> Iterator[Meter]:
    peaks = {carrier: Peaks(demand) for carrier, demand in tariffs.demands.items()}
    carriers = {carrier for carrier, _ in tariffs.rates} | tariffs.faulty
    for name, data in section.items():
        with problems.at("meters", name):
            check_label(name)
            if (keys := problems.read(MeterKeys, data, "meters", name)) is None:
                continue
            if keys.carrier not in carriers and (meant := closest(keys.carrier, carriers)):
                message = f"`tariffs` has no '{keys.carrier}', so this meter counts no cost; did you mean '{meant}'?"
                problems.warn(("meters", name, "carrier"), message)
            formula = keys.power or keys.counter
            if formula is None or (keys.power and keys.counter):
                raise Mistake("give either `power` or `counter`")
            if keys.power and keys.wraps_at:
                raise Mistake("only a `counter` wraps; remove this key", "wraps_at")
            if keys.part_of:
                _check_part_of(name, section)
            with problems.at("meters", name, "power" if keys.power else "counter"):
                source = compile_formula(formula, scope, POWER if keys.power else ENERGY)
                rates = [tariffs.rates.get((keys.carrier, measure)) for measure in ("price", "co2")]
                estimates: list[Rate | None] = [rate.estimate if rate else None for rate in rates]
                if keys.carrier == EXPORT:  # as in a simulation, it leaves the emissions as they are
                    estimates[1] = None
                dial = replace(Dial() if keys.power else _dial(formula, scope, points or {}), max_power=keys.max_power)
                if keys.wraps_at:
                    dial = replace(dial, moduli=(keys.wraps_at,), guessed_moduli=())
                meter = (name, keys.carrier, source, keys.power is None, estimates, zone, dial)
                if keys.carrier in peaks and not keys.part_of and keys.bought is not False:
                    made: Meter = DemandMeter(*meter, peaks=peaks[keys.carrier])
                else:
                    made = Meter(*meter)
                made.sold &= not (rates[0] and rates[0].is_negated)  # the way to book earnings before `export` earned
                is_usual = keys.carrier in carriers or keys.carrier in _BOUGHT
                made.bought = keys.carrier != EXPORT and (is_usual if keys.bought is None else keys.bought)
                made.part_of, made.label = keys.part_of or "", keys.label or spaced(name)
                yield made
