"""Modbus units behind one host and port, under MBAP or RTU framing."""

import math
import struct
from collections import defaultdict
from typing import NamedTuple

from tests.simulator.device import Device
from tests.support.modbus_device import TABLES, ModbusDevice, crc

FORMATS = {"bool": "H", "int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "float32": "f"}
GATEWAY_GOT_NO_REPLY = 11


class Place(NamedTuple):
    table: str
    address: int
    bit: int | None


class Table(defaultdict):
    """Every address is there, except the `holes`."""

    def __init__(self):
        super().__init__(int)
        self.holes = set()

    def __contains__(self, address):
        return address not in self.holes


class Unit(Device):
    """Addresses count from 0, and bytes and words are big-endian."""

    def __init__(self, machine, server):
        super().__init__(machine, server)
        self.requests = []
        self.busy_until = 0.0
        self.tables = {name: Table() for name in TABLES.values()}
        self._answerer = ModbusDevice(port=1)
        vars(self._answerer).update(self.tables)
        self._codings, self._places_at = {}, defaultdict(dict)
        self._unlock, self._locks_at = None, math.inf

    def needs_unlock(self, address, value, lasts):
        """It acknowledges writes and ignores them, unless this holding register was written within `lasts`."""
        self._unlock, self._locks_at = (address, value, lasts), -math.inf

    def locate(self, keys):
        place = Place(keys["table"], keys["address"], keys.get("bit"))
        layout = struct.Struct(">" + FORMATS[keys.get("type", "uint16")])
        self._codings[place] = layout, keys.get("scale", 1), keys.get("offset", 0)
        self._places_at[place.table, place.address][place] = None
        return place

    def show(self, place, value):
        table, (layout, scale, offset) = self.tables[place.table], self._codings[place]
        if place.bit is not None:
            table[place.address] = table[place.address] & ~(1 << place.bit) | bool(value) << place.bit
            return
        raw = (value - offset) / scale
        data = layout.pack(raw if layout.format == ">f" else round(raw))
        table.update(enumerate(struct.unpack(f">{layout.size // 2}H", data), place.address))

    def _shown(self, place):
        table, (layout, scale, offset) = self.tables[place.table], self._codings[place]
        if place.bit is not None:
            return table[place.address] >> place.bit & 1
        (raw,) = layout.unpack(b"".join(table[place.address + i].to_bytes(2) for i in range(layout.size // 2)))
        return round(raw * scale + offset, 9)

    def answer(self, function, address, count, data):
        request = self._answerer._parse(0, function, address, count, data)
        self.requests.append((self.machine.now, request))
        if function > 4 and self._unlock:
            key_address, key, lasts = self._unlock
            if (TABLES[function], address, request.values) == ("holding", key_address, (key,)):
                self._locks_at = self.machine.now + lasts
            elif self.machine.now > self._locks_at:
                return struct.pack(">BHH", function, address, count)
        reply = self._answerer._answer(request, count)
        if function > 4 and reply[0] == function:
            written = range(address, address + request.count)
            places = [place for each in written for place in self._places_at[TABLES[function], each]]
            for place, value in [(place, self._shown(place)) for place in places]:
                self.take(place, value)
        return reply


class ModbusServer:
    """The units share one line, which carries one request at a time.

    Under RTU framing a late reply goes to whoever is connected by then, as through a transparent gateway.
    """

    def __init__(self, machine, keys):
        self._machine = machine
        self._rtu = keys["protocol"] == "modbus-rtu-over-tcp"
        self._units = {}
        self._free_at = 0.0
        self.connections = []

    def device(self, keys):
        number = keys.get("unit_id", 1)
        if number not in self._units:
            self._units[number] = Unit(self._machine, self)
        return self._units[number]

    def _is_off(self):
        return all(unit.outage == "refused" for unit in self._units.values())

    def unit_went_away(self):
        if self._is_off():
            for connection in self.connections:
                connection.reset()

    def accept(self, connection):
        if self._is_off():
            raise ConnectionRefusedError
        self.connections.append(connection)

    def receive(self, connection, frame):
        header, body = (b"", frame[:-2]) if self._rtu else (frame[:4], frame[6:])
        unit, now = self._units.get(body[0]), self._machine.now
        if unit is None or now - connection.opened_at < unit.connect_delay:
            return
        if unit.outage == "refused" and not self._rtu:
            reply = bytes([body[0], body[1] | 0x80, GATEWAY_GOT_NO_REPLY])
            self._machine.at(now + unit.speed, self._reply, connection, header, reply)
        elif not unit.outage:
            self._free_at = max(now, self._free_at) + unit.speed
            done_at = max(self._free_at, unit.busy_until + unit.speed)
            unit.busy_until = done_at
            if unit.late_replies:
                unit.busy_until = unit.late_until = done_at + unit.late_replies.pop(0)
            self._machine.at(done_at, self._perform, connection, unit, header, body, unit.busy_until)

    def _perform(self, connection, unit, header, body, reply_at):
        if not unit.outage:
            reply = body[:1] + unit.answer(*struct.unpack(">BHH", body[1:6]), body[7:])
            self._machine.at(reply_at, self._reply, connection, header, reply)

    def _reply(self, connection, header, body):
        if self._rtu:
            self.connections[-1].send(body + crc(body))
        else:
            connection.send(header + len(body).to_bytes(2) + body)
