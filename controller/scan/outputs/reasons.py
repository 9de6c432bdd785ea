"""The sentence that tells an operator why an output's command is as it is."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from controller.scan.block import Tick
from plant_models.foundation.units import show_duration

if TYPE_CHECKING:
    from controller.scan.outputs.output import Output


def why_commanded(output: Output, tick: Tick) -> str:
    """Name whatever holds the command back, and then the output's owner."""
    reason = _owner(output, tick)
    wanted = output.point.show(output.wanted)
    if output.is_local and output.local:
        return f"in local control ({output.local.text}), so Stoker does not write it; {reason}"
    if output.held_by and output.held_by[0] == math.inf:
        reason = f"kept on until {output.held_by[1]} stops; {reason}"
    elif output.held_by and output.held_by[1] == "ramp":
        reason = f"on its ramp to {wanted}; {reason}"
    elif output.held_by:
        reason = f"waiting {show_duration(output.held_by[0])} for {output.held_by[1]}; {reason}"
    elif output.unmet and not output.may_run and output.rules.is_on(output.wanted):
        reason = f"waiting for {output.unmet.text}, which it requires; {reason}"
    elif output.writer.wait:
        reason = f"waiting {show_duration(output.writer.wait)} for min_write_interval; {reason}"
    return reason if output.reachable else f"not written while {output.point.device} is lost; {reason}"


def _owner(output: Output, tick: Tick) -> str:
    if output.forced_by:
        return output.forced_by.reason()
    if output.stopping:
        return "Stoker is stopping"
    if output.retiring:
        return "the reloaded site no longer has it"
    if output.source == "override" and output.override:
        left = show_duration(output.override.until - tick.now)
        return f"overridden to {output.point.show(output.override.value)} for another {left}"
    return output.runner.reason(tick, output.drive) if output.runner else "no block drives it"
