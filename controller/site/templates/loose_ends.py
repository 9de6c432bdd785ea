"""Finds what does not join up once all of a site's sequences are expanded."""

from __future__ import annotations

import re

from controller.site.examples import sequences
from controller.site.reading.editing import Report
from controller.site.reading.tree import Mapping, section
from controller.site.templates.arguments import Surroundings
from controller.site.templates.places import Brought
from plant_models.foundation.declarations import closest, suggest


def check_links(site: Surroundings) -> None:
    """Refuse a parameter that names no use, or the use of another shipped sequence than it asks for."""
    for place, name, expected in site.links:
        fitting = [other for other, role in site.sequences.items() if role == expected]
        if name not in site.sequences or (site.sequences[name] in sequences() and name not in fitting):
            mend = suggest(name, fitting) if fitting else "add one under `use`"
            site.refuse(place, f"there is no `{expected}` called '{name[:60]}'; {mend}")


def check_lists(use: str, place: Brought, site: Surroundings) -> bool:
    """Refuse a parameter with `lists` unless its members are just the uses of those sequences that name this use."""
    role, is_sound = site.sequences[use], True
    for key, argument in site.arguments[use].items():
        if not (argument.declared and (roles := argument.declared.lists)):
            continue
        listed, due = [member["name"].value for member in argument.members], site.naming(use, roles)
        fitting = [name for name, its_role in site.sequences.items() if its_role in roles]
        needed = (name for name, each in (argument.declared.each or {}).items() if each.is_required)
        keys, kinds = ", ".join(f"{name}: ..." for name in needed), " or ".join(f"`{each}`" for each in roles)
        faults = [
            f"{name} is not under this {role}; take it out of `{key}`, or give it `{role}: {use}`"
            if name in fitting
            else f"there is no {kinds} called '{name}'; {suggest(name, fitting) if fitting else 'add one under `use`'}"
            for name in listed
            if name not in due
        ] or [
            f"add `{name}: {{{keys}}}` under `{key}`, or give {name} `{role}: none`"
            for name in due
            if name not in listed
        ]
        for fault in faults:
            site.refuse(argument.given or place, fault)
        is_sound &= not faults
    return is_sound


def check_additions(parts: Mapping, site: Surroundings, unemulated: list[str]) -> None:
    """Refuse what a sequence adds to a block or a component that does not exist."""
    whole = {name: None for name in parts if "type" in section(parts, name)}
    for name in (name for name in parts if name not in whole):
        owner = next((use for use in unemulated if name.startswith(f"{use}_")), None)
        mend = f"list {owner} under `plant.use`" if owner else suggest(name, whole)
        if isinstance(place := parts.places[name], Brought) and place.key not in site.refused:
            site.refuse(place, f"it adds to {name}, which the site lacks; {mend}")


def check_outputs(devices: Mapping, site: Surroundings) -> None:
    """Refuse an `output: {}`, or a profile's output, to which no sequence has given a safe value."""
    for device in devices:
        points = section(devices, device, "points")
        for name in filter(site.is_output, points):
            if name in site.profiled and "safe" not in section(points, name, "output"):
                mend = f"add one, or give it a safe value: `points: {{{name}: {{output: {{safe: VALUE}}}}}}`"
            elif site.points[name]["output"]:
                continue
            elif meant := closest(name, site.awaited):
                mend = f"if it is the {meant}, name it so"
            else:
                mend = "give it to one as a parameter, or give it `safe`"
            path = ("devices", device, "points", name, "output", "safe")
            site.report(points.places[name], f"no sequence drives this output; {mend}", path)


def warn_of_near_misses(root: Mapping, site: Surroundings, warn: Report) -> None:
    """Warn of a point that nothing uses, and whose name is nearly one that a sequence looked for."""
    outside = {key: value for key, value in root.items() if key not in ("devices", "scenarios", "plant")}
    in_use = set(re.findall(r"\w+", repr([outside, list(site.points.values())]))) if site.hints else set()
    for place, point, message in site.hints:
        if point not in in_use:
            warn(place, message, place.key)
