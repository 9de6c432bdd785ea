"""Roles from units, and from the usual English and German words in headers."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from controller.studies.diagnosis.roles import MACHINES, MOVERS, TEMPERATURES, Boiler, Collector, Loop, Roles, Witness
from plant_models.foundation.units import FLAG, IRRADIANCE, MASS_FLOW, POWER, PRESSURE, TEMPERATURE, VOLUME_FLOW
from plant_models.series.log import Log, Trace

# Each pattern matches whole words. Within a table, the first that matches counts.
_NO_READING = {
    "setpoint": r"set ?point|sp|spt|stpt|set|setp|target|setting|limit|\w*soll\w*",
    "other": r"alarm|fault|error|fehler\w*|\w*maske|mode|count|counter|starts|hours|runtime|betriebs(?:st|se)\w*",
}
_EQUIPMENT = {
    "valve": r"valve|vlv|damper|dmpr|\w*ventil|mischer|\w*klappe",
    "solar_pump": r"(?:solar|collector|kollektor) ?pumpe?|pumpe? solar",
    "pump": r"pump|\w*pumpe(?<!wärmepumpe)(?<!waermepumpe)|p \d+",
    "fan": r"fan|blower|ventilator|lüfter|gebläse",
    "compressor": r"compressor|comp|verdichter|kompressor|heatpump|wärmepumpe|waermepumpe",
    "burner": r"fire|firing|firerate|burner|flame|furnace|brenner\w*|modulation",
}
_PLACES = {
    "outdoor": r"oat|oa|outdoors?|outside|ambient|amb|^t out$|^tout$|^t ext$|au(?:ss|ß)en\w*",
    "collector": r"collector|coll|absorber|plate|kollektor\w*",
    "return": r"return|ret|rtn|h?hwrt?|rwt|r(?:ü|ue)cklauf\w*|rl",
    "supply": r"supply|sup|h?hwst?|swt|flow temp\w*|vorlauf\w*|vl|kesseltemp\w*|boiler temp\w*",
    "store": r"tank|store|storage|buffer|cylinder|\w*speicher\w*|puffer\w*",
    "room": r"room|zone|space|indoor|house|znt|raum\w*|innen\w*",
}
_QUANTITIES = {
    "temperature": r"temp|\w*temperature?|t",
    "sun": r"irradiance|radiation|ghi|poa|\w*strahlung",
    "flow": r"flow|gpm|durchfluss|volumenstrom",
    "pressure": r"pressure|dp|\w*druck",
}
_BY_KIND = {IRRADIANCE: "sun", VOLUME_FLOW: "flow", MASS_FLOW: "flow", PRESSURE: "pressure", POWER: "power"}
_STATUS = r"status|sts|stat|proof|running|feedback|fb|r(?:ü|ue)ckmeldung"
_COMMAND = r"cmd|command|ss|enable|befehl|freigabe"
_SPEED = r"speed|vfd|drehzahl"
_OUTPUT = r"relay|relais|pwm|output|ao|stellsignal"
_NOT_HEATING_WATER = r"air|sat|rat|\w*luft\w*|chw\w*|chilled|cooling|condenser|dhw|solar\w*|ground|brine|sole"
_FILLERS = rf"value|position|pos|signal|rate|ist|{_QUANTITIES['temperature']}|{_STATUS}|{_COMMAND}|{_SPEED}"


def _words(header: str) -> str:
    bare = re.sub(r"[(\[{][^()\[\]{}]*[)\]}]\s*$", "", header)
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", bare)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", apart.lower())).replace("heat pump", "heatpump")


def says(pattern: str, header: str) -> bool:
    return re.search(rf"\b(?:{pattern})\b", _words(header)) is not None


def _first(table: dict[str, str], header: str) -> str | None:
    return next((role for role, pattern in table.items() if says(pattern, header)), None)


def role_by_header(name: str, trace: Trace) -> str:
    if role := _first(_NO_READING, name):
        return role
    equipment, quantity = _first(_EQUIPMENT, name), _first(_QUANTITIES, name)
    if trace.kind == TEMPERATURE:
        if equipment == "valve" and not quantity and not _first(_PLACES, name):
            return "other"  # exports do put a temperature's unit on a valve
        return _first(_PLACES, name) or "temperature"
    if trace.kind in _BY_KIND:
        return _BY_KIND[trace.kind]
    if not trace.kind.is_plain:
        return "other"
    if trace.kind == FLAG and (says(_STATUS, name) or quantity == "flow"):
        return "status"
    if trace.kind == FLAG or trace.kind.percent or not quantity:
        if equipment:
            return equipment
        if says("boiler|kessel", name) and (trace.kind == FLAG or trace.kind.percent) and not says(_SPEED, name):
            return "burner"
        if says(_OUTPUT, name) or says(_SPEED, name):
            return "pump" if says(_SPEED, name) and not says("relay|relais", name) else "output"
    if trace.kind == FLAG or trace.kind.percent or says("rh|humidity|co 2|feuchte", name):
        return "other"
    return (_first(_PLACES, name) if quantity in (None, "temperature") else None) or quantity or "other"


def is_pump_status(name: str) -> bool:
    return _first(_EQUIPMENT, name) in ("pump", "solar_pump")


def _stem(header: str, *without: str) -> frozenset[str]:
    return frozenset(re.sub(rf"\b(?:{'|'.join([_FILLERS, *without])})\b", "", _words(header)).split())


def _partner(name: str, candidates: Sequence[str], *without: str) -> str | None:
    """The one candidate whose header is the same apart from the words in `without`, or None."""
    alike = [other for other in candidates if _stem(other, *without) == _stem(name, *without)]
    return alike[0] if len(alike) == 1 else None


def pair_by_headers(roles: Roles, log: Log) -> None:
    """Find the loops, witnesses, collectors and boilers among the columns that the site does not describe."""

    def named(*wanted: str) -> list[str]:
        return [name for name in roles.named(*wanted) if name not in roles.wired]

    _pair_loops(roles, log, named("setpoint"), named(*TEMPERATURES, "pressure"), named("valve", "burner", "output"))
    movers, flows = named(*MOVERS), named("flow")
    for output in named(*MACHINES, "valve"):
        if status := _partner(output, named("status")):
            roles.witnesses.append(Witness(output, status))
        elif output in movers and (flow := _partner(output, flows, *_EQUIPMENT.values(), _QUANTITIES["flow"])):
            roles.witnesses.append(Witness(output, flow, both_ways=False))
        elif [output] == movers and len(in_use := [name for name in flows if (log[name] > 0).any()]) == 1:
            roles.witnesses.append(Witness(output, in_use[0], both_ways=False))
    pumps = named("solar_pump") or named("pump")
    for sensor in named("collector"):
        if all(sensor != known.sensor for known in roles.collectors):
            roles.collectors.append(Collector(sensor, pumps[0] if len(pumps) == 1 else None, named("store")))
    supplies, backs = ([n for n in named(role) if not says(_NOT_HEATING_WATER, n)] for role in ("supply", "return"))
    if supplies or backs:
        roles.boilers.append(Boiler(_main(supplies, log), _main(backs, log), named("burner")))


def _main(names: Sequence[str], log: Log) -> str | None:
    """The main sensor of several: the system's rather than a numbered boiler's, then the one with most readings."""
    return min(names, key=lambda name: (says(r"\d+", name), np.isnan(log[name]).sum()), default=None)


def _pair_loops(roles: Roles, log: Log, setpoints: list[str], sensors: list[str], outputs: list[str]) -> None:
    outputs = [output for output in outputs if not roles.loop_of(output)]
    for setpoint in setpoints:
        alike = [name for name in sensors if log.traces[name].kind == log.traces[setpoint].kind]
        places = _NO_READING["setpoint"], *_PLACES.values()
        measured = _partner(setpoint, alike, places[0]) or _partner(setpoint, alike, *places)
        equipment = *_EQUIPMENT.values(), _OUTPUT
        output = measured and (
            _partner(measured, outputs, *equipment) or _partner(measured, outputs, *equipment, *places)
        )
        output = output or (outputs[0] if len(outputs) == len(setpoints) == 1 else None)
        if measured and output:
            roles.loops.append(Loop(output, measured, log[setpoint], -1 if says(r"cool\w*|clg|chw\w*", output) else 1))
