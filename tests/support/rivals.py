"""The controls that `predictive_heating` must beat on any plant, how their settings are chosen, and the verdicts.

Both rivals are PI loops on the room's temperature. Where the plant has a supply set-point, that follows a reset curve.
The clock rule also raises the room's set-point before the tariff's peak, and lowers it during the peak.

    pi, clock = rivals(building, lambda control: Score(...))  # run the plant under these `control:` blocks
    missed = misses(score, pi.score, clock.score)
"""

from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

FIRST_DAY, LAST_DAY = 11, 28
AS_COMFORTABLE = 5.0  # K h
MOST_DEARER, MOST_DISCOMFORT, MOST_TRAVEL = 0.02, 3.0, 2.0
SAVING_ON_CLOCK, SAVING_AT_FLAT_PRICE = 0.08, 0.05

TUNINGS = ((1, 3), (2, 8), (4, 24))  # band in K, integral time in h
MARGINS, MARGIN_STEP = (0.1, 0.3, 0.7), 0.3  # K
EARLY_STARTS = (2, 4, 24)  # h; the last never sets back
SLOPES = (0.8, 1.0, 1.25)
SHIFTS = ((1, 3, 0), (2, 6, 0), (0, 0, 1), (1, 3, 1), (1, 6, 1), (2, 3, 1))  # rise in K, its hours, drop in K


@dataclass(frozen=True)
class Building:
    """What the rivals know. Temperatures are in °C, and times are whole hours of the day.

    `zones` maps each room's sensor to the output that heats it. With None for that output, the room's loop trims the
    `supply` set-point. `curve` is a sound reset curve, as (outdoor, water) pairs. `occupied`, such as
    `{"mon-fri": (7, 18)}`, is when the rooms must be at `comfort`. At other times `set_back` will do.
    """

    zones: dict
    comfort: float = 20.0
    set_back: float | None = None
    occupied: dict | None = None
    supply: str | None = None
    curve: tuple = ()
    outdoor: str = "outdoor_temp"
    peak: tuple = (16, 21)
    cools: bool = False


@dataclass(frozen=True)
class Settings:
    """Differences are in K and times in h. `slope` scales the curve's distance from the room's temperature."""

    band: float
    integral_time: float
    margin: float
    early_start: int = 0
    slope: float = 1.0
    rise: float = 0
    rise_hours: int = 0
    drop: float = 0

    def with_margin(self, more):
        return replace(self, margin=max(round(self.margin + more, 2), MARGINS[0]))

    def __str__(self):
        words = [f"{self.band:g} K", f"{self.integral_time:g} h", f"margin {self.margin:g} K"]
        words += ["no set-back" if self.early_start >= 24 else f"{self.early_start} h early"] * bool(self.early_start)
        words += [f"slope {self.slope:g}"] * (self.slope != 1)
        words += [f"+{self.rise:g} K for {self.rise_hours} h"] * bool(self.rise)
        return ", ".join(words + [f"-{self.drop:g} K in the peak"] * bool(self.drop))


class Score(NamedTuple):
    """Over the days that count: the cost, the discomfort in K h, and the outputs' travel in whole ranges."""

    cost: float
    discomfort: float
    travel: float


class Tried(NamedTuple):
    settings: Settings
    score: Score


def _schedule(week, then, otherwise):
    hours = {days: f"{max(start, 0):02}:00-{end:02}:00" for days, (start, end) in week.items()}
    return {"type": "schedule", "week": hours, "then": then, "otherwise": otherwise}


def control(building, settings):
    """The `control:` blocks of a rival, by name."""
    sign, (peak, peak_end), room = -1 if building.cools else 1, building.peak, f"{building.comfort} degC"
    blocks = {"rival_bound": {"type": "value", "value": room}}
    if building.occupied and settings.early_start < 24:
        week = {days: (start - settings.early_start, end) for days, (start, end) in building.occupied.items()}
        blocks["rival_bound"] = _schedule(week, room, f"{building.set_back} degC")
    shifts = {"rival_rise": (settings.rise, peak - settings.rise_hours, peak)}
    shifts["rival_drop"] = (-settings.drop, peak, peak_end)
    for name, (kelvin, *hours) in shifts.items():
        if kelvin:
            blocks[name] = _schedule({"daily": hours}, f"{sign * kelvin} K", "0 K")
    target = " + ".join([*blocks, f"({sign * settings.margin} K)"])
    loop = {"type": "pi", "setpoint": target, "action": "cooling" if building.cools else "heating"}
    loop |= {"band": f"{settings.band} K", "integral_time": f"{settings.integral_time} h"}
    trims = []
    for number, (measured, drives) in enumerate(building.zones.items()):
        blocks[f"rival_{number}"] = loop | {"measured": measured} | ({"drives": drives} if drives else {})
        trims += [] if drives else [f"rival_{number}"]
    if building.supply:
        curve = [[f"{outdoor} degC", f"{water:.1f} degC"] for outdoor, water in building.curve]
        blocks["rival_outdoor"] = {"type": "filter", "input": building.outdoor, "time_constant": "2 h"}
        blocks["rival_curve"] = {"type": "reset_curve", "input": "rival_outdoor", "curve": curve}
        # A loop that trims the water gives the curve at half its range, and no heat at zero.
        slope = f"2 * max({', '.join(trims)}, 0 %)" if trims else settings.slope
        water = f"{room} + (rival_curve - {room}) * {slope}"
        blocks["rival_supply"] = {"type": "value", "value": water, "drives": building.supply}
    return blocks


def choose(tried):
    """The cheapest of those that are within 5 K h of the most comfortable."""
    least = min(each.score.discomfort for each in tried)
    return min((each for each in tried if each.score.discomfort <= least + AS_COMFORTABLE), key=lambda t: t.score.cost)


def rivals(building, run, has_peak=True):
    """The chosen PI and clock rule. `run` takes `control:` blocks and gives a `Score`. With no peak, both are the PI.

    The whole product of the settings would take too long. So the early start and the slope vary only on the best
    tuning, and the clock's shifts only on the best PI, which also counts as the rule that shifts nothing.
    """
    scores = {}

    def best_of(grid):
        scores.update({each: run(control(building, each)) for each in grid if each not in scores})
        return choose([Tried(each, scores[each]) for each in grid])

    def with_more_margin(grid):
        """Settings that are cheaper than the best, but less comfortable, get a second try."""
        best = best_of(grid).score
        return grid + [each.with_margin(MARGIN_STEP) for each in grid if scores[each].cost < best.cost]

    def best_with_less_margin(grid, step):
        """The best two may be more comfortable than they need to be."""
        first = best_of(grid).settings
        second = best_of([each for each in grid if each != first]).settings
        return best_of([*grid, first.with_margin(-step), second.with_margin(-step)])

    early_starts = EARLY_STARTS if building.occupied else (0,)
    slopes = SLOPES if building.supply and all(building.zones.values()) else (1.0,)
    tunings = [Settings(*tuning, margin, early_starts[-1]) for tuning, margin in product(TUNINGS, MARGINS)]
    tuned = best_of(tunings).settings
    varied = [replace(tuned, early_start=early, slope=slope) for early, slope in product(early_starts, slopes)]
    grid = tunings + with_more_margin(varied)
    pi = best_with_less_margin(grid, 0.2)
    if not has_peak:
        return pi, pi
    base = best_of(grid).settings
    shifted = [replace(base, rise=rise, rise_hours=hours, drop=drop) for rise, hours, drop in SHIFTS]
    return pi, best_with_less_margin([*with_more_margin([base, *shifted]), pi.settings], MARGIN_STEP)


def misses(score, pi, clock):
    """The ways in which this score is worse than it may be on any building."""
    limits = {
        "cost": score.cost <= (1 + MOST_DEARER) * pi.cost,
        "comfort": score.discomfort <= pi.discomfort + MOST_DISCOMFORT,
        "travel": score.travel <= MOST_TRAVEL * max(pi.travel, clock.travel),
    }
    return [name for name, is_kept in limits.items() if not is_kept]


def saves_enough(score, clock, has_peak=True):
    """The target for a heavy building with a heat pump. At a flat price, the clock rule is the PI."""
    return score.cost <= (1 - (SAVING_ON_CLOCK if has_peak else SAVING_AT_FLAT_PRICE)) * clock.cost
