"""Judges `predictive_heating` against its rivals on the family of houses: `python -m tests.support.family --help`.

The rivals' runs are kept on disk, by their site file. Remove that folder after a change to the emulator or to `pi`.
"""

import argparse
import csv
import hashlib
import json
import sys
import tempfile
from pathlib import Path

from ruamel.yaml import YAML

from controller.simulation.simulate import Simulation
from tests.support import rivals
from tests.support.buildings import HEAVY, SITE, house, member, outcome, sound_curve, with_supply, with_valve

FLAT_PRICE = 0.2
FLAT = {"tariffs.electricity.price": f"{FLAT_PRICE} per kWh"}
CACHE = Path(tempfile.gettempdir()) / "stoker-family"
COUNTED = slice(rivals.FIRST_DAY - 1, rivals.LAST_DAY)


def simulation(changes):
    with tempfile.TemporaryDirectory() as folder:
        return Simulation(house(Path(folder), changes))


def totals(found):
    return [float(each[COUNTED].sum()) for each in (found.cost, found.electricity, found.discomfort, found.travel)]


def score(totals, is_flat=False):
    """A rival does not see the price, so one run of it serves both tariffs."""
    cost, electricity, *rest = totals
    return rivals.Score(FLAT_PRICE * electricity if is_flat else cost, *rest)


class Member:
    """One house in one wiring. `settings` are further changes, and those under `control.heating` spare the rivals."""

    def __init__(self, number, is_direct=False, settings=(), cache=None, has_valve=False):
        self.traits, changes = member(number, rivals.LAST_DAY)
        self.number, self.is_heavy, self._cache = number, float(self.traits[0]) >= HEAVY, cache
        self.changes = (changes if is_direct else (with_valve if has_valve else with_supply)(changes)) | dict(settings)
        self.building = rivals.Building(
            {"room_temp": "compressor" if is_direct else "valve" if has_valve else None},
            **({"set_back": 17.0, "occupied": {"daily": (6, 22)}} if self.traits[3] else {}),
            **({} if is_direct else {"supply": "supply_setpoint", "curve": sound_curve(changes)}),
        )

    def rival(self, control, is_flat=False):
        changes = {key: value for key, value in self.changes.items() if not key.startswith("control.heating.")}
        changes |= {"control.heating": None} | {f"control.{name}": block for name, block in control.items()}
        if self._cache is None:
            return score(totals(outcome(simulation(changes))), is_flat)
        file = self._cache / hashlib.sha256((SITE + json.dumps(changes)).encode()).hexdigest()[:24]
        if not file.exists():
            found = totals(outcome(simulation(changes)))
            self._cache.mkdir(parents=True, exist_ok=True)
            file.write_text(json.dumps(found), encoding="utf-8")
        return score(json.loads(file.read_text(encoding="utf-8")), is_flat)

    def rivals(self, is_flat=False):
        return rivals.rivals(self.building, lambda control: self.rival(control, is_flat), has_peak=not is_flat)

    def planned(self, is_flat=False):
        found = outcome(simulation(self.changes | (FLAT if is_flat else {})))
        return score(totals(found), is_flat), found


def judged(each, is_flat):
    (pi, clock), (own, found) = ([tried.score for tried in each.rivals(is_flat)], each.planned(is_flat))
    missed = rivals.misses(own, pi, clock)
    missed += ["saving"] * (each.is_heavy and not rivals.saves_enough(own, clock, not is_flat))
    return {
        "took over": "never" if found.took_over is None else f"{found.took_over:.1f}",
        "cost": f"{own.cost:.1f}",
        "on PI": f"{own.cost / pi.cost - 1:+.1%}",
        "on clock": f"{own.cost / clock.cost - 1:+.1%}",
        **{f"K h{whose}": f"{one.discomfort:.1f}" for whose, one in (("", own), (" PI", pi), (" clock", clock))},
        **{f"travel{whose}": f"{one.travel:.0f}" for whose, one in (("", own), (" PI", pi), (" clock", clock))},
        "missed": " ".join(missed),
    }


def chosen(each, is_flat):
    return {
        name: f"{settings}: {found.cost:.1f}, {found.discomfort:.1f} K h, travel {found.travel:.0f}"
        for name, (settings, found) in zip(("PI", "clock"), each.rivals(is_flat), strict=True)
    }


def parser(description):
    """The arguments that all commands on the family share."""
    arguments = argparse.ArgumentParser(description=description)
    arguments.add_argument("members", nargs="*", type=_numbers, default=[range(20)], help="such as 3 or 20-31")
    wiring = arguments.add_mutually_exclusive_group()
    wiring.add_argument("--direct", action="store_true", help="drive the compressor, not the supply set-point")
    wiring.add_argument("--valve", action="store_true", help="drive a valve as well, so the rivals keep to their curve")
    arguments.add_argument("--set", action="append", default=[], type=_setting, metavar="PATH=VALUE")
    arguments.add_argument("--csv", action="store_true", help="print CSV, not a Markdown table")
    return arguments


def _numbers(text):
    first, _, last = text.partition("-")
    return range(int(first), int(last or first) + 1)


def _setting(text):
    path, value = text.split("=", 1)
    return path, YAML(typ="safe").load(value)


def print_table(arguments, cells_of, cache=None):
    """Print a row for each member as soon as it is known."""
    for index, number in enumerate(number for numbers in arguments.members for number in numbers):
        each = Member(number, arguments.direct, arguments.set, cache, arguments.valve)
        row = dict(zip(("house", "MJ/K", "emitter", "sun", "set-back"), (number, *each.traits), strict=True))
        row |= cells_of(each)
        heading = [list(row)] + [["---"] * len(row)] * (not arguments.csv)
        for cells in [*(heading if index == 0 else []), row.values()]:
            if arguments.csv:
                csv.writer(sys.stdout).writerow(cells)
            else:
                print("| " + " | ".join(map(str, cells)).replace("%", " %") + " |")
        sys.stdout.flush()


def main():
    asking = parser(__doc__)
    asking.add_argument("--flat", action="store_true", help="a flat price, not the peak tariff")
    asking.add_argument("--rivals", action="store_true", help="only run the rivals, and show their chosen settings")
    asking.add_argument("--cache", type=Path, default=CACHE, help="the rivals' folder (default: %(default)s)")
    arguments = asking.parse_args()
    print_table(arguments, lambda each: (chosen if arguments.rivals else judged)(each, arguments.flat), arguments.cache)


if __name__ == "__main__":
    main()
