"""Energy, cost and CO₂ of a running site, counted from its points."""

from __future__ import annotations

from datetime import datetime, tzinfo
from typing import Any

from controller.expressions.compiler import Expression
from controller.scan.block import Tick
from controller.scan.counter import MOST_ENERGY, MOST_POWER, Counter, Dial, show_count
from controller.scan.wire import Rate
from plant_models.foundation.quantities import DAY
from plant_models.foundation.units import EXPORT

_FOR_LEDGER = ("key", "taken_back", "corrected", "booked_at")
_SAVED = ("total", "today", "metered", "day", "last_count", "clocks", "fork_rates", "sold", *_FOR_LEDGER)
_CLOCK_WAS_SET = 1e9


def _is_sound(amounts: list[float]) -> bool:
    """False for amounts that a reading such as 3e38 has spoilt, which an earlier release may have saved."""
    return all(abs(amount) < MOST_ENERGY for amount in amounts)


def metered_in(state: dict[str, Any]) -> list[float]:
    """`Meter.metered` from a meter's saved state. If that is spoilt, it starts again from zero."""
    amounts: list[float] = state.get("metered") or state.get("total", [])
    return amounts if amounts and _is_sound(amounts) else [0.0] * 3


class Meter:
    """One meter. `total` and `today` are each [joules, cost, kg of CO₂]. Cost and CO₂ stay zero without a tariff.

    `metered` is the total without corrections, so its energy never falls. `added` is the latest scan's energy.
    `taken_back` is the part of `metered` that a counter's return from a jump has undone, and `corrected` adds
    up the corrections of `today`. What is `sold` earns its price, as a negative cost. The `key` stays the same
    when the meter is renamed.

    The latest reading `is_trusted` if it was counted. `added` `is_measured` if it is the energy of just that scan's
    `dt`, and not what a counter has caught up on after a gap.
    """

    def __init__(
        self,
        name: str,
        carrier: str,
        source: Expression,
        counts: bool,
        rates: list[Rate | None],
        zone: tzinfo,
        dial: Dial | None = None,
    ) -> None:
        self.name = name
        self.carrier, self.sold = carrier, carrier == EXPORT
        self.has_price, self.has_co2 = (rate is not None for rate in rates)
        self.total, self.today, self.metered = [0.0] * 3, [0.0] * 3, [0.0] * 3
        self.taken_back, self.corrected = [0.0] * 3, [0.0] * 3
        self.booked_at = 0.0  # when energy was last added
        self.demand_cost, self.demand_at = 0.0, 0.0  # the part of `metered` for peaks, and the time of the last peak
        self.bought, self.part_of, self.label = False, "", ""
        self.is_trusted = self.is_measured = self.has_jumped = False
        self.day = self.key = ""
        self.added = 0.0
        self.power: float | None = None
        self._dial = dial or Dial()
        self.counter = Counter(self._dial) if counts else None
        self.clocks: list[float] = []  # the scan's clock and UTC, at the counter's last change
        self.fork_rates: list[Any] = ["", 0.0, 0.0]  # the day and the rates of the counter's last jump
        self._source, self._rates, self._zone = source, rates, zone
        self._lowest = -MOST_ENERGY if counts else -MOST_POWER
        self._highest = MOST_ENERGY if counts else self._dial.max_power or MOST_POWER
        self._refused: float | None = None
        self._quarter = -1.0
        self._resuming = False

    @property
    def last_count(self) -> float | None:
        return self.counter.last if self.counter else None

    @property
    def problem(self) -> str | None:
        """Why the present reading is not counted, or what is wrong with the total."""
        counter = self.counter
        if self._refused is not None:
            shown = show_count(self._refused) if counter else f"{self._refused / 1000:,.6g} kW"
            return f"its reading of {shown} is not plausible, and is not counted"
        if counter and counter.doubt and counter.last is not None:
            went = f"its counter went from {show_count(counter.last)} to {show_count(counter.doubt.reading)}"
            if counter.held:
                return f"{went}; {show_count(counter.held)} are held back until it goes on from there"
            return f"{went}; nothing is counted until it returns or goes on from there"
        return None if _is_sound(self.total) else "a false reading has spoilt its total; correct it"

    def take_news(self) -> str:
        """A line for the log, once, if the counter has been reset or replaced, or a jump was counted or undone."""
        if not (self.counter and self.counter.news):
            return ""
        news, self.counter.news = self.counter.news, ""
        return f"the counter of {self.name} {news}"

    def today_at(self, utc: float) -> list[float]:
        """`today`, which starts from zero if this is another day."""
        if utc // 900 != self._quarter:  # every zone's midnight falls on a quarter of an hour
            self._quarter, self.key = utc // 900, self.key or f"{self.name} {utc:.3f}"
            if (day := datetime.fromtimestamp(utc, self._zone).date().isoformat()) != self.day:
                self.day, self.today = day, [0.0] * 3
        return self.today

    def power_in(self, tick: Tick) -> float | None:
        """The reading of a meter with no counter, if that is plausible."""
        value = self._source.evaluate(tick.values)
        return value if value is not None and self._lowest <= value <= self._highest else None

    def update(self, tick: Tick) -> None:
        self.today_at(tick.utc)
        value, self._refused = self._source.evaluate(tick.values), None
        if value is not None and not self._lowest <= value <= self._highest:
            value, self._refused = None, value
        if self.counter:
            joules = 0.0 if value is None else self._count(self.counter, value, tick)
            self.is_trusted = value is not None and not self.counter.doubt
            self.is_measured = self.is_trusted and self.counter.delay <= tick.dt + 1e-6
        else:
            self.is_trusted = self.is_measured = value is not None
            self.power, joules = value, max(value or 0.0, 0.0) * tick.dt
        self.added = max(joules, 0.0)
        if joules > 0:
            self._book([joules * rate for rate in self._per_joule(tick.utc)])
            self.booked_at = tick.utc
        elif joules < 0:
            day, *rates = self.fork_rates
            amounts = [joules * rate for rate in (1.0, *rates)]
            self.total, self.taken_back = _plus(self.total, amounts), _plus(self.taken_back, amounts)
            self.today = _plus(self.today, amounts) if day == self.day else self.today

    def _per_joule(self, utc: float) -> list[float]:
        price, co2 = ((rate(utc) if rate else None) or 0.0 for rate in self._rates)
        return [1.0, -price if self.sold else price, co2]

    def _book(self, amounts: list[float]) -> None:
        self.total, self.today, self.metered = (_plus(each, amounts) for each in (self.total, self.today, self.metered))

    def _count(self, counter: Counter, value: float, tick: Tick) -> float:
        if self._resuming:  # the scan's clock misses the time for which the machine was off
            self._resuming = False
            now, utc = self.clocks or (tick.now, tick.utc - DAY)
            missed = max(tick.utc - utc - (tick.now - now), 0.0) if utc > _CLOCK_WAS_SET else 0.0
            counter.since = (counter.since if self.clocks else now) - missed
            self.clocks = [tick.now, tick.utc]
        last, fork = counter.last, counter.fork
        joules = counter.read(value, tick.now)
        if counter.last != last:
            self.clocks = [tick.now, tick.utc]
        self.has_jumped = counter.fork is not None and counter.fork is not fork
        if self.has_jumped:
            self.fork_rates = [self.day, *self._per_joule(tick.utc)[1:]]
        return joules

    def correct(
        self, utc: float, total: float | None, today: float | None, cost: float | None, co2: float | None
    ) -> str:
        """Set the amounts that are given, and return a line for the log. Raises `ValueError`.

        A change of today's energy changes the total by as much. Cost and CO₂ keep their ratio to the energy.
        """
        if total is None and not _is_sound(self.total):
            raise ValueError("total: a false reading has spoilt it, so give the right total too")
        if total is not None and today is not None and today > total:
            raise ValueError("today: this is more than the total; give a smaller value")
        for key, value, has in (("cost", cost, self.has_price), ("co2_kg", co2, self.has_co2)):
            if value is not None and not has:
                raise ValueError(f"{key}: `tariffs` gives none for this meter's carrier; leave it out")
        if self.sold and cost is not None and cost > 0 >= self.total[1]:
            raise ValueError(f"cost: what export earns is a negative cost; give {-cost:.10g}")

        def scaled(amounts: list[float], joules: float) -> list[float]:
            is_usable = _is_sound(amounts) and amounts[0] > 0
            rates = [amount / amounts[0] for amount in amounts] if is_usable else self._per_joule(utc)
            return amounts if joules == amounts[0] else [joules * rate for rate in rates]

        before, held = (self.total, self.today), self.counter.held if self.counter else 0.0
        if today is not None:
            self.today = scaled(self.today, today)
            self.total = _plus(self.total, [new - old for new, old in zip(self.today, before[1], strict=True)])
        if total is not None:
            self.total = scaled(self.total if _is_sound(before[0]) else before[0], total)
            self.today = scaled(self.today, min(self.today[0], total) if _is_sound(self.today) else 0.0)
        self.total = [old if new is None else new for old, new in zip(self.total, (None, cost, co2), strict=True)]
        if _is_sound(before[1]):
            change = [new - old for new, old in zip(self.today, before[1], strict=True)]
            self.corrected = _plus(self.corrected, change)
        if self.counter:
            self.counter.settle()
        changes = [f"total from {show_count(before[0][0])} to {show_count(self.total[0])}"]
        changes += [f"today from {show_count(before[1][0])} to {show_count(self.today[0])}"] * (before[1] != self.today)
        for what, old, new in zip(("cost", "kg of CO₂"), before[0][1:], self.total[1:], strict=True):
            changes += [f"{what} from {round(old, 2):,.10g} to {round(new, 2):,.10g}"] * (old != new)
        changes += [f"{show_count(held)} that were held back are dropped"] * bool(held)
        return f"meter {self.name} corrected: {'; '.join(changes)}"

    def snapshot(self) -> dict[str, Any]:
        source = {"source": self._source.text, "resolution": self._dial.resolution}
        return (
            {name: getattr(self, name) for name in _SAVED}
            | source
            | {"counter": self.counter and self.counter.snapshot()}
        )

    def restore(self, state: dict[str, Any]) -> None:
        self.total, self.today, self.day = state["total"], state["today"], state["day"]
        self.metered, self.fork_rates = metered_in(state), state.get("fork_rates", self.fork_rates)
        for name in state.keys() & _FOR_LEDGER:
            setattr(self, name, state[name])
        if self.sold and "sold" not in state:  # an earlier release counted the earnings as a cost
            saved = self.total, self.today, self.metered, self.fork_rates
            self.total, self.today, self.metered, self.fork_rates = ([a, 0.0 - cost, b] for a, cost, b in saved)
        is_same = state["source"] == self._source.text and state.get("resolution") in (None, self._dial.resolution)
        if self.counter and is_same and state["last_count"] is not None and _is_sound([state["last_count"]]):
            self.counter.last, self.clocks, self._resuming = state["last_count"], state.get("clocks", []), True
            if state.get("counter"):
                self.counter.restore(state["counter"])


def _plus(amounts: list[float], more: list[float]) -> list[float]:
    return [a + b for a, b in zip(amounts, more, strict=True)]
