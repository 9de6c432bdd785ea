"""The whole supervisor's CPU time and memory per scan, beside bare clients that read the same points.

Linux only. Each client runs alone on one core, and its device on another. Run `make benchmark`.
"""

from __future__ import annotations

import argparse
import json
import multiprocessing
import os
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks import peers
from benchmarks.reporting import report

PROCESSES = multiprocessing.get_context("spawn")
CORES = sorted(os.sched_getaffinity(0))
CLIENT_CORE, DEVICE_CORE = CORES[0], CORES[-1]
Client = Callable[[], AbstractContextManager[int]]


def _pinned(core: int, target: Callable[..., None], *arguments: Any) -> None:
    os.sched_setaffinity(0, {core})
    target(*arguments)


@contextmanager
def _process(core: int, target: Callable[..., None], *arguments: Any) -> Iterator[int]:
    process = PROCESSES.Process(target=_pinned, args=(core, target, *arguments))
    process.start()
    try:
        yield process.pid or 0
    finally:
        process.kill()
        process.join()


@contextmanager
def _device(target: Callable[..., None], *arguments: Any) -> Iterator[tuple[int, Any]]:
    """The device's port, and its count of the rounds of reads that it has answered."""
    with socket.create_server((peers.HOST, 0)) as probe:
        port = probe.getsockname()[1]
    rounds = PROCESSES.RawValue("q", 0)
    with _process(DEVICE_CORE, target, port, *arguments, rounds):
        _wait(partial(_listens, port))
        yield port, rounds


def _listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((peers.HOST, port)) == 0


def _wait(condition: Callable[[], bool], patience: float = 120) -> None:
    deadline = time.monotonic() + patience
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("a process of the benchmark makes no progress")
        time.sleep(0.01)


@contextmanager
def _stoker(device: dict[str, Any], control: dict[str, Any], period: float) -> Iterator[int]:
    with tempfile.TemporaryDirectory() as folder:
        site = {"format": 1, "name": "benchmark", "scan": f"{period} s", "devices": {"plc": device}, "control": control}
        Path(folder, "site.yaml").write_text(json.dumps(site, indent=1))
        command = [
            sys.executable,
            "-m",
            "controller",
            "run",
            folder,
            "--state-dir",
            folder,
            "--listen",
            f"{peers.HOST}:0",
        ]
        pin = partial(os.sched_setaffinity, 0, {CLIENT_CORE})
        with subprocess.Popen(command, stderr=subprocess.DEVNULL, preexec_fn=pin) as process:
            try:
                yield process.pid
            finally:
                process.kill()


def _modbus_stoker(port: int, inputs: int, loops: int, period: float) -> AbstractContextManager[int]:
    """Every loop's output changes, and is written, in every scan."""
    temperature = {"table": "input", "type": "float32", "unit": "degC", "valid": [-50, 150]}
    valve = {"table": "holding", "type": "float32", "unit": "%", "output": {"safe": 0, "range": [0, 100]}}
    points: dict[str, Any] = {f"t{i}": temperature | {"address": 2 * i} for i in range(inputs)}
    points |= {f"v{i}": valve | {"address": 2 * i} for i in range(loops)}
    loop = {"type": "pi", "setpoint": "55 degC", "band": "20 K", "integral_time": "1 d"}
    control = {f"loop{i}": loop | {"measured": f"t{i}", "drives": f"v{i}"} for i in range(loops)}
    return _stoker({"protocol": "modbus-tcp", "host": peers.HOST, "port": port, "points": points}, control, period)


def _cpu_seconds(pid: int) -> float:
    """Of all the process's threads, in user and kernel mode."""
    return sum(int(file.read_text().split()[0]) for file in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9


def _resident_mib(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20


def _after(rounds: Any, more: int) -> None:
    target = rounds.value + more
    while (seen := rounds.value) < target:
        _wait(partial(lambda before: rounds.value > before, seen))


def _measure(client: Client, rounds: Any, period: float, scans: int) -> tuple[float, float]:
    """Milliseconds of CPU per scan, sampled between scans, and the resident memory."""
    with client() as pid:
        samples = []
        for more in (4, scans):
            _after(rounds, more)
            time.sleep(0.7 * period)
            samples.append((_cpu_seconds(pid), rounds.value))
        (cpu_before, first), (cpu_after, last) = samples
        return 1000 * (cpu_after - cpu_before) / (last - first), _resident_mib(pid)


def _compare(bare: Client, stoker: Client, rounds: Any, options: argparse.Namespace) -> tuple[float, float, float]:
    """The medians of turns taken alternately: the bare client's CPU, Stoker's, and Stoker's memory."""
    turns = [
        (
            _measure(bare, rounds, options.period, options.scans)[0],
            *_measure(stoker, rounds, options.period, options.scans),
        )
        for _ in range(options.turns)
    ]
    first, second, third = map(statistics.median, zip(*turns, strict=True))
    return first, second, third


def _modbus(points: int, options: argparse.Namespace) -> tuple[float, float, float]:
    loops = points // 10
    with _device(peers.modbus_device, points - loops, loops) as (port, rounds):
        sizes = port, points - loops, loops, options.period
        return _compare(
            partial(_process, CLIENT_CORE, peers.bare_pymodbus, *sizes),
            partial(_modbus_stoker, *sizes),
            rounds,
            options,
        )


def _opcua(nodes: int, options: argparse.Namespace) -> tuple[float, float, float]:
    points = {f"p{i}": {"node": f"nsu={peers.NAMESPACE};s=p{i}", "unit": "degC"} for i in range(nodes)}
    with _device(peers.opcua_device, nodes) as (port, rounds):
        device = {"protocol": "opcua", "url": f"opc.tcp://{peers.HOST}:{port}", "security": "none", "points": points}
        bare = partial(_process, CLIENT_CORE, peers.bare_asyncua, port, nodes, options.period)
        return _compare(bare, partial(_stoker, device, {}, options.period), rounds, options)


def _soak(scans: int) -> list[float]:
    """The resident memory after each tenth of the scans, made as fast as they will go."""
    with _device(peers.modbus_device, 900, 100) as (port, rounds), _modbus_stoker(port, 900, 100, 0.001) as pid:
        sizes = []
        for _ in range(10):
            _after(rounds, scans // 10)
            sizes.append(_resident_mib(pid))
        return sizes


def _against_bare_clients(options: argparse.Namespace) -> None:
    bare, small, memory = _modbus(1000, options)
    report("1,000 Modbus points, 100 loops / bare", small / bare, 2.5, f"{small:.2f} ms / {bare:.2f} ms")
    report("resident MiB at 1,000 points", memory, 120)
    bare, large, memory = _modbus(10_000, options)
    report(
        "10,000 points, 1,000 loops / 1,000 points",
        large / small,
        12,
        f"{large:.1f} ms (bare {bare:.1f}), {memory:.0f} MiB",
    )
    bare, opcua, memory = _opcua(1000, options)
    report("1,000 OPC UA nodes / bare", opcua / bare, 1.3, f"{opcua:.1f} ms / {bare:.1f} ms, {memory:.0f} MiB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--period", type=float, default=0.25, help="seconds from one scan to the next")
    parser.add_argument("--scans", type=int, default=40, help="scans in each turn")
    parser.add_argument("--turns", type=int, default=3, help="0 leaves only the soak")
    parser.add_argument("--soak", type=int, default=100_000, help="scans over which memory is watched; 0 skips it")
    options = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    if options.turns:
        _against_bare_clients(options)
    if options.soak:
        sizes = _soak(options.soak)
        report(f"MiB gained over {options.soak:,} scans", sizes[-1] - sizes[0], 1, " ".join(f"{s:.1f}" for s in sizes))


if __name__ == "__main__":
    main()
