"""Checks the shadow estimate's interval against the true saving: `python -m tests.support.shadow --help`.

One run stays in shadow mode, so its fallback loop heats the house. A second run of the same house and days follows the
plans. The true saving is the second's against the first, over the days that the estimate covers.
"""

from typing import NamedTuple

import numpy as np

from controller.planning.building.thermal.history import MOST_ROWS, ROWS_A_DAY
from tests.support import family
from tests.support.buildings import outcome


class Savings(NamedTuple):
    estimate: float
    doubt: float
    true: float

    @property
    def is_covered(self):
        return abs(self.estimate - self.true) <= self.doubt


def savings(changes):
    """None if the block gives no estimate."""
    run = family.simulation(changes | {"control.heating.shadow": True})
    watched, followed = outcome(run), outcome(family.simulation(changes))
    plan = next(each.block.plan for each in run.scan.program.runners if each.name == "heating")
    if not plan or plan["saving"] is None or followed.took_over is None:
        return None
    days = np.arange(len(watched.cost))
    counted = (days + 1 - max(followed.took_over, len(days) - MOST_ROWS / ROWS_A_DAY)).clip(0, 1)
    return Savings(plan["saving"], plan["saving_doubt"], 1 - followed.cost @ counted / (watched.cost @ counted))


def main():
    asking, covered = family.parser(__doc__), []
    asking.add_argument("--flat", action="store_true", help="a flat price, not the peak tariff")
    arguments = asking.parse_args()

    def cells(member):
        if (found := savings(member.changes | (family.FLAT if arguments.flat else {}))) is None:
            return dict.fromkeys([*Savings._fields, "covered"], "")
        covered.append(found.is_covered)
        shares = {name: f"{share:.1%}" for name, share in found._asdict().items()}
        return shares | {"covered": "yes" if found.is_covered else "no"}

    family.print_table(arguments, cells)
    if not arguments.csv:
        print(f"\nThe interval covers the true saving in {sum(covered)} of {len(covered)} runs with an estimate.")


if __name__ == "__main__":
    main()
