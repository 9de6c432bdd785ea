"""Before a reload: outputs that the new site will no longer write are made safe."""

from __future__ import annotations

import logging
import time

from controller.runtime.stopping import longest_wait
from controller.scan.scan import Scan
from controller.site.site import Site
from plant_models.declarations import a_few

log = logging.getLogger(__name__)


def _places(site: Site) -> dict[str, tuple[object, ...]]:
    """Where each output is on the wire, whatever it is called."""
    return {
        point.name: (str(device.endpoint), device.unit_id, point.place, point.bit)
        for device in site.devices
        for point in device.points
        if point.name in site.inventory.rules
    }


class Retirement:
    """An output retires when it is removed or moved to another address. Renaming one does not retire it."""

    def __init__(self, scan: Scan, old: Site, new: Site, speed: float) -> None:
        self.site = new
        self._scan, self._tick = scan, scan.tick
        kept = set(_places(new).values())
        self._outputs = [scan.outputs[name] for name, place in _places(old).items() if place not in kept]
        self._deadline = time.monotonic() + longest_wait(list(scan.outputs.values()), speed)
        for output in self._outputs:
            output.retiring = True
        if self._outputs:
            log.info("making %s safe before the reload", a_few([output.point.name for output in self._outputs]))

    def cancel(self) -> None:
        for output in self._outputs:
            output.retiring = False

    def is_done(self) -> bool:
        """Raises `TimeoutError` if one cannot be made safe. One on a lost device is given up, or it could never go."""
        waiting = [o for o in self._outputs if not o.settled or (o.owes_write and o.reachable)]
        if waiting and time.monotonic() > self._deadline:
            why = waiting[0].writer.trouble or waiting[0].reason(self._scan.tick)
            self.cancel()
            raise TimeoutError(f"{waiting[0].point.name} could not be made safe ({why})")
        if waiting or self._scan.tick is self._tick:
            return False
        for output in (output for output in self._outputs if not output.reachable):
            log.error("%s could not be made safe, and is no longer controlled", output.point.name)
        return True
