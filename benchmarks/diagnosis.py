"""`stoker diagnose` on one-minute data with 50 columns: a quarter of a year, half of one, and a year. Linux only.

The log is of twelve zones on a boiler, with noise on every reading and two faults that must be found.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.reporting import report

ZONES, ROWS_IN_A_DAY = 12, 1440
FAULTS = {("stuck_sensor", "Zone 1 temp [degC]"), ("hunting", "Zone 2 valve [%]")}


def _day(day: int, days: int) -> dict[str, np.ndarray]:
    random, minutes = np.random.default_rng(day), day * ROWS_IN_A_DAY + np.arange(ROWS_IN_A_DAY)

    def wave(period_in_days: float, phase: float = 0.0) -> np.ndarray:
        return np.asarray(np.cos(2 * np.pi * (minutes / ROWS_IN_A_DAY / period_in_days - phase)))

    def noisy(values: np.ndarray | float, size: float = 0.1) -> np.ndarray:
        return values + random.normal(0, size, ROWS_IN_A_DAY)

    outdoor = 8 - 9 * wave(365) + 4 * wave(1, 0.625) + 3 * wave(9)
    load = np.clip((20 - outdoor) / 35, 0.05, 1)
    columns = {
        "Outdoor temp [degC]": noisy(outdoor),
        "Supply temp [degC]": noisy(30 + 35 * load),
        "Supply set-point [degC]": 30 + 35 * load,
        "Return temp [degC]": noisy(27 + 20 * load),
        "Burner [%]": noisy(100 * load, 0.5),
        "Flow [m3/h]": noisy(2 + 5 * load),
        "Pump command": np.ones(ROWS_IN_A_DAY),
        "Pump status": np.ones(ROWS_IN_A_DAY),
        "Pressure [kPa]": noisy(150.0, 1),
        "Collector temp [degC]": noisy(outdoor + 50 * wave(1, 0.5).clip(0)),
        "Tank temp [degC]": noisy(35 + 5 * wave(1, 0.7)),
        "Solar pump": 1.0 * (wave(1, 0.5) > 0.9),
        "Irradiance [W/m2]": 700 * wave(1, 0.5).clip(0),
        "Fan": 1.0 * (wave(1, 0.5) > 0),
    }
    for zone in range(1, ZONES + 1):
        columns[f"Zone {zone} temp [degC]"] = noisy(21 + 0.5 * wave(1, zone / ZONES))
        columns[f"Zone {zone} set-point [degC]"] = np.full(ROWS_IN_A_DAY, 21.0)
        columns[f"Zone {zone} valve [%]"] = noisy(20 + 60 * load, 1)
    if day > days - 5:
        columns["Zone 1 temp [degC]"][:] = 21.3
        columns["Zone 2 valve [%]"] += 18 * wave(20 / ROWS_IN_A_DAY)
    return columns


def _write(path: Path, days: int) -> None:
    with path.open("w") as file:
        file.write(",".join(["time", *_day(0, days)]) + "\n")
        for day in range(days):
            stamps = np.datetime64("2027-01-01T00:00") + day * ROWS_IN_A_DAY + np.arange(ROWS_IN_A_DAY)
            rows = np.column_stack([*_day(day, days).values()]).tolist()
            form = "%s:00Z" + ",%.2f" * len(rows[0]) + "\n"
            file.writelines(form % (stamp, *row) for stamp, row in zip(stamps.astype(str), rows, strict=True))


def _diagnose(path: Path) -> tuple[float, float, float]:
    """Seconds on the clock and of CPU, and the most memory in MiB."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "controller", "diagnose", str(path), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout
        document = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    if (found := {(finding["kind"], finding["subject"]) for finding in document["findings"]}) != FAULTS:
        raise RuntimeError(f"it found {found}, and the log holds {FAULTS}")
    return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    costs = {}
    with tempfile.TemporaryDirectory() as folder:
        for days in (91, 182, 365):
            _write(path := Path(folder, "log.csv"), days)
            wall, costs[days], memory = _diagnose(path)
            print(f"diagnosis: {days * ROWS_IN_A_DAY:,} rows: {costs[days]:.1f} s of CPU, {memory:.0f} MiB", flush=True)
    report("diagnosis: a year, s", wall, 30, f"{costs[365]:.1f} s of CPU")
    report("diagnosis: a year, MiB", memory, 1024)
    report("diagnosis: CPU a row, a year over a quarter", costs[365] / 365 / (costs[91] / 91), 1.2)


if __name__ == "__main__":
    main()
