"""Serves a site's emulated plant on free local ports, for a test of another controller."""

from __future__ import annotations

import asyncio
import math
import threading
from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack
from datetime import date
from typing import Any, Self

from controller.api.arguments import Span, own_copy, seconds
from controller.api.plant import PlantUnderTest, T
from controller.site.site import Site
from drivers.emulator.serving import ServedPlant
from drivers.loopback import free_ports, on_loopback
from drivers.points import by_endpoint
from plant_models.foundation.units import show_duration


class ServedSite(PlantUnderTest):
    """A site's plant on the site's own registers and nodes, served on 127.0.0.1 from a thread until `close`.

    The plant's time moves only in `advance`, unless it runs by itself: at `speed` times the clock, or in `lockstep`
    with the controller. As under `--loopback`, a serial line is served over TCP, and nothing asks for a login.
    `ports` has each device's port, by the device's name.
    """

    def __init__(
        self,
        site: Site,
        *,
        speed: float = 0.0,
        lockstep: bool = False,
        start: str | date | None = None,
        step: Span | None = None,
    ) -> None:
        site = own_copy(site, start=start, step=step)
        if lockstep and (speed or site.lockstep is None or site.keys.simulate.step % 1):
            raise ValueError("lockstep needs a site with a `lockstep` section, a step of whole seconds, and no speed")
        if not 0 <= speed < math.inf:
            raise ValueError(f"speed: give a number from 0 up, not {speed}")
        super().__init__(
            site, bench := site.bench() if site.plant else site.bench_without_plant(), site.emulator(bench)
        )
        connections = by_endpoint(site.devices)
        ports = dict(zip(connections, free_ports(len(connections)), strict=True))
        self.ports: dict[str, int] = {device.name: ports[device.endpoint] for device in site.devices}
        self._served = ServedPlant(self._emulator, on_loopback(site.devices, list(ports.values())))
        self._stack = AsyncExitStack()
        self._running: asyncio.Task[None] | None = None
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="stoker-plant", daemon=True)
        self._thread.start()
        try:
            self._wait_for(self._start(speed, lockstep))
        except BaseException:
            self.close()
            raise

    def _wait_for(self, work: Coroutine[Any, Any, T]) -> T:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    async def _start(self, speed: float, lockstep: bool) -> None:
        served, step = await self._stack.enter_async_context(self._served), self._site.keys.simulate.step
        if speed or lockstep:
            self._running = asyncio.create_task(served.run_freely(speed) if speed else served.run_in_lockstep(step))
            self._stack.callback(self._running.cancel)

    def _do(self, action: Callable[[], T]) -> T:
        async def act_and_publish() -> T:
            if self._running and self._running.done():
                self._running.result()  # raises what stopped the plant
            result = action()
            await self._served.publish()
            return result

        if self._loop.is_closed():
            raise ValueError("the plant is no longer served")
        return self._wait_for(act_and_publish())

    def advance(self, duration: Span | None = None) -> Self:
        """Let the plant follow its outputs for this long, by default for one step."""
        if self._running:
            raise ValueError("this plant runs by itself; to advance it by hand, give neither speed nor lockstep")
        step = self._site.keys.simulate.step
        length = step if duration is None else seconds(duration)
        count = math.ceil(length / step)

        def step_on() -> None:
            for _ in range(count):
                self._emulator.step(length / count)

        self._do(step_on)
        return self

    def wait_for_controller(self, timeout: Span = "1 min") -> Self:
        """Wait until a controller in lock-step has written its outputs for the present time, or raise `TimeoutError`.

        With `set` and `advance`, this lets a model of your own be the plant.
        """
        if self._running or self._site.lockstep is None:
            raise ValueError("this needs a site with a `lockstep` section, and a plant with neither speed nor lockstep")
        length, done = seconds(timeout), self._site.lockstep[1].name
        self._do(lambda: None)  # raises if the plant is no longer served
        try:
            self._wait_for(asyncio.wait_for(self._served.wait_for_controller(), length))
        except TimeoutError:
            lack = f"no controller wrote {done} within {show_duration(length)}"
            raise TimeoutError(f"{lack}; check that it runs in lock-step, on the ports {self.ports}") from None
        return self

    def close(self) -> None:
        """Stop serving, and free the ports."""
        if not self._loop.is_closed():
            self._wait_for(self._stack.aclose())
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
