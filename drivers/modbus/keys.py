"""The keys of a Modbus device and its points in a site file."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from drivers.keys import DeviceKeys, TypeName, Whole
from drivers.modbus.addresses import Table
from plant_models.foundation.declarations import Declared, Mistake, written
from plant_models.foundation.quantities import Duration

Order = Literal["big", "little"]
WriteFunction = Literal["single", "multiple"]

_MODICON_TABLES: dict[int, Table] = {0: "coil", 1: "discrete", 3: "input", 4: "holding"}


class UnlockKeys(Declared):
    address: Annotated[Whole, Field(ge=0)]
    """The address of the holding register, counted as the device's `addressing` says."""
    value: Annotated[Whole, Field(ge=-32768, le=65535)]
    """The code that Stoker writes to that register."""
    lasts: Duration = written("0 s")
    """How long the device accepts writes after the code. By default Stoker sends the code before every write."""


class ModbusKeys(DeviceKeys):
    unit_id: Annotated[Whole, Field(ge=0, le=255)] = 1
    """The device's unit id, or slave address. Devices on one host and port, or one serial port, share a connection."""
    addressing: Literal["wire", "one-based", "modicon"] = "wire"
    """How the site's addresses are counted: `wire` from 0, `one-based` from 1, and `modicon` from 40001 or 400001."""
    word_order: Order = "big"
    """`little` puts the low register of a wide value first."""
    byte_order: Order = "big"
    """`little` swaps the two bytes of each register."""
    write_function: WriteFunction = "single"
    """`single` uses functions 5 and 6, and 16 for wide values. `multiple` uses only 15 and 16."""
    pause: Annotated[Duration, Field(le=10)] = written("0 s")
    """How long Stoker leaves the connection silent after each request to this device."""
    max_gap: Annotated[int, Field(ge=0, le=124)] = 8
    """Stoker reads across up to this many unused registers, to save a request."""
    max_block: Annotated[int, Field(ge=1, le=125)] = 125
    """The most registers in one request."""
    unlock: UnlockKeys | None = None
    """A register that must be written before the device takes other writes."""


class ModbusTcpKeys(ModbusKeys):
    host: Annotated[str, Field(min_length=1, max_length=253)]
    """The device's host name or IP address."""
    port: Annotated[Whole, Field(ge=1, le=65535)] = 502
    """The TCP port."""


class ModbusRtuKeys(ModbusKeys):
    serial_port: Annotated[str, Field(min_length=1)]
    """The serial device, such as `/dev/ttyUSB0`."""
    baud: Annotated[int, Field(ge=50, le=4_000_000)] = 9600
    """Bits per second."""
    parity: Annotated[
        Literal["none", "even", "odd"],
        BeforeValidator(lambda value: {"N": "none", "E": "even", "O": "odd"}.get(str(value), value)),
    ] = "none"
    """The parity bit. `N`, `E` and `O` are accepted too."""
    stop_bits: Annotated[int, Field(ge=1, le=2)] = 1
    """The number of stop bits. There are always eight data bits."""


class ModbusPointKeys(Declared):
    table: Table | None = None
    """The Modbus table that holds the point. Required unless the device's `addressing` is `modicon`."""
    address: Annotated[Whole, Field(ge=0)]
    """The point's first register, counted as the device's `addressing` says. A sum such as `100 + 3` is allowed."""
    type: TypeName | None = None
    """The number format, by default `uint16`. `bool` is a whole register that holds 0 or 1."""
    bit: Annotated[Whole, Field(ge=0, le=63)] | None = None
    """Makes the point one bit of its register. Bit 0 is the least significant."""
    word_order: Order | None = None
    """Overrides the device's `word_order` for this point."""
    byte_order: Order | None = None
    """Overrides the device's `byte_order` for this point."""
    write_function: WriteFunction | None = None
    """Overrides the device's `write_function` for this point."""


def wire_address(address: int, addressing: str) -> tuple[Table | None, int]:
    """Convert an address to the one on the wire. Also return its table, if the addressing implies one."""
    if addressing == "wire":
        return None, address
    digit, number = (
        divmod(address, 100_000 if address > 99_999 else 10_000) if addressing == "modicon" else (0, address)
    )
    if digit not in _MODICON_TABLES or number == 0:
        first = "1, 10001, 30001 or 40001" if addressing == "modicon" else "1"
        raise Mistake(f"with {addressing} addressing, addresses count from {first}; correct it", "address")
    return _MODICON_TABLES[digit] if addressing == "modicon" else None, number - 1
