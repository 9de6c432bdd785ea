"""A reload under way. The old site is scanned until the new one can take over without a gap."""

from __future__ import annotations

from controller.runtime.dropped_outputs import Retirement
from controller.runtime.state.carry_over import Carried
from controller.runtime.state.identities import Identities, identify
from controller.scan.scan import Scan
from controller.site.site import Site
from drivers.bus import Bus
from drivers.changeover import Changeover

_LONGEST_READ_AHEAD = 1.0


class Reload:
    """It raises `ValueError` with the reason when the new site must be refused."""

    def __init__(self, site: Site, old: Site, identities: Identities, scan: Scan, bus: Bus, speed: float) -> None:
        self.site, self.program = site, site.program()
        self.identities = identify(site, self.program)
        self._before, self._scan = identities, scan
        self._carry()
        self.retirement = Retirement(scan, old, site, speed)
        self._changeover = Changeover(bus, site.devices, min(site.keys.scan, _LONGEST_READ_AHEAD))

    def cancel(self) -> None:
        self.retirement.cancel()
        self._changeover.cancel()

    def complete(self) -> Carried | None:
        """Once all is ready, switch the bus over and return the state for the new site's scan."""
        try:
            if not (self.retirement.is_done() and self._changeover.is_ready):
                return None
            carried = self._carry()
        except (TimeoutError, ValueError) as error:
            self.cancel()
            raise ValueError(str(error)) from None
        self._changeover.switch()
        return carried

    def _carry(self) -> Carried:
        scan = self._scan
        now = scan.tick.now if scan.tick.now == scan.tick.now else 0.0  # NaN before the first scan
        carried = Carried(scan.snapshot(complete=True), self._before, self.identities, now)
        for loss in carried.losses:
            other_way = "rename in one reload and change the rest in the next"
            raise ValueError(f"{loss.what} would be lost; {loss.remedy} first, or {other_way}")
        return carried
