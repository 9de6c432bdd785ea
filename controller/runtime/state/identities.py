"""Fingerprints that recognise an output, interlock, block or meter after it has been renamed."""

from __future__ import annotations

import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

from controller.expressions.syntax import NAME
from controller.scan.program import Program
from controller.site.site import Site

Identities = dict[str, dict[str, Any]]
"""Fingerprints by saved-state key. An equal `same` means the same thing, and an equal `alike` the same job."""


def _digest(*parts: object) -> str:
    """A hash to save in place of the text, which may hold secrets."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:16]


def _with_names(data: Any, replace: Callable[[str], str], top: bool = True) -> Any:
    """A copy of site-file keys with `replace` applied to each name, and without descriptions and white space."""
    if isinstance(data, dict):
        kept = ((str(key), value) for key, value in data.items() if key != "description")
        return {key if top else replace(key): _with_names(value, replace, False) for key, value in kept}
    if isinstance(data, list):
        return [_with_names(item, replace, False) for item in data]
    return "".join(re.sub(NAME, lambda name: replace(name[0]), data).split()) if isinstance(data, str) else data


def _dependent_outputs(site: Site, program: Program) -> Callable[[str], list[str]]:
    """Return a function that lists the outputs which depend on a block."""
    users: defaultdict[str, set[str]] = defaultdict(set)
    for prefix, section in (("", site.keys.control), ("interlock.", site.keys.interlocks)):
        for name, data in section.items():
            for used in re.findall(NAME, json.dumps(_with_names(data, " {},".format), default=str, ensure_ascii=False)):
                users[used].add(prefix + name)
    acts_on = {runner.name: [drive.rules.point.name for drive in runner.block.drives] for runner in program.runners}
    acts_on |= {lock.alarm: list(lock.force) for lock in program.interlocks}

    def outputs(block: str) -> list[str]:
        reached, waiting = {block}, [block]
        while waiting:
            waiting += (fresh := users[waiting.pop()] - reached)
            reached |= fresh
        return sorted({output for name in reached for output in acts_on.get(name, ())})

    return outputs


def identify(site: Site, program: Program) -> Identities:
    return dict(_identities(site, program))


def _identities(site: Site, program: Program) -> Iterator[tuple[str, dict[str, Any]]]:
    places = {point.name: device.place_of(point) for device in site.devices for point in device.points}
    dependent_outputs = _dependent_outputs(site, program)

    def nameless(data: Any) -> Any:
        return _with_names(data, lambda name: places.get(name, "block" if name in site.keys.control else name))

    for name, rules in site.inventory.rules.items():
        point = rules.point
        marks = {"same": _digest(places[name]), "encoding": _digest(point.encoding), "kind": point.kind.describe()}
        yield f"output/{name}", marks | {"safe": rules.safe, "outputs": [name]}
    for lock in program.interlocks:
        force = sorted((places[name], value) for name, value in lock.force.items())
        marks = {"same": _digest(nameless(lock.when.text), force, lock.latch), "alike": _digest(force, lock.latch)}
        off = [name for name, value in lock.force.items() if not site.inventory.rules[name].is_on(value)]
        yield f"interlock/{lock.name}", marks | {"latch": lock.latch, "outputs": list(lock.force), "off": off}
    for runner in (runner for runner in program.runners if runner.block.saved):
        block, outputs = runner.block, dependent_outputs(runner.name)
        same = _digest(nameless(site.keys.control[runner.name]), sorted(places[name] for name in outputs))
        facts = {"outputs": outputs, "setting": "adjustment" in block.saved, "names": block.saves_names}
        yield f"block/{block.type_name}/{runner.name}", {"same": same, **facts}
    for meter in program.meters:
        yield f"meter/{meter.name}", {"same": _digest(nameless(site.keys.meters[meter.name]))}


def pair_up(old: Identities, new: Identities) -> dict[str, str]:
    """Map each old key to its new one. A fingerprint counts only if exactly one old and one new thing share it."""
    pairs: dict[str, str] = {}

    def by(mark: Callable[[str, dict[str, Any]], object], sorts: tuple[str, ...]) -> None:
        groups: defaultdict[object, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
        for side, (things, taken) in enumerate(((old, pairs.keys()), (new, set(pairs.values())))):
            for key, thing in things.items():
                if key not in taken and key.startswith(sorts) and (found := mark(key, thing)):
                    groups[key.rpartition("/")[0], found][side].append(key)
        pairs.update((olds[0], news[0]) for olds, news in groups.values() if len(olds) == len(news) == 1)

    protective, others = ("output/", "interlock/"), ("block/", "meter/")
    by(lambda key, thing: (key, thing.get("same")), protective)
    by(lambda key, thing: thing.get("same"), protective)
    by(lambda key, thing: thing.get("alike") and (key, thing["alike"]), protective)
    by(lambda key, thing: (thing is old.get(key) or key not in old) and thing.get("alike"), protective)  # to a new name
    by(lambda key, thing: key, protective + others)
    by(lambda key, thing: thing.get("same"), others)
    return pairs
