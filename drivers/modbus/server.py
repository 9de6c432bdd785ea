"""Serves the emulated plant on the site's own registers."""

from __future__ import annotations

import asyncio
import time
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from pymodbus.constants import ExcCodes
from pymodbus.exceptions import NoSuchIdException
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.server.base import ModbusBaseServer
from pymodbus.simulator import SimData, SimDevice

from drivers.emulator.emulator import Emulator
from drivers.modbus.addresses import BIT_TABLES, ModbusEndpoint, Register, Unlock, addresses_of
from drivers.modbus.codec import from_words, to_words
from drivers.modbus.connection import framer_of, serial_settings
from drivers.points import Device, Point

_TABLE_OF_FUNCTION = {
    **dict.fromkeys((1, 5, 15), "coil"),
    2: "discrete",
    4: "input",
    **dict.fromkeys((3, 6, 16, 22, 23), "holding"),
}
_TURNAROUND = 0.005


class _Table:
    """One table of one unit. Unused addresses between its points read as zero."""

    def __init__(self, emulator: Emulator) -> None:
        self._emulator = emulator
        self._points_at: defaultdict[int, list[Point]] = defaultdict(list)
        self._last_written: dict[int, int] = {}
        self.half_written: dict[int, int] = {}
        self._span = range(0)
        self.unlock_addresses: set[int] = set()

    def add(self, point: Point) -> None:
        own = addresses_of(point)
        for address in own:
            self._points_at[address].append(point)
        span = self._span or own
        self._span = range(min(span.start, own.start), max(span.stop, own.stop))

    def points(self, addresses: range) -> list[Point]:
        return list({p.slot: p for address in addresses for p in self._points_at.get(address, ())}.values())

    def read(self, addresses: range) -> list[int] | ExcCodes:
        if addresses[0] not in self._span or addresses[-1] not in self._span:
            return ExcCodes.ILLEGAL_ADDRESS
        words = {address: self._last_written.get(address, 0) for address in addresses}
        for point in self.points(addresses):
            raw = self._emulator.raw(point)
            if raw is None:
                return ExcCodes.DEVICE_FAILURE
            masks = [0xFFFF] * point.width if point.bit is None else to_words(point, 1 << point.bit)
            for address, word, mask in zip(addresses_of(point), to_words(point, raw), masks, strict=True):
                if address in words:
                    words[address] = words[address] & ~mask | word & mask
        return [self.half_written.get(address, word) for address, word in words.items()]

    def write(self, addresses: range, words: Sequence[int]) -> ExcCodes | None:
        """Write registers. A value that spans several takes effect once all of them have been written."""
        if self.unlock_addresses.issuperset(addresses):
            return None
        if not all(any(point.writable for point in self._points_at.get(address, ())) for address in addresses):
            return ExcCodes.ILLEGAL_ADDRESS
        self.half_written.update(zip(addresses, map(int, words), strict=True))
        whole: set[int] = set()
        for point in self.points(addresses):
            own = addresses_of(point)
            if point.writable and all(address in self.half_written for address in own):
                self._emulator.write(point, from_words(point, [self.half_written[address] for address in own]))
                whole.update(own)
        self._last_written.update({address: self.half_written.pop(address) for address in whole})
        return None


class _Units:
    """The datastore for pymodbus. It reads each value from the emulator when a request comes."""

    def __init__(self, emulator: Emulator, devices: Sequence[Device], in_order: bool) -> None:
        self._emulator = emulator
        self._in_order = in_order
        self.tables: dict[tuple[int, str], _Table] = {}
        self._points: dict[int, list[Point]] = {}
        self._busy_until: dict[int, float] = {}
        self._echo: list[int] = []
        for device in devices:
            self._points.setdefault(device.unit_id, []).extend(device.points)
            for point in device.points:
                self.tables.setdefault((device.unit_id, Register.of(point).table), _Table(emulator)).add(point)
            if unlock := Unlock.of(device):
                holding = self.tables.setdefault((device.unit_id, "holding"), _Table(emulator))
                holding.unlock_addresses.add(unlock.register.address)

    def device_ids(self) -> list[int]:
        return list(self._points)

    async def _table(self, unit: int, function: int, addresses: range) -> _Table | None:
        """The requested table, after any delay that the unit's faults cause."""
        if unit not in self._points:
            raise NoSuchIdException(f"no unit {unit}")
        table = self.tables.get((unit, _TABLE_OF_FUNCTION.get(function, "")))
        delay = self._emulator.reply_delay((table.points(addresses) if table else None) or self._points[unit])
        if delay is None:
            raise NoSuchIdException(f"unit {unit} is silent")
        if self._in_order:
            now = time.monotonic()
            delay = max(delay, self._busy_until.get(unit, now) - now)
            self._busy_until[unit] = now + delay + _TURNAROUND if delay else now
        if delay:
            await asyncio.sleep(delay)
        return table

    async def async_getValues(self, unit: int, function: int, address: int, count: int = 1) -> Any:  # noqa: N802
        if function in (5, 6):  # pymodbus asks straight after the write, for the acknowledgement
            return self._echo
        addresses = range(address, address + count)
        table = await self._table(unit, function, addresses)
        words = table.read(addresses) if table else ExcCodes.ILLEGAL_ADDRESS
        if isinstance(words, list) and _TABLE_OF_FUNCTION[function] in BIT_TABLES:
            return [bool(word) for word in words]
        return words

    async def async_setValues(self, unit: int, function: int, address: int, values: list[int]) -> Any:  # noqa: N802
        addresses = range(address, address + len(values))
        table = await self._table(unit, function, addresses)
        self._echo = values
        return table.write(addresses, values) if table else ExcCodes.ILLEGAL_ADDRESS


class ModbusServer:
    def __init__(self, endpoint: ModbusEndpoint, devices: Sequence[Device], emulator: Emulator, bind: str) -> None:
        self._endpoint = endpoint
        self.address = endpoint.serial_port or f"{bind}:{endpoint.port}"
        placeholder = SimDevice(0, SimData(0))
        options: dict[str, Any] = {"framer": framer_of(endpoint), "ignore_missing_devices": True}
        self._server: ModbusBaseServer = (
            ModbusSerialServer(placeholder, port=endpoint.serial_port, **serial_settings(endpoint), **options)
            if endpoint.serial_port
            else ModbusTcpServer(placeholder, address=(bind, endpoint.port), **options)
        )
        self._units = _Units(emulator, devices, in_order=bool(endpoint.serial_port))
        self._server.context = self._units  # type: ignore[assignment]

    async def start(self) -> None:
        try:
            await self._server.serve_forever(background=True)
        except RuntimeError:
            if self._endpoint.serial_port:
                raise OSError("it does not exist, is in use or is not allowed; --loopback needs no port") from None
            raise OSError("it is in use or not allowed; stop what holds it, or choose another port") from None
        except Exception as error:  # termios raises its own errors for settings that a port lacks
            raise OSError(f"it does not take these settings ({error})") from None

    async def publish(self) -> None:
        """Nothing to do: every read asks the emulator."""

    def drop_connections(self) -> None:
        for table in self._units.tables.values():
            table.half_written.clear()
        if not self._endpoint.serial_port:
            for connection in list(self._server.active_connections.values()):
                connection.close()

    async def stop(self) -> None:
        await self._server.shutdown()  # type: ignore[no-untyped-call]
