"""Runs `stoker diagnose` on the history each night, and turns its findings into alarms."""

from __future__ import annotations

import asyncio
import json
import logging
import os
import sys
from asyncio.subprocess import DEVNULL, PIPE, create_subprocess_exec
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from controller.runtime.clocks import CLOCK_WAS_SET
from controller.runtime.state.folder import read_note, replace_file
from controller.runtime.supervisor import Supervisor, Watcher
from controller.scan.alarms import Cause
from controller.site.reading.document import Scenario
from controller.site.site import Site
from controller.threads import in_own_thread
from plant_models.foundation.quantities import DAY
from plant_models.foundation.units import show_duration

log = logging.getLogger(__name__)

VERSION = 1
_LONGEST_RUN = 3600.0
_MOST_FINDINGS = 200
_FIRST_WAIT = DAY / 2
_KEPT = ("kind", "subject", "evidence", "look_at", "yearly_cost")


def next_night(site: Site, after: float) -> float:
    """The first Unix time after `after` at which the site's clock shows `diagnosis.at`."""
    midnight = datetime.fromtimestamp(after, site.keys.timezone).replace(hour=0, minute=0, second=0, microsecond=0)
    times = ((midnight + timedelta(days=days, seconds=site.keys.diagnosis.at)).timestamp() for days in (0, 1, 2))
    return next(time for time in times if time > after)


class Nightly(Watcher):
    """Runs the checks in a separate process at the lowest priority, so that control loses no time or memory.

    A missed night is made up for at the next start. The findings stand until the next check.
    """

    def __init__(self, supervisor: Supervisor, folder: Path) -> None:
        self._supervisor, self._folder = supervisor, folder
        self._file = folder / f"{supervisor.mode}-findings.json"
        self._site = supervisor.site
        self.findings: list[dict[str, Any]] = []
        self.checked_at: float | None = None
        self._since: float | None = None  # the next check is in the first night after this
        self._due: float | None = None
        self._task: asyncio.Task[None] | None = None
        self._trouble: str | None = None
        self._causes: dict[str, Cause] = {}

    async def start(self) -> None:
        if text := read_note(self._folder, self._file.name):
            try:
                if (saved := json.loads(text))["version"] != VERSION:
                    raise ValueError
                self._set_findings(saved["findings"])
                self._since, self.checked_at = float(saved["since"]), saved["checked_at"] and float(saved["checked_at"])
            except (LookupError, TypeError, ValueError):
                log.warning("%s cannot be used, so there are no findings until the next check", self._file)

    def scanned(self) -> None:
        site, utc = self._supervisor.site, self._supervisor.scan.tick.utc
        if not (site.keys.diagnosis.nightly and site.keys.history.enabled):
            self.findings, self._causes, self._trouble = [], {}, None
        elif utc > CLOCK_WAS_SET and (self._task is None or self._task.done()):
            if self._since is None or self._since > utc + DAY:  # its very first start, or the clock was put back
                self._since, self._due, self.checked_at = utc + min(_FIRST_WAIT, site.keys.diagnosis.window), None, None
                self._set_findings([])
                self._task = asyncio.create_task(self._save())
            elif self._due is None or site is not self._site:
                self._site, self._due = site, next_night(site, self._since)
            elif utc >= self._due:
                self._since, self._due = utc, None
                self._task = asyncio.create_task(self._check(site, utc))

    def causes(self) -> dict[str, Cause]:
        if self._trouble:
            return self._causes | {"diagnosis_failed": Cause(f"the nightly checks failed: {self._trouble}")}
        return self._causes

    async def close(self) -> None:
        if self._task:
            self._task.cancel()
            await asyncio.wait([self._task])

    def _set_findings(self, findings: list[dict[str, Any]]) -> None:
        kept = [{key: finding.get(key) for key in _KEPT} for finding in map(dict, findings[:_MOST_FINDINGS])]
        self._causes = {f"finding.{found['kind']}.{found['subject']}": Cause(_message(found)) for found in kept}
        self.findings = kept

    async def _check(self, site: Site, utc: float) -> None:
        try:
            await asyncio.gather(*(watcher.flush() for watcher in self._supervisor.watchers))
            async with asyncio.timeout(_LONGEST_RUN):
                self._set_findings(json.loads(await _output_of(self._command(site)))["findings"])
            self.checked_at, self._trouble = utc, None
            log.info("the nightly checks have run; findings: %d", len(self.findings))
        except TimeoutError:
            self._trouble = f"they took more than {show_duration(_LONGEST_RUN)}; shorten `diagnosis.window`"
        except Exception as error:  # whatever is wrong with the checks, control goes on and the findings stay
            self._trouble = site.scrub(str(error) if isinstance(error, ValueError | OSError) else repr(error))
        await self._save()

    def _command(self, site: Site) -> list[str]:
        changes = [
            f"--scenario={change.name}" if isinstance(change, Scenario) else f"--set={change.text}"
            for change in site.changes
        ]
        history = [f"--state-dir={self._folder.absolute()}", f"--run={self._supervisor.mode}"]
        window = f"--from=-{site.keys.diagnosis.window:.0f}s"
        return ["diagnose", str(site.path.absolute()), *changes, *history, window, "--json"]

    async def _save(self) -> None:
        saved = {"version": VERSION, "since": self._since, "checked_at": self.checked_at, "findings": self.findings}
        try:
            await asyncio.wrap_future(in_own_thread(lambda: replace_file(self._file, json.dumps(saved)), "findings"))
        except OSError as error:
            log.warning("the findings cannot be kept for a restart in %s: %s", self._file, error.strerror)


def _message(finding: dict[str, Any]) -> str:
    cost = finding["yearly_cost"]
    costs = [f"It costs about {cost:,.0f} a year"] if cost is not None and cost >= 1 else []
    return ". ".join(f"{part}".rstrip(".") for part in (finding["evidence"], finding["look_at"], *costs))


async def _output_of(arguments: list[str]) -> bytes:
    command = sys.executable, "-P", "-m", "controller", *arguments
    process = await create_subprocess_exec(*command, stdin=DEVNULL, stdout=PIPE, stderr=PIPE, start_new_session=True)
    try:
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, process.pid, 19)
            Path(f"/proc/{process.pid}/oom_score_adj").write_text("1000")  # if memory runs out, kill this process first
        output, errors = await process.communicate()
    finally:
        if process.returncode is None:
            process.kill()
            await process.wait()
    if process.returncode:
        lines = errors.decode(errors="replace").strip().splitlines()
        raise ValueError(lines[-1][:500] if lines else f"their process ended with status {process.returncode}")
    return output
