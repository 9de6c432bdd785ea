"""A site's blocks as rules in words, by group, without those that do nothing on this site."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from controller.expressions.compiler import Expression, Scope, compile_formula
from controller.expressions.syntax import Formula
from controller.reports.handover.parts import stacked, strong, term
from controller.reports.handover.units import as_electric, in_system
from controller.scan.adjustable import adjustables
from controller.scan.block import Runner, Say, Tick
from controller.scan.interlocks import Interlock
from controller.scan.reasons.folding import Folder, names_in
from controller.scan.reasons.labels import spaced
from controller.scan.reasons.why import STORED
from controller.site.site import Site
from controller.site.unit_systems import System, UnitSystems
from drivers.points import Value
from plant_models.foundation.units import ELECTRICITY, FLAG

OWN_RULES = "the site's own rules"


@dataclass
class Rule:
    """`meaning` has the site's own words for the block being on, as other rules use them."""

    name: str
    label: str
    meaning: str
    text: str


@dataclass
class Group:
    label: str
    description: list[str]
    members: list[str] = field(default_factory=list)


class Rulebook:
    """Put the operators' settings into `program`, and then call `write`."""

    def __init__(self, site: Site, system: System = "metric") -> None:
        scopes: list[Scope] = []
        self.site, self.program = site, site.program(check=scopes.append)
        self.system, self._systems = system, UnitSystems.of(site, self.program)
        meters = (f"meters.{each.name}" for each in self.program.meters if each.carrier == ELECTRICITY or each.sold)
        self._electric = self._systems.electric.union(meters)
        self._scope, self.labels = scopes[0], self.program.labels
        self.labels.update({name: site.scrub(label) for name, label in self.labels.items()})
        self.runners = {runner.name: runner for runner in self.program.runners}
        shared = Counter(self.label(name).lower() for name in self.runners)
        self.labels |= {n: f"{self.label(n)} [{n}]" for n in self.runners if shared[self.label(n).lower()] > 1}
        self.settings = {name: block for name, (_, block) in adjustables(self.program).items() if block.is_one_value}
        self._folder = Folder(len(self.program.points) + self.program.computed)
        self._group_of: dict[str, Group] = {}
        self.groups = self._make_groups()
        self._taken = {self.label(name).lower() for name in (*site.points, *self.runners)}
        self.say = self._say_in(None)
        self.rules: dict[str, Rule] = {}

    def label(self, name: str) -> str:
        return self.labels.get(name) or spaced(name)

    def lock_label(self, lock: Interlock) -> str:
        return self.labels.get(lock.alarm) or spaced(lock.name)

    def level(self, output: str, value: Value) -> str:
        """A value of an output, in the site's words for it."""
        point = self.site.points[output]
        return self.about([output], self.labels.mode(output, point.show(value, STORED).replace("deg", "°")))

    def in_units(self, text: str) -> str:
        return in_system(text, self.system, self._systems)

    def about(self, names: Iterable[str], text: str) -> str:
        """A text about these points, blocks or meters. If one of them is electric, its power is never given in Btu."""
        is_electric = any({name, name.rpartition(".")[0]} & self._electric for name in names)
        return as_electric(text) if is_electric else text

    def when(self, condition: Expression) -> str:
        return self.about(condition.inputs, self.say.when(condition))

    def reads(self, name: str) -> list[str]:
        """The points and blocks from which a block's value is worked out on this site, the nearest first."""
        found = [name]
        for runner in filter(None, map(self.runners.get, found)):
            for other in (other for each in runner.inputs for other in names_in(self.say.term(each))):
                found += {other.partition(".")[0]}.difference(found)
        return found[1:]

    def set_value(self, expression: Expression) -> Any:
        """The value of an expression that rests only on constants and settings, or else None."""
        return expression.evaluate(self._folder.values) if self.say.is_set(expression) else None

    def _make_groups(self) -> list[Group]:
        groups = []
        listed = [
            (keys.label or spaced(name), keys.description, keys.members) for name, keys in self.site.keys.groups.items()
        ]
        for label, description, members in (*listed, (OWN_RULES, [], [*self.site.keys.control, *self.runners])):
            groups.append(group := Group(self.site.scrub(label), description))
            for name in members:
                if name in self.runners and self._group_of.setdefault(name, group) is group:
                    group.members += [name] * (name not in group.members)
        return groups

    def _short(self, group: Group | None, name: str, label: str) -> str:
        """Within the group `hall`, the hall heating curve is just the heating curve."""
        if group is None or self._group_of.get(name.partition(".")[0]) is not group:
            return label
        short = re.sub(f"(^| of ){re.escape(group.label)} ", r"\1", label, count=1)
        return label if short.lower() in self._taken else short

    def _say_in(self, group: Group | None) -> Say:
        return Say(self._folder, self.labels, self.runners, lambda *named: term(self._short(group, *named)))

    def short_label(self, name: str) -> str:
        return self._short(self._group_of[name], name, self.label(name))

    def write(self) -> None:
        """Fill `rules`. Each block comes after those that it reads, so it knows which of them never change."""
        tick, folder = Tick(0.0, 0.0, self.site.start, self._folder.values), self._folder
        for name, runner in self.runners.items():
            if name in self.settings and not runner.enable:
                runner.run(tick)
                folder.settings.add(name)
            else:
                folder.fixed.update(self._unchanging(runner, tick))
            is_known = all(
                shown in folder.fixed or shown in folder.settings for shown, _, _ in runner.shown(tick.values)
            )
            if runner.block.drives or not is_known:
                self._add_rule(runner, tick)
        used = self._in_use()
        self.rules = {name: rule for name, rule in self.rules.items() if name in used}

    def _is_off(self, runner: Runner) -> bool:
        return runner.enable is not None and self.say.term(runner.enable).constant in (False,)

    def _unchanging(self, runner: Runner, tick: Tick) -> list[str]:
        """The block's value and those of its parts that never change. As in a scan, a settled block stays as it is."""
        has_constants = all(self.say.term(each).constant is not None for each in runner.inputs)
        if not (self._is_off(runner) or (runner.watch and has_constants and runner.name not in self.settings)):
            return []
        runner.run(tick)
        if runner.status == "disabled":  # its parts may still follow its inputs
            return [runner.name]
        has_settled = runner.status == "running" and runner.block.has_settled()
        return [name for name, _, _ in runner.shown(tick.values)] if has_settled else []

    def _add_rule(self, runner: Runner, tick: Tick) -> None:
        block, name, say = runner.block, runner.name, self._say_in(self._group_of[runner.name])
        if name in self.settings:
            text = f"An operator's setting, which is {self.settings[name].describe()}."
        else:
            text = block.give_rule(say)
        more = " ".join(self._enable_and_drives(runner, say))
        if (
            say.passed_on
            and say.passed_on.name
            and not (more or block.description or block.parts or block.sayings[True])
        ):
            self._folder.aliases[name] = say.passed_on
            runner.run(tick)  # it may pass a setting on
            return
        lead = f"{strong('Switched off on this site.')} " * self._is_off(runner) + f"{block.description}." * bool(
            block.description
        )
        text = stacked(text, more) if "\n" in text else f"{text} {more}".strip()
        meaning = " / ".join(f"“{words}”" for words in block.sayings.values() if words)
        text = self.about([name, *(other for each in runner.inputs for other in each.inputs)], text)
        self.rules[name] = Rule(name, self.short_label(name), meaning, stacked(lead.strip(), text))

    def _enable_and_drives(self, runner: Runner, say: Say) -> Iterator[str]:
        block, rules = runner.block, [drive.rules for drive in runner.block.drives]
        is_conditional = runner.enable is not None and say.term(runner.enable).constant is None
        if runner.enable and is_conditional:
            yield f"It works only while {say.when(runner.enable)}."
        if rules and not block.mode_settings:
            idle = {"released" if each.idle_is_safe else self.level(each.point.name, each.idle) for each in rules}
            rests = (is_conditional or self._is_off(runner)) and len(idle) == 1 and not block.sets_own_drives
            otherwise = f", which {'is' if len(rules) == 1 else 'are'} {idle.pop()} while it rests" * rests
            yield f"It drives {say.names(each.point.name for each in rules)}{otherwise}."

    def _in_use(self) -> set[str]:
        """The site's own blocks, and those of its groups that bear on an output, an alarm or a record."""
        program, own = self.program, set(self.groups[-1].members)
        conditions: list[Expression | None] = [alarm.when for alarm in program.alarms]
        conditions += [each for lock in program.interlocks for each in (lock.when, lock.release_when)]
        for output in program.outputs:
            conditions += [*output.requires, output.local, output.proof.when if output.proof else None]
        waiting = [name for each in conditions if each for name in names_in(self.say.term(each))]
        waiting += [used for fallback in self.site.inventory.fallbacks.values() for used in fallback.names()]
        for name, runner in self.runners.items():
            block = runner.block
            waiting += [name] * bool(name in own or block.drives or block.keeps_records or block.shows_plan)
        used: set[str] = set()
        for name in (each.partition(".")[0] for each in waiting):
            if name in self.runners and name not in used:
                used.add(name)
                waiting += (other for each in self.runners[name].inputs for other in names_in(self.say.term(each)))
        return used

    def in_words(self, text: str) -> str:
        """A group's sentence, with each expression in backticks put into words."""
        return re.sub("`([^`]+)`", self._worded, " ".join(text.split()))

    def _worded(self, found: re.Match[str]) -> str:
        try:
            expression = compile_formula(Formula(found[1]), self._scope)
        except ValueError:
            return found[1]
        if self.say.is_set(expression):
            return strong(self.say.number(expression))
        return self.say.when(expression) if expression.kind == FLAG else self.say.value(expression)
