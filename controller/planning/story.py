"""Tells a plan in a sentence: what comes next, when, and why."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Sequence
from itertools import groupby, islice
from statistics import fmean
from typing import Any

from controller.scan.reasons.labels import listed
from controller.scan.reasons.why import Why

_NOTABLE = 0.02  # two prices that differ by less than this share explain nothing
_EVEN = 0.05  # of the full output; heating that varies less counts as even


class Story:
    """The sentence for a plan, from now on, or from the next slot with `skip`.

    It names a cause only where the plan's own figures show one.
    """

    def __init__(self, plan: dict[str, Any], why: Why, price_words: tuple[str, str] | None, skip: bool = False) -> None:
        self._plan, self._why, self._words = plan, why, price_words
        count, present = len(plan["edges"]) - 1, max(bisect_right(plan["edges"], why.tick.utc) - 1, 0)
        self._slots = range(min(present + skip, count - 1), count)

    def of_a_store(self, lacking: Callable[[int], list[str]]) -> str:
        """`lacking` gives the sources that are not available in a slot."""
        net = [charge - draw for charge, draw in zip(self._plan["charge"], self._plan["draw"], strict=True)]
        busy = [slot for slot in self._slots if net[slot]]
        if not busy:
            return f"leaves the store alone until {self._at(-1)} at least, as using it would save nothing"
        first, then = self._next_two(busy, lambda slot: net[slot] > 0)
        if net[first[0]] < 0:
            dear = self._dearer(first, than=then or self._slots)
            cause = f", for the peak {self._span(dear)}" if dear else self._without(lacking(first[0]))
            recharge = f", then charges from {self._at(then[0])}" if then else ""
            return f"draws on the store {self._span(first)}{cause}{recharge}"
        sells = fmean(self._plan["electricity"][slot] for slot in first) < 0
        cause = self._cheap_or_dear(first, then or self._slots, only=1 if sells else -1)
        if not then:
            return f"charges {self._span(first)}{cause}, to keep the store filled"
        if not sells and (dear := self._dearer(then, than=first)):
            return f"charges {self._span(first)}{cause}, to cover the peak from {self._at(dear[0])}"
        start = next((slot for slot in then if lacking(slot)), then[0])
        need = f"the load from {self._at(start)}{self._without(lacking(start))}"
        return f"charges {self._span(first)}{cause}, to cover {need}"

    def of_a_building(self, shares: Sequence[float], cools: bool = False) -> str:
        """`shares` are the planned heat in each slot, as shares of the most."""
        ahead, (heat, heats) = shares[self._slots[0] :], ("cooling", "cools") if cools else ("heat", "heats")
        if max(ahead) - min(ahead) < _EVEN:
            doing = f"needs no {heat}" if max(ahead) < _EVEN else f"{heats} evenly"
            return f"{doing} until {self._at(-1)} at least"
        pauses = min(ahead) < _EVEN
        level = min(_EVEN, max(ahead) / 2) if pauses else fmean(ahead)
        start = next(slot for slot in self._slots if shares[slot] > level)
        first, then = self._next_two(range(start, self._slots.stop), lambda slot: shares[slot] > level)
        text = f"{heats}{'' if pauses else ' harder'} {self._span(first)}"
        if not (dear := self._dearer(then, than=first)):
            return f"{text}{self._cheap_or_dear(first, self._slots, only=-1)}, to keep the building comfortable"
        return f"{text}{self._cheap_or_dear(first, dear)}, to coast through the peak from {self._at(dear[0])}"

    @staticmethod
    def _next_two(slots: Sequence[int], kind: Callable[[int], bool]) -> tuple[list[int], list[int]]:
        """The first run of slots of one kind, and the run that follows it."""
        runs = [list(run) for _, run in islice(groupby(slots, kind), 2)]
        return runs[0], runs[1] if len(runs) > 1 else []

    def _at(self, edge: int) -> str:
        return self._why.clock(self._plan["edges"][edge])

    def _span(self, slots: list[int]) -> str:
        at_times = "at times " * (len(slots) <= slots[-1] - slots[0])
        has_begun = self._plan["edges"][slots[0]] <= self._why.tick.utc
        return at_times + ("until " if has_begun else f"{self._at(slots[0])} to ") + self._at(slots[-1] + 1)

    def _compare(self, slots: Sequence[int], others: Sequence[int]) -> int:
        """-1 if the price in `slots` is notably lower than in `others`, 1 if it is higher, and else 0."""
        if not (self._words and others):
            return 0
        own, other = (fmean(self._plan["price"][slot] for slot in each) for each in (slots, others))
        return 0 if abs(own - other) <= _NOTABLE * max(abs(own), abs(other)) else -1 if own < other else 1

    def _dearer(self, slots: Sequence[int], than: Sequence[int]) -> list[int]:
        """The peak among `slots`: those in the upper half of the way from the mean price in `than` to the highest."""
        prices = self._plan["price"]
        if not slots or self._compare([dearest := max(slots, key=prices.__getitem__)], than) < 1:
            return []
        middle = (fmean(prices[slot] for slot in than) + prices[dearest]) / 2
        return [slot for slot in slots if prices[slot] > middle]

    def _cheap_or_dear(self, slots: Sequence[int], others: Sequence[int], only: int | None = None) -> str:
        side = self._compare(slots, others)
        return f" while {self._words[side > 0]}" if self._words and side and only in (None, side) else ""

    @staticmethod
    def _without(sources: list[str]) -> str:
        return f", when {listed(sources)} may not run" if sources else ""
