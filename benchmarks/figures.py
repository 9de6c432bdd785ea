"""The ledger of the school: its cost in each scan, its size after a year, and the time that queries take.

Two simulated winter days are booked again and again, since each day is stored by itself.
"""

from __future__ import annotations

import tempfile
import time
from pathlib import Path

import numpy as np

from controller.history.booking import Booker
from controller.history.figures import By, open_ledger, read_figures
from controller.history.ledger import LedgerFile, ledger_path
from controller.history.tally import OF_A_METER, TIMES, Tally
from controller.simulation.simulate import Simulation
from controller.site.load import load_site
from plant_models.foundation.quantities import DAY


def main() -> None:
    site = load_site("school")
    run, rows = Simulation(site), []
    run.scan.meters = run.scan.program.meters
    run.step()
    tally = Tally(site, run.scan.program)
    for _ in range(round(2 * DAY / run.step_length)):
        run.step()
        rows.append(tally.row(run.scan.tick))
    began = time.process_time()
    for _ in range(10_000):
        tally.row(run.scan.tick)
    print(f"{len(tally.plan.things)} things; {(time.process_time() - began) * 100:.1f} µs in each scan")

    with tempfile.TemporaryDirectory() as folder:
        history = Path(folder) / "history-live.db"
        file, booker, table = LedgerFile(ledger_path(history)), Booker(), np.array(rows, float)
        sums = [TIMES + meter * OF_A_METER + place for meter in range(len(tally.plan.meters)) for place in range(3)]
        for _ in range(365):
            with file.opened() as ledger:
                file.unsaved |= booker.book(ledger, tally.plan, table, True)
            file.save()
            table[:, :2] += 2 * DAY
            table[:, sums] += table[-1, sums] - table[0, sums]
        began = time.process_time()
        for first in range(0, 1200, 60):
            with file.opened() as ledger:
                file.unsaved |= booker.book(ledger, tally.plan, table[first : first + 60], True)
            file.save()
        print(f"{(time.process_time() - began) * 50:.1f} ms to book and save 60 scans")
        file.close()
        print(f"{file.path.stat().st_size / 2e6:.1f} MB a year")
        queries: tuple[tuple[By, int], ...] = (("day", 31), ("month", 365), ("day", 365), ("year", 730))
        with open_ledger(history) as ledger:
            for by, days in queries:
                began = time.process_time()
                read_figures(ledger, by, ledger.index.until - days * DAY)
                print(f"{days} days by {by}, with the year before: {time.process_time() - began:.2f} s")


if __name__ == "__main__":
    main()
