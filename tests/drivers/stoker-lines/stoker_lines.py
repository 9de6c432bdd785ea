"""The protocol `lines`: one JSON list on each line, over TCP."""

import asyncio
import json
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any

import stoker
from pydantic import Field


@dataclass(frozen=True)
class Socket(stoker.Endpoint):
    protocol = "lines"

    host: str
    port: int

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


@dataclass(frozen=True)
class Tag(stoker.Address):
    name: str
    priority: int | None

    def __str__(self) -> str:
        return self.name if self.priority is None else f"{self.name}@{self.priority}"


class Lines(stoker.Protocol):
    type_name = "lines"
    title = "Lines"

    class Keys(stoker.DeviceKeys):
        host: str
        """A name or an address."""
        port: Annotated[int, Field(ge=1, le=65535)]
        """The TCP port."""

    class PointKeys(stoker.Declared):
        tag: str
        """The device's own name for the value."""

    class OutputKeys(stoker.Declared):
        priority: Annotated[int, Field(ge=1, le=16)] = 16
        """Of all who command the tag, the lowest number wins."""

    def endpoint(self, keys: Keys, folder: object, warn: object) -> Socket:
        return Socket(keys.host, keys.port)

    def address(self, keys: PointKeys, output: OutputKeys | None, device: Keys) -> Tag:
        if "@" in keys.tag:
            raise stoker.Mistake("a tag has no @; remove it", "tag")
        return Tag(keys.tag, output.priority if output else None)

    def on_loopback(self, endpoint: Socket, host: str, port: int) -> Socket:
        return Socket(host, port)

    def driver(self, endpoint: Socket) -> stoker.Driver:
        return Client(endpoint)

    def server(
        self, endpoint: Socket, devices: Sequence[stoker.Device], emulator: stoker.Emulator, bind: str
    ) -> stoker.Server:
        return Server(bind, endpoint.port, devices, emulator)


def send(writer: asyncio.StreamWriter, *message: object) -> None:
    writer.write(json.dumps(message).encode() + b"\n")


class Client(stoker.Driver):
    def __init__(self, socket: Socket) -> None:
        self._socket = socket
        self._streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None
        self._latest: dict[str, tuple[float | None, float]] = {}  # by tag: the value, and when it was measured

    async def _ask(self, device: stoker.Device, *request: object) -> str | None:
        """Send a request, and keep the values that were pushed before its answer. Return why it was refused."""
        try:
            async with asyncio.timeout(device.timeout):
                self._streams = self._streams or await asyncio.open_connection(self._socket.host, self._socket.port)
                reader, writer = self._streams
                send(writer, *request)
                while (message := json.loads(await reader.readline()))[0] == "value":
                    _, tag, value, measured_at = message
                    self._latest[tag] = value, measured_at
                return None if message[0] == "ok" else str(message[1])
        except (OSError, ValueError):
            await self.close()
            raise stoker.DeviceError(f"{self._socket} does not answer") from None

    async def read(self, batch: stoker.Batch, into: stoker.Readings) -> None:
        await self._ask(batch.device, "ping")
        for point in batch.points:
            value, measured_at = self._latest.get(Tag.of(point).name, (None, 0.0))
            if value is None:
                into.reject(point, "the device has sent no value for it")
            else:
                into.store([point], [value], age=time.time() - measured_at)

    async def write(self, device: stoker.Device, writes: Sequence[stoker.Write]) -> list[str | None]:
        refusals = []
        for write in writes:
            tag, value = Tag.of(write.point), None if write.release else write.point.to_raw(write.value)
            refusals.append(await self._ask(device, "set", tag.name, value, tag.priority or 16))
        return refusals

    async def close(self) -> None:
        if self._streams:
            self._streams[1].close()
        self._streams = None


class Server(stoker.Server):
    def __init__(self, host: str, port: int, devices: Sequence[stoker.Device], emulator: stoker.Emulator) -> None:
        self.address = f"{host}:{port}"
        self._host, self._port, self._emulator = host, port, emulator
        self._points = {Tag.of(point).name: point for device in devices for point in device.points}
        self._commands: dict[str, dict[int, Any]] = {tag: {} for tag, p in self._points.items() if p.writable}
        self._clients: set[asyncio.StreamWriter] = set()

    async def start(self) -> None:
        self._listener = await asyncio.start_server(self._serve, self._host, self._port)

    async def publish(self) -> None:
        for tag, point in self._points.items():
            if self._emulator.reply_delay([point]) is not None:
                for client in self._clients:
                    send(client, "value", tag, self._emulator.raw(point), time.time())

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._clients.add(writer)
        await self.publish()
        with suppress(OSError):
            async for line in reader:
                if (delay := self._emulator.reply_delay(self._points.values())) is not None:  # else it is silent
                    await asyncio.sleep(delay)
                    verb, *arguments = json.loads(line)
                    send(writer, *(await self._set(*arguments) if verb == "set" else ["ok"]))
        self._clients.discard(writer)
        writer.close()

    async def _set(self, tag: str, value: float | None, priority: int) -> list[str]:
        if (commands := self._commands.get(tag)) is None:
            return ["refused", f"{tag} cannot be written"]
        commands[priority] = value
        in_force = next((commands[each] for each in sorted(commands) if commands[each] is not None), 0)
        self._emulator.write(self._points[tag], in_force)
        await self.publish()
        return ["ok"]

    def drop_connections(self) -> None:
        for client in self._clients:
            client.close()

    async def stop(self) -> None:
        self._listener.close()
        self.drop_connections()
