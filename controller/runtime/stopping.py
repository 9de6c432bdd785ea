"""The end of a run: scanning on until every output stands as `on_stop` says."""

from __future__ import annotations

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress

from controller.scan.output import Output
from controller.scan.scan import Scan
from drivers.bus import Bus
from drivers.readings import Write

log = logging.getLogger(__name__)

_PERIOD = 0.1
_RETRY_TIME = 4.0


def longest_wait(outputs: list[Output], speed: float) -> float:
    """Wall seconds that the outputs' timers can hold a stop up for, with time to retry a write."""
    return sum(o.rules.run_on + o.rules.min_off + o.rules.min_on for o in outputs) / speed + _RETRY_TIME


async def wind_down(
    scan: Scan, bus: Bus, scan_once: Callable[[], None], speed: float, hurry: Callable[[], bool]
) -> None:
    """The bus must have been read once. A write that fails is retried for a few seconds."""
    outputs, began = list(scan.outputs.values()), time.monotonic()
    deadline, announced = began + longest_wait(outputs, speed), False
    try:
        scan_once()
        while not hurry() and time.monotonic() < deadline:
            retrying = time.monotonic() - began < _RETRY_TIME
            await (bus.read_everything() if retrying else bus.poll(patience=0.5))  # the first ignores backoff
            scan_once()
            if all(output.settled for output in outputs) and not (retrying and any(o.owes_write for o in outputs)):
                break
            if not announced and (timed := [o for o in outputs if not o.settled and not o.writer.pending]):
                announced = True
                log.info("%s: %s. Stop again to cut that short", timed[0].point.name, timed[0].reason(scan.tick))
            await asyncio.sleep(_PERIOD)
    finally:
        await _force(
            [output for output in outputs[::-1] if not output.settled or not output.saw_stop], bus, scan.tick.now
        )
    for output in outputs:
        if output.owes_write or not output.reachable:
            log.error("%s could not be set for the stop, and stays as it is", output.point.name)
        elif output.source == "override":
            log.warning("%s holds an override's value, which cannot expire while Stoker is stopped", output.point.name)


async def _force(outputs: list[Output], bus: Bus, now: float) -> None:
    """The last resort, when the timers are cut short or the scan itself has failed.

    It starts nothing early, and stops nothing that running equipment requires.
    """
    for output in outputs:
        rules, forced = output.rules, output.source == "interlock"
        value = output.wanted if forced else rules.safe
        if output.is_local or not output.reachable or (rules.hold_on_stop and not forced):
            continue
        if rules.is_on(value) and not output.cycling.running and (rules.min_off or output.requires):
            continue
        if not rules.is_on(value) and not forced and (users := [o for o in output.required_by if o.cycling.running]):
            log.error("%s is left on, because %s may still be running", output.point.name, users[0].point.name)
            continue
        bus.write([Write(output.point, value)])
        output.cycling.switch(rules.is_on(value), now)
    with suppress(TimeoutError):
        await asyncio.wait_for(bus.flush(), _RETRY_TIME if outputs else 0.0)
