"""Checks a run against the site's expectations, and writes the verdicts as JUnit XML."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from xml.etree import ElementTree

from controller.expressions.compiler import Expression
from controller.site.sections.expectations import Expectation
from drivers.emulator.emulator import Emulator
from plant_models.foundation.units import show_duration

_SLACK = 1e-6


@dataclass(frozen=True)
class Verdict:
    name: str
    passed: bool
    detail: str


class _Watch:
    """Follows one expectation through a run, until it is met or broken."""

    def __init__(self, expectation: Expectation) -> None:
        self._expectation = expectation
        self._began = None if isinstance(expectation.after, Expression) else expectation.after
        self._met_at: float | None = None
        self._verdict: Verdict | None = None

    def _decide(self, passed: bool, detail: str) -> None:
        self._verdict = Verdict(self._expectation.name, passed, detail)

    def look(self, emulator: Emulator) -> None:
        expected, now = self._expectation, emulator.elapsed
        if self._began is None and isinstance(expected.after, Expression) and expected.after.evaluate(emulator):
            self._began = now
        if self._verdict or self._began is None or now < self._began - _SLACK:
            return
        holds = expected.that.evaluate(emulator)
        if self._met_at is None and expected.within is not None:
            late = now > self._began + expected.within + _SLACK
            if late:
                found = "was first seen to hold too late" if holds else "does not hold"
                delay = show_duration(now - self._began)
                self._decide(False, f"{delay} after its start, {expected.that.explain(emulator)} {found}")
            if late or not holds:
                return
        self._met_at = now if self._met_at is None else self._met_at
        length = expected.lasting or (math.inf if expected.within is None else 0.0)
        if not holds and now < self._met_at + length - _SLACK:
            self._decide(False, f"{show_duration(now)} into the run, {expected.that.explain(emulator)} does not hold")
        elif now >= self._met_at + length - _SLACK:
            after = "held" if expected.within is None else f"true after {show_duration(self._met_at - self._began)}"
            self._decide(True, after + (f", for {show_duration(length)}" if length else ""))

    def verdict(self, finished: bool) -> Verdict:
        expected = self._expectation
        if self._verdict:
            return self._verdict
        if not finished:
            return Verdict(expected.name, False, "the run was stopped before its end")
        if self._met_at is not None and expected.within is None and expected.lasting is None:
            return Verdict(expected.name, True, "held to the end")
        if isinstance(expected.after, Expression) and self._began is None:
            return Verdict(expected.name, False, f"{expected.after.text} never came true, so it was never tested")
        return Verdict(expected.name, False, "the run ended before it was settled; lengthen `simulate.duration`")


class Witness:
    """Checks expectations on the emulator alone, so it can judge any controller. Call `look` in each step."""

    def __init__(self, expectations: Sequence[Expectation], emulator: Emulator) -> None:
        self._watches = [_Watch(expectation) for expectation in expectations]
        self._emulator = emulator

    def look(self) -> None:
        for watch in self._watches:
            watch.look(self._emulator)

    def verdicts(self, finished: bool = True) -> list[Verdict]:
        return [watch.verdict(finished) for watch in self._watches]


def junit(suites: Mapping[str, Sequence[Verdict]]) -> bytes:
    def counts(verdicts: Sequence[Verdict]) -> dict[str, str]:
        return {"tests": str(len(verdicts)), "failures": str(sum(not v.passed for v in verdicts)), "errors": "0"}

    def legal(text: str) -> str:
        return re.sub(r"[\x00-\x1f\ufffe\uffff]", " ", text)

    root = ElementTree.Element("testsuites", counts([verdict for verdicts in suites.values() for verdict in verdicts]))
    for name, verdicts in suites.items():
        suite = ElementTree.SubElement(root, "testsuite", counts(verdicts), name=legal(name))
        for verdict in verdicts:
            case = ElementTree.SubElement(suite, "testcase", classname=legal(name), name=legal(verdict.name))
            if not verdict.passed:
                ElementTree.SubElement(case, "failure", message=legal(verdict.detail))
    ElementTree.indent(root)
    text: bytes = ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)
    return text + b"\n"
