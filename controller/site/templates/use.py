"""Expands a site's profiles, and then the sequences under its `use`, into its other sections."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from controller.expressions.syntax import NAME
from controller.scan.reasons.labels import spaced
from controller.site.examples import shipped
from controller.site.reading.editing import Report, merge
from controller.site.reading.filling import Allowance
from controller.site.reading.tree import Mapping, Place, placed, rebuilt, section
from controller.site.templates import loose_ends
from controller.site.templates.arguments import Argument, Arguments, Binder, Surroundings, named
from controller.site.templates.body import Body
from controller.site.templates.changes import apply_change, give_defaults, narrow_range
from controller.site.templates.places import Brought, brought
from controller.site.templates.profile import ProfiledDevice
from controller.site.templates.template import CHECKS, PROFILE, USE_KEYS, WORDS, Template
from plant_models.foundation.declarations import closest, suggest
from plant_models.series.text import FileError

USE = "use"
DEEPEST = 8
MOST_USES = 1000
_CHANGED = "This site changes parts of the sequence, so the rules in full may differ from this summary."


@dataclass
class Group:
    """What a use at the top of the site has brought or taken, with its inner uses."""

    label: str
    place: Place
    members: dict[str, None] = field(default_factory=dict)
    words: dict[str, Any] = field(default_factory=dict)


def _every(arguments: Arguments) -> Iterator[tuple[Arguments, str, Argument]]:
    """Each argument of a use and of its members, with those beside it and its name."""
    for key, argument in arguments.items():
        yield arguments, key, argument
        for member in argument.members:
            yield from _every(member)


class Expansion:
    """Expands `root` in place. `read` gives the template in a file, or None if that has errors.

    `is_whole` is false if a sequence could not be read, so that the rest of the site makes no sense.
    """

    def __init__(
        self, root: Mapping, folder: Path, read: Callable[[Path], Template | None], report: Report, warn: Report
    ) -> None:
        self._root, self._folder, self._read, self._warn = root, folder, read, warn
        self.site = Surroundings({}, report)
        self.is_whole = True
        self.unemulated: list[str] = []  # uses that could bring a plant, and are not under `plant.use`
        self.uses: dict[str, tuple[Mapping, Template]] = {}  # at the top of the site: what each was given
        self._allowance = Allowance()
        self._groups: dict[str, Group] = {}
        self._changes: list[tuple[str, Mapping]] = []
        self._checks: list[tuple[str, Brought, Any]] = []
        self._defaults: dict[str, list[Mapping]] = {}  # what each use gives to a point
        devices = section(root, "devices")
        profiled = [each for name in devices if (each := self._profiled(name, section(devices, name)))]
        self.site.points.update(item for name in devices for item in section(devices, name, "points").items())
        for device in profiled:
            self._add(device.part, device.arguments, device.place)
        depth = 0
        while (uses := root.pop(USE, None)) is not None:
            depth += 1
            self._expand_all(uses, depth)
        for device in profiled:
            self._add_roles(device)
        self._finish()

    def _profiled(self, name: str, device: Mapping) -> ProfiledDevice | None:
        if device.get(PROFILE) is None:
            device.pop(PROFILE, None)
            return None
        if template := self._find(PROFILE, device, brought(device.places[PROFILE], ("devices", name))):
            return ProfiledDevice(name, device, template, self.site, self._allowance)
        self.is_whole = False
        return None

    def _add_roles(self, device: ProfiledDevice) -> None:
        components = section(self._root, "plant", "components")
        self.site.components = {name: section(components, name).get("type") for name in components}
        for part in device.later_parts(self._read, isinstance(self._root.get("plant"), Mapping)):
            self._add(part, {"label": device.arguments["label"]}, device.place)
        for caution in device.cautions:
            self._warn(device.place, caution, device.place.key)
        for name in device.points:
            self._defaults.setdefault(name, [])
            self._groups[device.place.use].members[name] = None

    def _expand_all(self, uses: Any, depth: int) -> None:
        if not isinstance(uses, Mapping):
            self.site.report(self._root.places[USE], "name each use, as in {hall: {sequence: heating_circuit}}", (USE,))
            return
        found = []
        for name, given in uses.items():
            place = brought(uses.places[name], (USE, name))
            if depth > DEEPEST or len(self.site.sequences) >= MOST_USES:
                message = f"sequences may nest {DEEPEST} deep, with {MOST_USES:,} uses in all; does one use itself?"
                raise FileError(message, *place)
            if template := self._template(name, given, place):
                self.site.sequences[name] = template.role
                found.append((name, given, place, template))
                if depth == 1:
                    self.uses[name] = given, template
            else:
                self.is_whole = False
        for each in found:
            self._expand(*each)

    def _template(self, name: str, given: Any, place: Brought) -> Template | None:
        if not re.fullmatch(NAME, name) or name in self.site.sequences:
            self.site.refuse(place, "a use needs a name of its own, of letters, digits and _; rename it")
            return None
        return self._find("sequence", given, place)

    def _find(self, kind: str, given: Any, place: Brought) -> Template | None:
        """The sequence or the profile that the key `kind` names."""
        known = shipped(kind)
        if not isinstance(given, Mapping) or not isinstance(written := given.get(kind), str):
            self.site.refuse(place, f"'{kind}' is missing; name a file, or one of {', '.join(known)}")
            return None
        line = given.places[kind]
        at = brought(line, (*place.key, kind))
        if re.fullmatch(r"[\w-]*", written):
            if written in known:
                return self._read(known[written])
            is_file = len(written) < 200 and (self._folder / f"{written}.yaml").is_file()
            mend = f"for your own file, write {written}.yaml" if is_file else suggest(written, known)
            self.site.refuse(at, f"no {kind} '{written[:60]}' ships with Stoker; {mend}")
            meant = closest(written, known)
            return self._read(known[meant]) if meant else None
        line = at.origin or line
        path = (Path(line.file).parent if line.line else self._folder) / written
        if "\0" in written or len(written) > 1000 or not path.is_file():
            self.site.refuse(at, f"there is no file {str(path)[:200]}; the path is relative to the file that names it")
            return None
        if (template := self._read(path)) and template.kind != kind:
            self.site.refuse(at, f"this file is a {template.kind}; only a profile has a `device` section")
            return None
        return template

    def _expand(self, name: str, given: Mapping, place: Brought, template: Template) -> None:
        site, heading, refused_before = self.site, template.heading, len(self.site.refused)
        body, arguments = Body(name, place, site, self._allowance), named(name, given.get("label"))
        values = rebuilt(given)
        for key in USE_KEYS:
            values.pop(key, None)
        Binder(name, place, site, body.fill).bind(heading.parameters, values, arguments)
        if name in (emulated := section(self._root, "plant", USE)):
            at, values = brought(emulated.places[name], ("plant", USE, name)), emulated.pop(name) or Mapping()
            body.has_plant = isinstance(values, Mapping)
            if body.has_plant:
                Binder(name, at, site, body.fill).bind(heading.plant_parameters, values, arguments, of_plant=True)
            else:
                site.refuse(at, "keys and values are needed here, or {} for the defaults")
        part, site.arguments[name] = body.fill(template.body, arguments, ()), arguments
        if len(site.refused) == refused_before:
            self._checks.append((name, place, template.body.get(CHECKS)))
        if isinstance(changes := given.get("change") or Mapping(), Mapping):
            self._changes.append((name, rebuilt(changes, lambda written: body.fill(written, arguments))))
        else:
            site.refuse(brought(given.places["change"], (*place.key, "change")), "write it as {PATH: VALUE}")
        is_sound = len(site.refused) == refused_before
        if "plant" in template.body and not body.has_plant and place.use == name:
            self.unemulated.append(name)
        self._add(part, arguments, place)
        if place.use == name and is_sound:  # only now, so that naming a parameter here does not count as using it
            words = {key: filled for key in WORDS if (filled := body.fill(template.body.get(key), arguments))}
            if changes and isinstance(words.get("description"), list):
                words["description"] = [*words["description"], _CHANGED]
            self._groups[name].words = words
        body.report_faults(arguments, is_sound)

    def _add(self, part: Mapping, arguments: Arguments, place: Brought) -> None:
        """Add what a use has brought to the site, with its settings and its group."""
        site = self.site
        group = self._groups.setdefault(place.use, Group(arguments["label"].value, place))
        if place.key == (USE, arguments.get("name", Argument("")).value) and group.label == spaced(place.use):
            group.label = arguments["label"].value  # a device of this name came first
        for beside, key, argument in _every(arguments):
            if argument.setting and argument.is_used:
                self._add_setting(part, key, argument, beside["label"].value, place)
            elif argument.given and not (argument.is_used or argument.given.origin or argument.value is None):
                self._warn(
                    argument.given, "this has no effect with the other parameters as they are", argument.given.key
                )
            if (
                argument.is_used
                and argument.declared
                and argument.declared.point
                and str(argument.value) in site.points
            ):
                group.members[argument.value] = None
        blocks = section(part, "control")
        group.members.update({block: None for block in blocks if "type" in section(blocks, block)})
        for point in section(part, "points"):
            self._defaults.setdefault(point, []).append(section(part, "points", point))
        part.pop("points", None)
        self._wire(section(part, "plant", "wiring"))
        section(part, "plant").pop("wiring", None)
        if section(self._root, "figures").get("outdoor") is not None:  # the site's own, or else the first use's
            section(part, "figures").pop("outdoor", None)
        merge(self._root, part, site.report, shared=True)

    def _wire(self, wiring: Mapping) -> None:
        """Wire the points that are not yet wired. The site may wire one itself, and two uses may share a sensor."""
        plant = section(self._root, "plant")
        if wiring and plant.get("wiring") is None:
            plant.put("wiring", Mapping(), self._root.places["plant"])
        wired = section(plant, "wiring")
        for point in (point for point in wiring if point not in wired):
            wired.put(point, wiring[point], wiring.places[point])

    def _add_setting(self, part: Mapping, key: str, argument: Argument, label: str, place: Brought) -> None:
        assert argument.declared is not None
        declared = argument.declared
        block = {"type": "value", "value": argument.value, "adjustable": declared.adjustable}
        block |= {"label": f"{label} {declared.label or spaced(key)}"[:80]}
        merge(part, placed({"control": {argument.setting: block}}, argument.given or place), self.site.report)

    def _finish(self) -> None:
        root, site = self._root, self.site
        for name, defaults in self._defaults.items():
            if isinstance(site.points.get(name), Mapping):
                if name in site.profiled:
                    narrow_range(site.points[name], defaults)
                give_defaults(site.points[name], defaults)
        emulated = section(root, "plant").pop(USE, None)
        if emulated and not isinstance(emulated, Mapping):
            site.report(root["plant"].places[USE], "write it as {NAME: {}}, for each use to emulate", ("plant", USE))
        if not self.is_whole:
            return
        for name in emulated if isinstance(emulated, Mapping) else ():
            message = f"there is no such use; {suggest(name, site.sequences)}"
            site.report(emulated.places[name], message, ("plant", USE, name))
        loose_ends.check_links(site)
        for name, place, checks in self._checks:
            if loose_ends.check_lists(name, place, site) and checks:
                body = Body(name, place, site, self._allowance)
                body.fill(checks, site.arguments[name], ())
                body.report_faults(site.arguments[name], True)
        loose_ends.check_additions(section(root, "control"), site, [])
        loose_ends.check_additions(section(root, "plant", "components"), site, self.unemulated)
        if self._groups and not site.refused:
            loose_ends.check_outputs(section(root, "devices"), site)
        for name, changes in reversed(self._changes):  # an outer use has the last word
            for dotted, value in changes.items():
                apply_change(root, name, dotted, value, changes.places[dotted], site.report)
        loose_ends.warn_of_near_misses(root, site, self._warn)
        for name, group in self._groups.items():
            members = [each for each in group.members if each in site.points or each in section(root, "control")]
            made = {"groups": {name: {"label": group.label, "members": members, **group.words}}}
            merge(root, placed(made, group.place), site.report, shared=True)
