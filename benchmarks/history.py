"""The history of 1,000 points and 100 loops at a scan a second: what it writes to disk, and how fast a trend returns.

Linux only. The last two hours go through the real writing and thinning. Scanning the month before them would take
too long, so its thinned chunks are made directly. The trends are asked of a running supervisor, over HTTP.
"""

from __future__ import annotations

import json
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path

import numpy as np

from benchmarks.reporting import report
from controller.history.layout import Layout
from controller.history.records import Batch, Era, Stretch
from controller.history.samples import Rows
from controller.history.schema import LEVELS, add_chunk, history_path, packed_parts
from controller.history.writer import Archive
from controller.site.load import load_site

HOST = "127.0.0.1"
INPUTS, LOOPS = 900, 100
HOUR, DAY, MONTH = 3600, 86400, 31 * 86400
SIZE, HOURS_SCANNED = 500_000_000, 2


def _free_port() -> int:
    with socket.create_server((HOST, 0)) as probe:
        return int(probe.getsockname()[1])


def _site(folder: Path) -> Path:
    temperature = {"table": "input", "type": "float32", "unit": "degC"}
    valve = {"table": "holding", "type": "float32", "unit": "%", "output": {"safe": 0, "range": [0, 100]}}
    points: dict[str, object] = {f"t{i}": temperature | {"address": 2 * i} for i in range(INPUTS)}
    points |= {f"v{i}": valve | {"address": 2 * i} for i in range(LOOPS)}
    loop = {"type": "pi", "setpoint": "55 degC", "band": "20 K", "integral_time": "1 d"}
    control = {f"loop{i}": loop | {"measured": f"t{i}", "drives": f"v{i}"} for i in range(LOOPS)}
    device = {"protocol": "modbus-tcp", "host": HOST, "port": _free_port(), "points": points}
    path = folder / "site.yaml"
    path.write_text(json.dumps({"format": 1, "name": "benchmark", "devices": {"plc": device}, "control": control}))
    return path


def _bytes_written() -> int:
    """What this process has asked the system to write, the write-ahead log included."""
    return int(dict(line.split(": ") for line in Path("/proc/self/io").read_text().splitlines())["wchar"])


def _record(path: Path, layout: Layout, start: float, resolution: float | None) -> tuple[float, float]:
    """Bytes written and seconds of CPU, per scan. Readings drift, with noise; every loop moves in every scan."""
    random, archive = np.random.default_rng(1), Archive(path, SIZE)
    stretch = Stretch(layout, Era(), words=["control"])
    of_points = [column.role == "point" for column in layout.columns]
    steady = [column.form != "number" for column in layout.columns]
    phases = random.uniform(0, 2 * np.pi, len(layout.columns))
    before, cpu = _bytes_written(), 0.0
    for first in range(0, HOURS_SCANNED * HOUR + 120, 60):
        now = np.arange(first, first + 60.0) + random.uniform(0, 0.002, 60)
        values = 50 + 10 * np.sin(now[:, None] / HOUR + phases) + random.normal(0, 0.03, (60, len(phases)))
        readings = values[:, of_points]
        values[:, of_points] = np.round(readings / resolution) * resolution if resolution else readings.astype("f4")
        values[:, steady] = 0.0
        began = time.process_time()
        archive.write([Batch(stretch, np.column_stack([start + now, now, np.ones(60)]), values)], [])
        while first % 300 == 60 and archive.tend():
            pass
        cpu += time.process_time() - began
    archive.close()
    return (_bytes_written() - before) / (first + 60), cpu / (first + 60)


def _month_before(path: Path, layout: Layout, end: float) -> None:
    """Thirty days of quarter hours and two of minutes, of which the last has not been thinned further."""
    random, archive = np.random.default_rng(2), Archive(path, SIZE)
    stretch = Stretch(layout, Era(), words=["control"])
    archive.write([Batch(stretch, np.full((1, 3), end - 1), np.zeros((1, len(layout.columns))))], [])
    archive.close()
    with closing(sqlite3.connect(path)) as database, database:
        for level, first, last in ((2, end - MONTH, end - DAY), (1, end - 2 * DAY, end - HOUR / 2)):
            period, span, _ = LEVELS[level]
            times = np.arange(0.0, span, period)[:, None]
            mean = random.normal(50, 5, (len(times), len(layout.columns)))
            low, high = ((mean + side * random.random(mean.shape)).astype("f4").astype(float) for side in (-1, 1))
            parts = packed_parts(Rows(times, np.zeros(len(times), bool), mean, low, high, 0 * mean + period).table())
            for start in np.arange(first, last, span):
                add_chunk(database, 1, level, start + times, start + span - 2, parts)
        database.execute("UPDATE chunks SET thinned = 1")


def _get(port: int, path: str) -> tuple[float, bytes]:
    with closing(HTTPConnection(HOST, port, timeout=60)) as connection:
        began = time.perf_counter()
        connection.request("GET", path)
        body = connection.getresponse().read()
        return time.perf_counter() - began, body


def _time_trends(site: Path) -> None:
    port = _free_port()
    command = [sys.executable, "-m", "controller", "run", str(site), "--state-dir", str(site.parent)]
    with subprocess.Popen([*command, "--listen", f"{HOST}:{port}"], stderr=subprocess.DEVNULL) as process:
        try:
            while process.poll() is None:
                try:
                    _get(port, "/healthz")
                    break
                except OSError:
                    time.sleep(0.2)
            for what, span, count in (("a month", "31d", 1000), ("a month", "31d", 3000), ("two hours", "2h", 10000)):
                path = "/api/history?points=t{}&from=-" + f"{span}&max_points={count}"
                timed = [_get(port, path.format(point)) for point in range(0, INPUTS, 100)]
                series = json.loads(timed[0][1])["series"]["t0"]
                good = [at for at, value in zip(series["time"], series["value"], strict=True) if value is not None]
                durations = [1000 * seconds for seconds, _ in timed]
                detail = f"{len(good)} values over {(good[-1] - good[0]) / DAY:.1f} d"
                report(f"history: {what} of one point, slowest, ms", max(durations), 300, detail)
        finally:
            process.kill()


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        site = load_site(_site(folder))
        layout = Layout.of(site, site.program())
        start = (time.time() - HOURS_SCANNED * HOUR - 180) // 60 * 60
        _month_before(history_path(folder, "live"), layout, start)
        for what, mode, resolution in (("0.1 K readings", "shadow", 0.1), ("noisy float32", "live", None)):
            path = history_path(folder, mode)
            size = path.stat().st_size if path.exists() else 0
            written, cpu = _record(path, layout, start, resolution)
            kept = (path.stat().st_size - size) / (HOURS_SCANNED * HOUR + 120) * DAY
            print(f"history: {what}: {written * DAY / 1e6:.0f} MB written a day, {kept / 1e6:.0f} MB of it to keep")
            report(f"history: {what}, thread's ms a scan", 1000 * cpu, 1)
        _time_trends(site.path)


if __name__ == "__main__":
    main()
