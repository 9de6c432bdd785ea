"""The `storage_dispatch` block."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from controller.expressions.compiler import Expression
from controller.expressions.syntax import Formula
from controller.planning import dispatch
from controller.planning.load_model import LoadRecord, Sample, predict_load
from controller.planning.predictive import Ahead, Plan, Predictive, PredictiveParams
from controller.planning.story import Story
from controller.scan.block import Drive, Say, Tick, Why, Wire
from controller.scan.reasons.labels import spaced
from controller.scan.reasons.say import all_of
from controller.scan.reasons.why import with_cause
from plant_models.foundation.arrays import Array
from plant_models.foundation.declarations import Declared, Mistake, written
from plant_models.foundation.quantities import Fraction
from plant_models.foundation.units import ELECTRICITY, ENERGY, FLAG, FRACTION, JOULES_PER_KWH, POWER, Kind

_HOURS_TO_LEARN = 24
_OFF_COURSE = 0.1  # of the capacity; a content this far from the plan calls for a new one
_PROMPTLY = 60.0
_SHORT = 0.1  # of the load in the horizon's first quarter; if more cannot be served, there is an alarm
_STORE = "the store"
_NONE = 1e-3  # of a source's output, or of the load; less than this counts as zero
_UNLIMITED = written("1e12 W")
_PARTS = {"charge": FLAG, "draw": FLAG, "charge_power": POWER, "draw_power": POWER, "expected_load": POWER}

Key = tuple[str, ...]


class SourceKeys(Declared):
    output: Formula
    """The source's full output of heat, or of cold."""
    uses: dict[str, Formula]
    """The power drawn from each carrier at full output. A carrier that it produces, as a CHP unit does, is negative."""
    uses_to_charge: dict[str, Formula] | None = None
    """Replaces `uses` while the source charges the store."""
    serves: Literal["both", "load", "store"] = "both"
    """Whether the source can serve the load directly, charge the store, or both."""
    available: Formula = written(True)
    """The condition under which the source may run, such as `not peak_hours`."""
    least: Fraction = 0.0
    """The lowest output at which the source can run, as a share. Above zero, planning is a mixed-integer problem."""


class StoreKeys(Declared):
    content: Formula
    """The useful heat, or cold, in the store now, such as the value of a `state_of_charge` block."""
    capacity: Formula
    """The content of the store when it is full."""
    loss_full: Formula = written("0 W")
    """The standing loss of the full store. It must be at least `loss_empty`."""
    loss_empty: Formula = written("0 W")
    """The standing loss of the empty store."""
    most_charge: Formula = _UNLIMITED
    """The highest power at which the store can be charged."""
    most_draw: Formula = _UNLIMITED
    """The highest power at which the store can be discharged."""
    uses_to_draw: dict[str, Formula] = Field(default_factory=dict)
    """The power drawn from each carrier, such as by a pump, while discharging at `most_draw`."""
    available: Formula = written(True)
    """The condition under which the store can be used."""
    reserve: Formula = written("0 J")
    """The content that the plan keeps in the store at all times, where it can."""
    end_content: Formula = written("0 J")
    """The content that the plan leaves in the store at the end of the horizon."""


class StorageDispatch(Predictive):
    """Plans when to charge and discharge a hot or cold store, from prices, the weather and a learnt load.

    The block's value is on while a plan is in force. Without one its parts are bad, so give a rule to fall back on:
    `if(plan, plan.charge, by_the_clock)`. For on/off equipment, the parts `charge` and `draw` keep the store's content
    as planned. For modulating equipment there are `charge_power`, `draw_power`, `expected_load`, and a part for each
    source, by name, with the share of its full output to run at. The plan sees future changes of any schedule in the
    block's expressions.
    """

    type_name = "storage_dispatch"
    saved = (*Predictive.saved, "samples")
    trouble_action = "Stoker follows the best plan that it has, or else the site's standby rule."

    class Params(PredictiveParams):
        store: StoreKeys
        """The store's content, size and limits."""
        sources: Annotated[dict[str, SourceKeys], Field(min_length=1, max_length=20)]
        """The boilers, heat pumps or chillers that make the heat or cold, by name."""
        load: Formula | None = None
        """The measured load, whichever source serves it. The block learns how it depends on weather and time of day."""
        expected_load: Formula | None = None
        """A first estimate of the load, which measurements correct. Without it there is no plan on the first day."""
        margin: Annotated[Fraction, Field(le=0.5)] = written("5 %")
        """Plan for this much more load than expected, since running out costs more than having some left."""

    def __init__(self, params: Params, wire: Wire) -> None:
        uses = [params.store.uses_to_draw, *(u for s in params.sources.values() for u in (s.uses, s.uses_to_charge))]
        super().__init__(params, wire, dict.fromkeys(carrier for each in uses for carrier in each or ()))
        self._params = params
        if odd := [name for name in params.sources if name in _PARTS or not name.isidentifier()]:
            raise Mistake(f"give it a name of letters, digits and _, other than {', '.join(_PARTS)}", "sources", odd[0])
        if params.store.uses_to_draw and "most_draw" not in params.store.model_fields_set:
            raise Mistake("this is the power at `most_draw`; give that too", "store", "uses_to_draw")
        if params.load is None and params.expected_load is None:
            raise Mistake("give the measured `load`, or an `expected_load`, or both")
        self.parts = _PARTS | dict.fromkeys(params.sources, FRACTION)
        self._ahead: dict[Key, Expression] = {}
        energies = dict.fromkeys(("content", "capacity", "reserve", "end_content"), ENERGY)
        self._wire_keys(params.store, energies, wire, "store")
        for name, source in params.sources.items():
            self._wire_keys(source, {}, wire, "sources", name)
        expected = self._ahead["expected",] = wire.expression(
            params.expected_load or Formula("0 W"), POWER, "expected_load"
        )
        load = wire.expression(params.load, POWER, "load") if params.load else expected
        self._inputs = [self._ahead["store", "content"], self._ahead["store", "capacity"], load, expected, self.outdoor]
        self._availability = {name: self._ahead["sources", name, "available"] for name in params.sources}
        self._availability[_STORE] = self._ahead["store", "available"]
        self._available: dict[str, bool] = {}
        self._record = LoadRecord()
        self._shown: dict[str, Any] = {}
        self._reached: tuple[float, bool] = (0.0, False)

    def _wire_keys(self, keys: Declared, kinds: dict[str, Kind], wire: Wire, *path: str) -> None:
        for key, given in keys:
            formulas = (
                {(key, carrier): f for carrier, f in given.items()} if isinstance(given, dict) else {(key,): given}
            )
            for place, formula in formulas.items():
                if isinstance(formula, Formula):
                    kind = FLAG if key == "available" else kinds.get(key, POWER)
                    self._ahead[*path, *place] = wire.expression(formula, kind, *path, *place)

    @property
    def samples(self) -> list[Sample]:
        return self._record.samples

    @samples.setter
    def samples(self, saved: list[Sample]) -> None:
        self._record.samples = saved

    @property
    def _knows_load(self) -> bool:
        return self._params.expected_load is not None or len(self._record.samples) >= _HOURS_TO_LEARN

    def step(self, tick: Tick) -> bool:
        inputs = [need.evaluate(tick.values) for need in self._inputs]
        if None in inputs:
            self.lose_sight([name for need in self._inputs for name in need.not_good(tick.values)] or ["an input"])
            return False
        content, capacity, load, expected, outdoor = inputs
        if self._params.load:
            self._record.add(tick.utc, tick.dt, max(load, 0.0), max(expected, 0.0), outdoor)
        if self.plan and self.plan["shares"].keys() != self._params.sources.keys():  # saved for other sources
            self.plan = None
        if not self.look(tick, outdoor, ready=self._knows_load) or self.plan is None or self.slot is None:
            return False
        self._available = {name: bool(need.evaluate(tick.values)) for name, need in self._availability.items()}
        if any(self.plan["available"][name][self.slot] != now for name, now in self._available.items()):
            self.plan_again(tick.now, _PROMPTLY)
        self._follow(self.plan, self.slot, content)
        ends = self.plan["content"][self.slot : self.slot + 2]
        if not min(ends) - _OFF_COURSE * capacity <= content <= max(ends) + _OFF_COURSE * capacity:
            self.plan_again(tick.now, self._params.slot)
        return True

    def _follow(self, plan: Plan, slot: int, content: float) -> None:
        """Set the parts. Charging or drawing for part of a slot goes on until the content planned for its end."""
        charge, draw, target = plan["charge"][slot], plan["draw"][slot], plan["content"][slot + 1]
        end = plan["edges"][slot + 1]
        reached = self._reached == (end, charge > draw) or (content >= target if charge > draw else content <= target)
        if reached:
            self._reached = end, charge > draw
        going_on = plan["throughout"][slot] or not reached
        # A source or store that has become unavailable stops at once, without waiting for the next plan.
        available = self._available
        shares = {name: share[slot] * available[name] for name, share in plan["shares"].items()}
        charge *= available[_STORE] and any(shares.values())
        draw *= available[_STORE]
        self._shown = shares | {
            "charge": charge > 0 and going_on,
            "draw": draw > 0 and going_on,
            "charge_power": charge,
            "draw_power": draw,
            "expected_load": plan["load"][slot],
        }

    def part(self, name: str, tick: Tick) -> Any:
        return None if self.plan is None or self.slot is None else self._shown[name]

    def prepare(self) -> Callable[[Ahead], Plan] | None:
        return partial(self._solve, self.samples if self._params.load else []) if self._knows_load else None

    def _solve(self, samples: Sequence[Sample], ahead: Ahead) -> Plan:
        seen = self.foreseen(ahead, self._ahead)
        load = predict_load(samples, ahead.middles, ahead.outdoor, seen["expected",], self.zone)
        sources = [self._source(name, seen, ahead) for name in self._params.sources]
        in_service, most_draw = seen["store", "available"], np.maximum(seen["store", "most_draw"], 0.0)
        store = dispatch.Store(
            content=max(self._inputs[0].evaluate(ahead.present), 0.0),
            capacity=np.maximum(seen["store", "capacity"], 0.0),
            reserve=seen["store", "reserve"],
            end_content=float(seen["store", "end_content"][-1]),
            loss_empty=seen["store", "loss_empty"],
            loss_full=seen["store", "loss_full"],
            most_charge=np.maximum(seen["store", "most_charge"], 0.0) * in_service,
            drawing=_way(most_draw, in_service, ("store", "uses_to_draw"), seen, ahead),
        )
        found = dispatch.dispatch(ahead.seconds, load * (1 + self._params.margin), sources, store, ahead.demand)

        outputs = np.maximum([source.output for source in sources], 1.0)
        shares = np.minimum((found.direct + found.charging) / outputs, 1.0).round(6)
        charging = found.charging * (found.charging > _NONE * outputs)
        drawing = found.drawing * (found.drawing > _NONE * load.max())
        flat_out = ((shares > 1 - _NONE) | (charging == 0)).all(axis=0)
        short = float(found.unmet @ ahead.seconds)
        soon = ahead.seconds * (ahead.edges[:-1] < ahead.edges[0] + self._params.horizon / 4)
        shortfall = f"{ENERGY.show(short)} of the load cannot be served"
        available = {name: seen["sources", name, "available"] for name in self._params.sources} | {_STORE: in_service}
        return {
            "load": load,
            "charge": charging.sum(axis=0),
            "draw": drawing,
            "throughout": np.where(charging.sum(axis=0) > drawing, flat_out, found.direct.sum(axis=0) <= _NONE * load),
            "content": np.append(store.content, found.content),
            "electricity": found.electricity,
            "shares": dict(zip(self._params.sources, shares.tolist(), strict=True)),
            "available": {name: (flags > 0).tolist() for name, flags in available.items()},
            "notes": [shortfall] if short > 60 * load.max() else [],
            "trouble": shortfall if found.unmet @ soon > _SHORT * (load @ soon) + 1 else None,
        }

    def _source(self, name: str, seen: dict[Key, Array], ahead: Ahead) -> dispatch.Source:
        keys, available = self._params.sources[name], seen["sources", name, "available"]
        output = np.maximum(seen["sources", name, "output"], 0.0)
        to_charge = "uses" if keys.uses_to_charge is None else "uses_to_charge"
        direct = _way(output, available * (keys.serves != "store"), ("sources", name, "uses"), seen, ahead)
        charging = _way(output, available * (keys.serves != "load"), ("sources", name, to_charge), seen, ahead)
        return dispatch.Source(output, direct, charging, keys.least)

    def chart(self) -> list[dict[str, Any]]:
        if (plan := self.plan) is None:
            return []
        powers = {name: [watts / 1000 for watts in plan[name]] for name in ("load", "charge", "draw")}
        content = [joules / JOULES_PER_KWH for joules in plan["content"]]
        return [
            self.price_panel(plan),
            {"unit": "kW", "series": powers},
            {"unit": "kWh", "series": {"content": content}},
        ]

    def give_rule(self, say: Say) -> str:
        sources = all_of(map(spaced, self._params.sources))
        return (
            f"{self._aim_in_words(say)} It chooses when to charge the store, when to draw from it, and how to run "
            f"{sources}. The store holds {say.value(self._ahead['store', 'content'])}. On while a plan is in force."
        )

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        if (plan := self.plan) is None:
            learning = f"it is learning the load, and has {len(self.samples)} of {_HOURS_TO_LEARN} hours"
            cause = self.trouble or ("the first plan is being made" if self._knows_load else learning)
            return with_cause("has no plan", why.labels.reword(cause.removeprefix("it has no plan, because ")))
        why.rests_on(*self._inputs)
        is_done = self.slot is not None and not (self._shown["charge"] or self._shown["draw"])  # with this slot, early
        story = Story(plan, why, self.price_words, skip=is_done).of_a_store(self._lacking)
        return "; ".join([story, *plan["notes"]]) if why.is_top else story

    def _lacking(self, slot: int) -> list[str]:
        """The sources that the plan may not use in a slot."""
        flags = self.plan["available"] if self.plan else {}
        return [spaced(name) for name in self._params.sources if name in flags and not flags[name][slot]]


def _way(output: Array, allowed: Array, uses: Key, seen: dict[Key, Array], ahead: Ahead) -> dispatch.Way:
    per_joule = {key[-1]: power / np.maximum(output, 1e-9) for key, power in seen.items() if key[:-1] == uses}
    usable, nothing = (output > 0) * allowed, np.zeros(len(output))
    cost = sum((ahead.weights[carrier] * share for carrier, share in per_joule.items()), nothing)
    return dispatch.Way(output * usable, cost * usable, per_joule.get(ELECTRICITY, nothing) * usable)
