"""Before a reload: outputs that the new site will no longer write are made safe."""

from __future__ import annotations

import logging

from controller.runtime.stopping import Patience, why_unset
from controller.scan.scan import Scan
from controller.site.site import Site
from plant_models.foundation.declarations import a_few

log = logging.getLogger(__name__)

_WAIT_FOR_DEVICE = 10.0


def _places(site: Site) -> dict[str, str]:
    return {p.name: d.place_of(p) for d in site.devices for p in d.points if p.name in site.inventory.rules}


class Retirement:
    """An output retires when it is removed or moved to another address. Renaming one does not retire it."""

    def __init__(self, scan: Scan, old: Site, new: Site, speed: float) -> None:
        self.site = new
        self.stranded: dict[str, str] = {}
        self._scan, self._tick = scan, scan.tick
        kept = set(_places(new).values())
        self._outputs = [scan.outputs[name] for name, place in _places(old).items() if place not in kept]
        self._patience = Patience(list(scan.outputs.values()), old.devices, speed, _WAIT_FOR_DEVICE, old.keys.scan)
        for output in self._outputs:
            output.retiring = True
        if self._outputs:
            log.info("making %s safe before the reload", a_few([output.point.name for output in self._outputs]))

    def cancel(self) -> None:
        for output in self._outputs:
            output.retiring = False

    def is_done(self) -> bool:
        """Raises `TimeoutError` if one cannot be made safe.

        One whose device stays away is given up as `stranded`, or a dead device could never be taken out of a site.
        """
        if self._scan.tick is self._tick:
            return False
        ours = [output for output in self._outputs if output.known and not output.is_local]
        waiting = [output for output in ours if output.owes_write or output.wanted != output.rules.safe]
        if waiting and self._patience.lasts([*waiting, *(user for o in waiting for user in o.users())]):
            return False
        for output in (output for output in waiting if output.reachable):
            why = why_unset(output, self._scan)
            self.cancel()
            raise TimeoutError(f"{output.point.name} could not be made safe ({why})")
        self.stranded = {output.point.name: why_unset(output, self._scan) for output in waiting}
        return True
