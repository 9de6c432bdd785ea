"""The one interface behind which every protocol stands."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from drivers.points import Device, Endpoint, ModbusEndpoint, Point, Raw, by_endpoint
from drivers.readings import Readings, Write


class DeviceError(Exception):
    """The device cannot be reached. It must be left alone for at least `quiet` seconds."""

    def __init__(self, message: str, quiet: float = 0.0) -> None:
        super().__init__(message)
        self.quiet = quiet


@dataclass(eq=False)
class Batch:
    """Points of one device that are read together. A driver may keep a plan for each batch."""

    device: Device
    points: tuple[Point, ...]

    @cached_property
    def shape(self) -> str:
        """The same for batches of one link that take the same requests, whatever their points are called."""
        device = self.device
        return f"{device.unit_id} {device.max_gap} {device.max_block} {[point.layout for point in self.points]}"


def batches_of(device: Device) -> dict[float, Batch]:
    """By the time between their reads. A device with nothing to read has an empty one, which tests its connection."""
    by_period: dict[float, list[Point]] = {}
    for point in device.points:
        if point.readable:
            by_period.setdefault(point.poll, []).append(point)
    if device.points and not by_period:
        by_period[0.0] = []
    return {period: Batch(device, tuple(points)) for period, points in sorted(by_period.items())}


class Driver(Protocol):
    """One connection. It is asked one thing at a time, and connects whenever it has to.

    One that needs several requests for several writes also has `together(device, writes)`, which returns those that
    share a request with the first.
    """

    async def read(self, batch: Batch, into: Readings) -> None:
        """Store or reject each point, or raise `DeviceError`."""

    async def write(self, device: Device, writes: Sequence[Write]) -> list[str | None]:
        """Send each write once. Return why each was refused, or raise `DeviceError`."""

    def held(self, point: Point, value: Raw) -> Raw:
        """What the device would read back after a write of `value`."""

    async def close(self) -> None: ...


def open_driver(endpoint: Endpoint) -> Driver:
    """The driver for an endpoint. Only the protocols in use are imported."""
    if isinstance(endpoint, ModbusEndpoint):
        from drivers.modbus.client import ModbusDriver

        return ModbusDriver(endpoint)
    from drivers.opcua.client import OpcUaDriver

    return OpcUaDriver(endpoint)


def load_protocols(devices: list[Device]) -> None:
    """Import what these devices' drivers need, which can take longer than a scan or a timeout. Nothing connects."""
    for endpoint in by_endpoint(devices):
        open_driver(endpoint)
