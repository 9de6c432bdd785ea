"""The `trim_and_respond` block."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from controller.expressions.syntax import Formula
from controller.scan.block import Block, BlockParams, Drive, Say, Tick, Why, Wire
from controller.scan.reasons.labels import listed, spaced
from plant_models.foundation.declarations import Mistake, written
from plant_models.foundation.quantities import Period
from plant_models.foundation.units import FLAG


class TrimAndRespond(Block):
    """Resets a supply set-point by the zones' requests: trim and respond, after ASHRAE Guideline 36.

    For heating, the set-point starts at the top of its range, falls in each period without requests, and rises with
    them. For cooling it is the other way round. A zone is a rogue if it still asks after the set-point has been at its
    starting end for `rogue_after`, while fewer than half the zones ask. A rogue raises an alarm, and is ignored until
    it stops asking or `rogue_for` is over. A request with a bad reading counts as no request. If all are bad, the
    block's value is bad.
    """

    type_name = "trim_and_respond"
    saved = ("setpoint", "elapsed", "unmet_since", "rogues")
    trouble_action = "The other zones decide the set-point."
    trouble_advice = "Look for an open window, a stuck valve or a wrong sensor in that zone."

    class Params(BlockParams):
        requests: Annotated[dict[str, Formula], Field(min_length=1)]
        """For each zone, the condition under which it asks for more, such as `valve > 90 %`."""
        range: tuple[Formula, Formula]
        """The lowest and highest set-point."""
        trim: Formula
        """How far the set-point moves to save energy, in each period without requests."""
        respond: Formula
        """How far the set-point moves the other way in a period, for each request."""
        max_response: Formula | None = None
        """The largest response in one period. By default, three times `respond`."""
        every: Period = written("10 min")
        """The time between two changes of the set-point."""
        ignore: Annotated[int, Field(ge=0)] = 0
        """The number of requests to ignore. Only those beyond it move the set-point."""
        action: Literal["heating", "cooling"] = "heating"
        """With `heating`, requests raise the set-point. With `cooling`, they lower it."""
        rogue_after: Period = written("2 h")
        """How long a zone may hold the set-point at the end of its range before it counts as a rogue."""
        rogue_for: Period = written("24 h")
        """The longest time for which a rogue zone is ignored."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        self._params = params
        low, high = wire.results([(end, ("range", i)) for i, end in enumerate(params.range)])
        self.kind, change = high.kind, high.kind.difference
        if self.kind.form != "number" or (None not in (low.constant, high.constant) and low.constant >= high.constant):
            raise Mistake("give two numbers, the lower first", "range")
        self.needs = [
            low,
            high,
            wire.positive(params.trim, change, "trim"),
            wire.positive(params.respond, change, "respond"),
        ]
        if params.max_response:
            self.needs.append(wire.positive(params.max_response, change, "max_response"))
        self._requests = {name: wire.expression(when, FLAG, "requests", name) for name, when in params.requests.items()}
        self._sign = 1.0 if params.action == "heating" else -1.0
        self._asking: list[str] = []
        self.setpoint: float | None = None
        self.elapsed = 0.0
        self.unmet_since: dict[str, float] = {}
        self.rogues: dict[str, float] = {}

    def step(self, tick: Tick, low: float, high: float, trim: float, respond: float, most: float = 0.0) -> float | None:
        params, generous = self._params, high if self._sign > 0 else low
        answers = {name: request.evaluate(tick.values) for name, request in self._requests.items()}
        self.blind_on = list(self._requests.values()) if all(answer is None for answer in answers.values()) else ()
        if self.blind_on:
            return None
        setpoint = generous if self.setpoint is None else self.setpoint
        asking = [name for name, asks in answers.items() if asks]
        self._find_rogues(tick.now, asking, at_end=self._sign * (setpoint - generous) >= 0)
        periods, self.elapsed = divmod(self.elapsed + tick.dt + 1e-9, params.every)
        counted = len(self._asking) - params.ignore
        change = min(respond * counted, most or 3 * respond) if counted > 0 else -trim
        self.setpoint = min(max(setpoint + self._sign * change * periods, low), high)
        return self.setpoint

    def _find_rogues(self, now: float, asking: list[str], at_end: bool) -> None:
        params = self._params
        rogues = {name: at for name, at in self.rogues.items() if name in asking and now - at < params.rogue_for}
        few_ask = 2 * len(asking) < len(self._requests)
        suspects = [name for name in asking if name not in rogues] if at_end and few_ask else []
        self.unmet_since = {name: self.unmet_since.get(name, now) for name in suspects}
        self.rogues = rogues | {name: now for name, at in self.unmet_since.items() if now - at >= params.rogue_after}
        self._asking = [name for name in asking if name not in self.rogues]
        self.trouble = (
            f"it ignores {spaced(listed(list(self.rogues)))}, which no set-point satisfies" if self.rogues else None
        )

    def rest(self) -> None:
        self.setpoint, self.unmet_since, self.rogues, self.trouble = None, {}, {}, None

    def give_rule(self, say: Say) -> str:
        params, (low, high, trim, respond) = self._params, map(say.value, self.needs[:4])
        saves, gives = ("falls", "rises") if self._sign > 0 else ("rises", "falls")
        beyond = f" beyond the first {params.ignore}" * bool(params.ignore)
        lead = (
            f"A set-point from {low} to {high}. Every {say.time(params.every)} it {saves} by {trim} if no zone asks "
            f"for more, and {gives} by {respond} for each that does{beyond}."
        )
        return say.lines(lead, (f"{spaced(name)} asks while {say.when(when)}" for name, when in self._requests.items()))

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        if self.blind_on:
            return "none of its requests is good"
        why.rests_on(*(self._requests[name] for name in self._asking))
        asks = (
            f"{spaced(why.called(self._asking))} ask{'s' * (len(self._asking) == 1)}"
            if self._asking
            else "no zone asks"
        )
        responds = len(self._asking) > self._params.ignore
        way = "rises" if responds == (self._sign > 0) else "falls"
        return f"{'only ' * bool(self._asking and not responds)}{asks} for more, so it {way} as far as its range allows"
