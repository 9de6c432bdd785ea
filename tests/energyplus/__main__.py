"""Prints the table of docs/validation/energyplus.md."""

import argparse
from pathlib import Path

from tests.energyplus import judge, sites
from tests.energyplus.buildings import BUILDINGS
from tests.support.rivals import FIRST_DAY, LAST_DAY, misses, saves_enough

COLUMNS = ("building", "price", "control", "cost", "against PI", "K·h", "travel", "notes")


def _arguments():
    parser = argparse.ArgumentParser("python -m tests.energyplus", description=__doc__)
    parser.add_argument("which", nargs="+", choices=["tuning", "held-out", *BUILDINGS], help="a half, or buildings")
    parser.add_argument("--price", choices=["peak", "flat"], help="only this tariff")
    parser.add_argument("--rivals", action="store_true", help="only the rivals")
    parser.add_argument("--csv", type=Path, metavar="FOLDER", help="write the series of the block, or of the --rivals")
    parser.add_argument("--set", action="append", default=[], metavar="PATH=VALUE", help="change the block's site")
    return parser.parse_args()


def _row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def _verdict(building, table, score, pi, clock, has_peak):
    missed = misses(score, pi, clock)
    if building.is_heavy and not building.has_boiler and not saves_enough(score, clock, has_peak):
        missed.append("saving")
    planned = (table["heating"].iloc[len(table) * (FIRST_DAY - 1) // LAST_DAY :] == "predictive").mean()
    notes = [f"{100 * (score.cost / clock.cost - 1):+.1f} % against the clock"] * has_peak
    notes += [f"all zones on plans {100 * planned:.0f} % of the time"]
    return "; ".join([*notes, f"**misses {', '.join(missed)}**" if missed else "meets its targets"])


def _judge(building, price, arguments):
    has_peak, share = price == "peak", judge.sound_curve(building)
    pi, clock = judge.chosen_rivals(building, has_peak)

    def show(name, score, notes):
        cost = f"{score.cost:.0f}", f"{100 * (score.cost / pi.score.cost - 1):+.1f} %"
        _row(building.name, price, name, *cost, f"{score.discomfort:.1f}", f"{score.travel:.0f}", notes)

    def save(name, table):
        arguments.csv.mkdir(parents=True, exist_ok=True)
        table.round(3).to_csv(arguments.csv / f"{building.name}-{price}-{name}.csv")

    for name, rival in [("PI", pi), ("clock", clock)][: 1 + has_peak]:
        show(name, rival.score, f"curve {share:g}, {rival.settings}")
        if arguments.rivals and arguments.csv:
            save(name, judge.run(building, judge.rival_control(building, share, rival.settings)))
    if not arguments.rivals:
        table = judge.run(building, sites.predictive(building), has_peak=has_peak, settings=arguments.set)
        score = judge.score(judge.figures(building, table), has_peak)
        show("block", score, _verdict(building, table, score, pi.score, clock.score, has_peak))
        if arguments.csv:
            save("block", table)


def main():
    arguments = _arguments()
    _row(*COLUMNS)
    print("|---" * len(COLUMNS) + "|")
    for building in BUILDINGS.values():
        if {building.name, building.half} & set(arguments.which):
            for price in [arguments.price] if arguments.price else ["peak", "flat"]:
                _judge(building, price, arguments)


if __name__ == "__main__":
    main()
