"""One socket or serial port. It sends a request, and returns only a frame that answers that request."""

from __future__ import annotations

import asyncio
import logging
import math
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from pymodbus import FramerType
from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient, ModbusBaseClient
from pymodbus.pdu import ModbusPDU

from drivers import timeouts
from drivers.driver import DeviceError, NoReply
from drivers.modbus.addresses import ModbusEndpoint
from drivers.modbus.backlog import Backlog
from drivers.modbus.frames import EXCEPTION, Frame, fits, rtu_frames, tcp_frames
from drivers.modbus.load import frame_gap
from drivers.points import Device

logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # it logs every miss; the link logs loss and recovery

_BITS_PER_CHARACTER = 11
_FRAMING_BYTES = 18  # of a request and its reply together
_RECONNECT_PAUSE = 0.05  # a gateway that takes one connection has to notice that the last is gone


class Dropped(DeviceError):  # noqa: N818
    """The connection ended while a reply was awaited."""


@dataclass(slots=True)
class Exchange:
    request: ModbusPDU
    shape: bytes
    any_fitting: bool
    reply: bytes = b""
    heard_noise: bool = False
    over: asyncio.Future[None] = field(default_factory=asyncio.Future)

    def end(self) -> None:
        if not self.over.done():
            self.over.set_result(None)


class Connection:
    def __init__(self, endpoint: ModbusEndpoint) -> None:
        self.backlogs: defaultdict[int, Backlog] = defaultdict(Backlog)
        self._endpoint = endpoint
        self._rtu = endpoint.is_rtu
        self._client: ModbusBaseClient | None = None
        self._exchange: Exchange | None = None
        self._free_at = -math.inf
        self._misses_in_a_row = self._made = 0
        self._byte_time = _BITS_PER_CHARACTER / endpoint.baud if endpoint.serial_port else 0.0
        self._frame_gap = frame_gap(self._byte_time) if endpoint.serial_port else 0.0

    @property
    def number(self) -> int:
        return self._made + (not (self._client and self._client.connected))

    async def ask(
        self, device: Device, request: ModbusPDU, shape: bytes, size: int, any_fitting: bool = False
    ) -> bytes:
        """Send a request, and return the reply from its function code on: an exception, or one starting with `shape`.

        `size` is the number of data bytes that travel. With `any_fitting`, a late reply of the same shape is accepted.
        """
        exchange = await self.send(device, request, shape, size, any_fitting)
        reply = exchange.reply
        if not reply:
            what = "only garbled or stray replies" if exchange.heard_noise else "no reply"
            raise self._miss(device, f"{what} within {device.timeout:g} s")
        length = 2 if reply[0] & EXCEPTION else 2 + size if request.function_code <= 4 else 5
        if len(reply) != length or not fits(reply, shape):
            raise self._miss(device, "a reply that does not fit the request")
        self._misses_in_a_row = 0
        return reply

    async def send(
        self, device: Device, request: ModbusPDU, shape: bytes, size: int, any_fitting: bool = False
    ) -> Exchange:
        """Send a request and wait, like `ask`. If no reply comes, raise nothing and keep the connection open."""
        if (wait := self._free_at - time.monotonic()) > 0:
            await asyncio.sleep(wait)
        client = await self.open(device)
        exchange = self._exchange = Exchange(request, shape, any_fitting)
        if self._rtu:
            self.backlogs[device.unit_id].expect(shape)
        try:
            with suppress(OSError):  # a timeout is one too
                request.transaction_id, client.ctx.recv_buffer = client.ctx.getNextTID(), b""
                client.ctx.pdu_send(request)  # `execute` would wait on a timer of its own
                await timeouts.wait_for(exchange.over, device.timeout + (size + _FRAMING_BYTES) * self._byte_time)
        finally:
            self._exchange = None
            self._free_at = time.monotonic() + max(device.pause, self._frame_gap)
        if not (exchange.reply or client.connected):
            raise Dropped(f"{self._endpoint} closed the connection")
        return exchange

    async def open(self, device: Device) -> ModbusBaseClient:
        return self._client if self._client and self._client.connected else await self._connect(device)

    def close(self) -> None:
        if self._client:
            self._client.close()
        self._client = None

    def _miss(self, device: Device, what: str) -> NoReply:
        """The error for a missed reply. It may close the socket, to replace a dead one or drop a late RTU reply."""
        self._misses_in_a_row += 1
        if not self._endpoint.serial_port and (self._rtu or self._misses_in_a_row > 1):
            self.close()
            self._free_at += _RECONNECT_PAUSE
        return NoReply(f"unit {device.unit_id} at {self._endpoint} gave {what}")

    def _receive(self, data: bytes, *_: int) -> tuple[int, None]:
        """Match received frames to the request. This replaces pymodbus's matching, which accepts late or short ones."""
        frames, used = rtu_frames(data, self._is_owed) if self._rtu else tcp_frames(data)
        exchange = self._exchange
        answers = [frame.body for frame in frames if self._answers(frame, exchange)]
        if exchange is None or exchange.reply:
            return used, None
        if answers:
            exchange.reply = answers[0]
            exchange.end()
        else:
            exchange.heard_noise = True
        return used, None

    def _is_owed(self, unit: int, beginning: bytes) -> bool:
        return unit in self.backlogs and any(fits(beginning, shape) for shape in self.backlogs[unit].owed)

    def _answers(self, frame: Frame, exchange: Exchange | None) -> bool:
        certain = self._rtu and self.backlogs[frame.unit].hear(frame.body)
        if exchange is None or exchange.request.dev_id not in (frame.unit, 0):
            return False
        if self._rtu:
            return certain or (exchange.any_fitting and fits(frame.body, exchange.shape))
        return frame.number == exchange.request.transaction_id

    def _on_connection(self, connected: bool) -> None:
        if not connected and self._exchange:
            self._exchange.end()

    async def _connect(self, device: Device) -> ModbusBaseClient:
        self.close()
        endpoint = self._endpoint
        options: dict[str, Any] = {"timeout": None, "reconnect_delay": 0}
        options |= {"framer": framer_of(endpoint), "trace_connect": self._on_connection}
        client: ModbusBaseClient
        if endpoint.serial_port:
            client = AsyncModbusSerialClient(endpoint.serial_port, **serial_settings(endpoint), **options)
            trouble = f"cannot open {endpoint}; check its name and settings, and that it is free for this user"
        else:
            client = AsyncModbusTcpClient(endpoint.host, port=endpoint.port, **options)
            trouble = f"cannot connect to {endpoint}"
        client.ctx.framer.handleFrame = self._receive  # type: ignore[method-assign, assignment]
        self._client = client
        try:
            connected = await timeouts.wait_for(client.connect(), device.timeout)
        except TimeoutError:
            connected = False
        except Exception as error:  # termios raises its own errors for settings that a port lacks
            raise DeviceError(f"{trouble} ({error})") from None
        if not connected:
            raise DeviceError(trouble)
        self._made += 1
        if device.connect_delay:
            await asyncio.sleep(device.connect_delay)
        return client


def framer_of(endpoint: ModbusEndpoint) -> FramerType:
    return FramerType.RTU if endpoint.is_rtu else FramerType.SOCKET


def serial_settings(endpoint: ModbusEndpoint) -> dict[str, Any]:
    return {"baudrate": endpoint.baud, "parity": endpoint.parity[0].upper(), "stopbits": endpoint.stop_bits}
