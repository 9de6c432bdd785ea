"""Serves an emulated plant on its protocols, and advances its time, either freely or in lock-step."""

from __future__ import annotations

import asyncio
import math
from collections.abc import Callable
from contextlib import AsyncExitStack
from typing import Self

from drivers.driver import Server
from drivers.emulator.emulator import Emulator
from drivers.loopback import LOOPBACK
from drivers.points import Device, Point, by_endpoint
from drivers.protocol import protocol_of

_SHORTEST_PAUSE = 0.02
_MOST_STEPS_AT_ONCE = 200


class ServedPlant:
    """A context in which `devices` are served. With no devices, it only advances the plant."""

    def __init__(self, emulator: Emulator, devices: list[Device], bind: str = LOOPBACK) -> None:
        self.emulator = emulator
        self.server_of: dict[str, Server] = {}
        self._groups = by_endpoint(devices)
        self._bind = bind
        self._servers: list[Server] = []
        self.after_step: Callable[[], None] = lambda: None

    async def __aenter__(self) -> Self:
        async with AsyncExitStack() as stack:
            # Slow servers start first, because a client that finds one port open expects all to be open.
            for endpoint in sorted(self._groups, key=lambda endpoint: not protocol_of(endpoint).slow_to_serve):
                names = [device.name for device in self._groups[endpoint]]
                server = protocol_of(endpoint).server(endpoint, self._groups[endpoint], self.emulator, self._bind)
                try:
                    await server.start()
                except OSError as error:
                    raise OSError(f"cannot serve {names[0]} on {server.address}: {error.strerror or error}") from None
                stack.push_async_callback(server.stop)
                self._servers.append(server)
                self.server_of.update(dict.fromkeys(names, server))
            self.emulator.on_restart = self._restart
            await self.publish()
            self._running = stack.pop_all()
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self._running.aclose()

    def _restart(self, device: str) -> None:
        if device in self.server_of:
            self.server_of[device].drop_connections()

    async def publish(self) -> None:
        """Publish the values and then the time, so that a controller that sees a new time finds the new values."""
        for announced in (False, True):
            if announced:
                self.emulator.announce_time()
            for server in self._servers:
                await server.publish()

    async def run_freely(self, speed: float, duration: float = math.inf) -> None:
        """Run at `speed` times the wall clock. If the machine is too slow for that, the plant's time falls behind."""
        loop, emulator = asyncio.get_running_loop(), self.emulator
        step = min(max(0.25, round(speed * _SHORTEST_PAUSE)), 60.0)
        began = loop.time() - emulator.elapsed / speed
        while emulator.elapsed < duration:
            await asyncio.sleep(began + (emulator.elapsed + step) / speed - loop.time())
            behind = min((loop.time() - began) * speed, duration) - emulator.elapsed
            for _ in range(min(max(1, int(behind / step)), _MOST_STEPS_AT_ONCE)):
                emulator.step(step)
                self.after_step()
            await self.publish()

    async def wait_for_controller(self) -> None:
        """Wait until the controller has written the plant's time to `done`."""
        emulator, written = self.emulator, asyncio.Event()
        assert emulator.lockstep is not None
        done = emulator.lockstep[1]

        def note(point: Point) -> None:
            if point is done:
                written.set()

        emulator.on_write = note
        while emulator.raw(done) != round(emulator.plant.time):
            await written.wait()
            written.clear()
        await asyncio.sleep(0)  # lets the acknowledgement go out first
        for server in self._servers:
            if settle := getattr(server, "settle", None):
                await settle()

    async def run_in_lockstep(self, step: float, duration: float = math.inf) -> None:
        """Take a step each time that the controller has finished one."""
        emulator = self.emulator
        while emulator.elapsed < duration:
            await self.wait_for_controller()
            self.after_step()
            emulator.step(min(step, duration - emulator.elapsed))
            if emulator.elapsed < duration:
                await self.publish()
