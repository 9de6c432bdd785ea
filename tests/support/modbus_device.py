"""A Modbus device on a plain socket, written from the specification. It shares no code with Stoker or pymodbus."""

import os
import socket
import socketserver
import struct
import threading
import time
import tty
from contextlib import suppress
from dataclasses import dataclass

from tests.support.processes import free_port

TABLES = {1: "coil", 2: "discrete", 3: "holding", 4: "input", 5: "coil", 6: "holding", 15: "coil", 16: "holding"}


@dataclass(frozen=True)
class Request:
    unit: int
    function: int
    address: int
    count: int
    values: tuple
    at: float


def crc(data):
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ 0xA001 if value & 1 else value >> 1
    return value.to_bytes(2, "little")


class ModbusDevice:
    """Each table is a dict by address; other addresses are refused. All unit ids share the tables.

    `on_write(table, address, value)` gives the value that is kept. `tamper(request, frame)` gives the
    bytes that are sent in place of a reply, or None for silence; it may sleep.
    """

    def __init__(self, rtu=False, port=None, **tables):
        self.coil, self.discrete, self.holding, self.input = (
            dict(tables.get(name, {})) for name in ("coil", "discrete", "holding", "input")
        )
        self.rtu, self.port = rtu, port or free_port()
        self.requests, self.connections = [], []
        self.on_write = lambda table, address, value: value
        self.tamper = lambda request, frame: frame
        self._server = None

    def __enter__(self):
        device = self

        class Handler(socketserver.StreamRequestHandler):
            disable_nagle_algorithm = True

            def handle(self):
                device.connections.append(self.request)
                with suppress(OSError, EOFError):
                    device.serve(self.rfile.read, self.request.sendall)

        class Server(socketserver.ThreadingTCPServer):
            allow_reuse_address = daemon_threads = True

        self._server = Server(("127.0.0.1", self.port), Handler)
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *exception):
        if self._server:
            self._server.shutdown()
            self._server.server_close()
        self._server = None
        for connection in self.connections:
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def writes(self, table=None, address=None):
        return [
            request
            for request in list(self.requests)
            if request.function > 4
            and table in (None, TABLES[request.function])
            and (address is None or request.address <= address < request.address + request.count)
        ]

    def serve(self, read, send):
        def take(count):
            if len(data := read(count)) < count:
                raise EOFError
            return data

        while True:
            header = b"" if self.rtu else take(6)
            unit, function, address, count = struct.unpack(">BBHH", take(6))
            data = take(take(1)[0]) if function in (15, 16) else b""
            take(2 if self.rtu else 0)
            request = self._parse(unit, function, address, count, data)
            self.requests.append(request)
            body = bytes([unit]) + self._answer(request, count)
            frame = self.tamper(request, body + crc(body) if self.rtu else header[:4] + len(body).to_bytes(2) + body)
            if frame:
                send(frame)

    @staticmethod
    def _parse(unit, function, address, count, data):
        values = ()
        if function in (5, 6):
            values, count = (int(count == 0xFF00) if function == 5 else count,), 1
        elif function == 15:
            values = tuple(data[i // 8] >> i % 8 & 1 for i in range(count))
        elif function == 16:
            values = struct.unpack(f">{count}H", data)
        return Request(unit, function, address, count, values, time.monotonic())

    def _answer(self, request, echo):
        name = TABLES[request.function]
        table, addresses = getattr(self, name), range(request.address, request.address + request.count)
        if any(address not in table for address in addresses):
            return bytes([request.function | 0x80, 2])
        if request.function > 4:
            table.update({a: self.on_write(name, a, value) for a, value in zip(addresses, request.values, strict=True)})
            return struct.pack(">BHH", request.function, request.address, echo)
        if request.function > 2:
            data = b"".join((table[address] & 0xFFFF).to_bytes(2) for address in addresses)
        else:
            data = sum(bool(table[a]) << i for i, a in enumerate(addresses)).to_bytes(
                (request.count + 7) // 8, "little"
            )
        return bytes([request.function, len(data)]) + data


class SerialDevice(ModbusDevice):
    """The device on a pseudo-terminal, whose name is `path`. It answers in order."""

    def __init__(self, **tables):
        super().__init__(rtu=True, **tables)

    def __enter__(self):
        near, self._far = os.openpty()
        tty.setraw(self._far)
        self.path = os.ttyname(self._far)

        def run():
            with suppress(OSError, EOFError), os.fdopen(near, "rb") as incoming:
                self.serve(incoming.read, lambda frame: os.write(near, frame))

        threading.Thread(target=run, daemon=True).start()
        return self

    def __exit__(self, *exception):
        os.close(self._far)


class DeviceBehindGateway(ModbusDevice):
    """A serial device behind a transparent gateway, which passes a late reply to whoever is connected by then."""

    def __init__(self, **tables):
        super().__init__(rtu=True, **tables)

    def __enter__(self):
        self._wire, far = socket.socketpair()

        def pass_on(frame):
            with suppress(OSError):
                self._send(frame)

        def run():
            with suppress(OSError, EOFError), far, far.makefile("rb") as incoming:
                ModbusDevice.serve(self, incoming.read, pass_on)

        threading.Thread(target=run, daemon=True).start()
        return super().__enter__()

    def __exit__(self, *exception):
        super().__exit__()
        self._wire.close()

    def serve(self, read, send):
        self._send = send
        while byte := read(1):
            self._wire.sendall(byte)
