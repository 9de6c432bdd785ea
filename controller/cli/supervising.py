"""Assembles a supervisor with its API, its saved state and, if asked for, its emulated plant."""

from __future__ import annotations

import asyncio
import gc
import logging
import math
import signal
from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack
from dataclasses import dataclass
from typing import Any

from controller.cli.signals import on_stop
from controller.cli.terminal import Failure
from controller.history.bookkeeper import Bookkeeper
from controller.history.recorder import History
from controller.reports.monthly import MonthlyReports
from controller.runtime.clocks import PlantClock, WallClock
from controller.runtime.feed_refresh import Feeds
from controller.runtime.nightly_diagnosis import Nightly
from controller.runtime.pacing import LockstepPace, SteadyPace
from controller.runtime.point_checker import PointChecker
from controller.runtime.publishers.notify import Notifier
from controller.runtime.publishers.serve.watcher import Serve
from controller.runtime.publishers.systemd import ServiceManager
from controller.runtime.publishers.webhook import Webhook
from controller.runtime.state.folder import Mode, StateFolder
from controller.runtime.state.store import Store
from controller.runtime.supervisor import Pace, Supervisor
from controller.site.site import Site
from controller.web.console.routes import console_routes
from controller.web.routes.faults import fault_routes
from controller.web.routes.figures import figure_routes
from controller.web.routes.history import history_routes
from controller.web.routes.messages import message_routes
from controller.web.routes.point_checks import point_check_routes
from controller.web.routes.supervisor import supervisor_routes
from controller.web.server import Listener
from drivers.emulator.client import EmulatorDriver
from drivers.emulator.serving import ServedPlant
from drivers.protocol import load_protocols, open_driver

log = logging.getLogger(__name__)


@dataclass
class Run:
    """One run of the supervisor. `emulate` runs the plant in this process; `over_wire` also serves its devices."""

    site: Site
    mode: Mode
    folder: StateFolder
    listener: Listener
    emulate: bool = False
    over_wire: bool = False
    lockstep: bool = False
    speed: float | None = None
    wall_time: float = math.inf
    load_again: Callable[[], Site] | None = None
    beside: Callable[[Supervisor], Coroutine[Any, Any, None]] | None = None

    async def supervise(self) -> None:
        site, access = self.site, self.listener.access(self.folder)
        async with AsyncExitStack() as stack:
            bench, emulator, tasks = None, None, []
            pace: Pace = SteadyPace(WallClock(self.speed, site.start) if self.speed else WallClock())
            if self.lockstep:
                pace = LockstepPace(shadow=self.mode == "shadow")
            if self.emulate:
                bench = site.bench()
                emulator = site.emulator(bench)
                served = await stack.enter_async_context(ServedPlant(emulator, site.devices if self.over_wire else []))
                pace = SteadyPace(PlantClock(emulator, self.speed or 1.0))
                tasks.append(asyncio.create_task(served.run_freely(self.speed or 1.0)))
            in_process = EmulatorDriver(emulator) if emulator and not self.over_wire else None
            store = Store(self.folder.path / f"{self.mode}.db")
            supervisor = Supervisor(site, pace, store, self.mode, (lambda _: in_process) if in_process else open_driver)
            path, access.note = self.folder.path, supervisor.note
            history, notifier = History(supervisor, path), Notifier(supervisor, path, self.listener.url_for_others)
            supervisor.watchers += [history, Webhook(supervisor, path), notifier, ServiceManager(supervisor, path)]
            supervisor.watchers += [Feeds(supervisor, path, self.emulate), Nightly(supervisor, path)]
            supervisor.watchers += [Serve(supervisor, path), checker := PointChecker(supervisor, path)]
            supervisor.watchers.append(bookkeeper := Bookkeeper(supervisor, path))
            supervisor.watchers.append(MonthlyReports(supervisor, notifier, bookkeeper))
            routes = [
                supervisor_routes(supervisor, access),
                history_routes(supervisor, history, access),
                figure_routes(supervisor, bookkeeper, access),
                message_routes(supervisor, notifier, access),
                point_check_routes(supervisor, checker, access),
                console_routes(supervisor, access, bench),
                *([fault_routes(site, bench, emulator, access, supervisor.note)] if bench and emulator else []),
            ]
            await stack.enter_async_context(self.listener.serving(*routes))

            hung_up = asyncio.Event()
            on_stop(supervisor.stop, self.wall_time)
            on_hang_up = hung_up.set if self.load_again else supervisor.stop
            asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, on_hang_up)
            tasks.append(asyncio.create_task(self._reload_on(hung_up, supervisor)))
            if self.beside:
                tasks.append(asyncio.create_task(self.beside(supervisor)))
            for task in tasks:  # none of them ends unless it fails
                task.add_done_callback(lambda ended: None if ended.cancelled() else supervisor.stop())
            log.info("%s is running (%s) at %s, with its state in %s", site.name, self.mode, self.listener.url, path)
            gc.collect()
            gc.freeze()  # what is loaded lives until exit, so later collections can skip it
            try:
                await supervisor.run()
            finally:
                for task in tasks:
                    task.cancel()
                await asyncio.wait(tasks)
            for task in (task for task in tasks if not task.cancelled()):
                task.result()
            if supervisor.unsafe:
                raise Failure(f"the stop could not make these outputs safe: {', '.join(supervisor.unsafe)}")

    async def _reload_on(self, hung_up: asyncio.Event, supervisor: Supervisor) -> None:
        while await hung_up.wait() and self.load_again:
            hung_up.clear()
            try:
                site = await asyncio.to_thread(self.load_again)
                self._check_fits(site)
                if not self.emulate:
                    await asyncio.to_thread(load_protocols, site.devices)
            except Exception as error:  # whatever is wrong with the new file, the old site must keep running
                lines = str(error).splitlines() if isinstance(error, ValueError) else [repr(error)]
                for line in lines:
                    log.error("reload refused: %s", line)
                more = f" (and {len(lines) - 1} more errors)" if len(lines) > 1 else ""
                supervisor.reload_trouble = f"the site file was refused, and the old one runs on: {lines[0]}{more}"
            else:
                self.site.secrets.update(site.secrets)
                supervisor.reload(site)

    def _check_fits(self, site: Site) -> None:
        if self.lockstep and site.lockstep is None:
            raise site.lacks("lockstep", "which this run needs; put it back")
        if self.emulate and (site.points != self.site.points or site.plant != self.site.plant):
            raise ValueError("an emulated plant keeps its points and its components; restart to change them")
