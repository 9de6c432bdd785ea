"""The keys of devices, points and outputs."""

from __future__ import annotations

import re
import uuid
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator

from controller.expressions.syntax import Formula
from drivers.points import Node, Table
from plant_models.foundation.declarations import Declared, OneOrMore, or_just, written
from plant_models.foundation.quantities import Duration, Period


def _scalar(value: object) -> object:
    if not isinstance(value, str | int | float):
        raise ValueError("a number, a quantity, true or false is needed here")
    return value


def _summed(value: object) -> object:
    """`100 + 3`, so that a repeated part can count from its own base."""
    if isinstance(value, bool):
        raise ValueError("a whole number is needed here")
    if isinstance(value, str) and re.fullmatch(r"\s*\d{1,9}(\s*\+\s*\d{1,9})+\s*", value):
        return sum(map(int, value.split("+")))
    return value


def parse_node(text: object) -> Node:
    match = re.fullmatch(r"(?:nsu=(?P<uri>[^;]+);|ns=(?P<index>\d{1,3});)?(?P<id>[sig]=.+)", str(text).strip())
    if match is None or (match["id"][0] == "i" and not re.fullmatch(r"i=\d{1,10}", match["id"])):
        raise ValueError('write a node as "nsu=URI;s=Name", with i= or g= for a number or a GUID, or as "ns=2;s=Name"')
    identifier = match["id"]
    if identifier[0] == "g":
        identifier = f"g={uuid.UUID(identifier[2:])}"
    if identifier[0] == "i" and int(identifier[2:]) >= 2**32:
        raise ValueError("a numeric identifier must be less than 4294967296")
    return Node(match["uri"] or int(match["index"] or 0), identifier)


Written = Annotated[Any, PlainValidator(_scalar, json_schema_input_type=str | float | bool)]
Whole = Annotated[int, BeforeValidator(_summed, json_schema_input_type=int | str)]
Order = Literal["big", "little"]
WriteFunction = Literal["single", "multiple"]
TypeName = Literal["bool", "int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"]
Section = Annotated[dict[str, Any], BeforeValidator(lambda value: {} if value is None else value)]


class ProofKeys(Declared):
    when: Formula
    """What shows that it runs, such as a flow switch."""
    within: Duration = written("5 s")
    """How long it may run without that before the alarm."""


class OutputKeys(Declared):
    safe: Written
    """Its value when nothing else decides it, and at a stop."""
    idle: Written | None = None
    """Its value while its block is disabled. By default, `safe`."""
    range: tuple[Written, Written] | None = None
    """The lowest and highest value, whoever decides."""
    min_on: Duration = written("0 s")
    """It runs at least this long."""
    min_off: Duration = written("0 s")
    """It rests at least this long."""
    max_starts_per_hour: Annotated[int, Field(ge=1, le=3600)] | None = None
    """In any 60 minutes."""
    ramp: str | None = None
    """The fastest change, such as `10 %/min` or `2 K/min`."""
    deadband: Written | None = None
    """A change of no more than this is not written, unless it is a stop."""
    min_write_interval: Duration = written("0 s")
    """The least time between two writes."""
    refresh: Period | None = None
    """It is written this often even when it has not changed."""
    on_stop: Literal["safe", "hold"] = "safe"
    """What it does when Stoker stops."""
    requires: OneOrMore[Formula] = Field(default_factory=list)
    """Outputs or conditions without which it must not run."""
    run_on: Duration = written("0 s")
    """It keeps going this long after the outputs that require it have stopped."""
    proof: Annotated[ProofKeys, or_just(ProofKeys, "when")] | None = None
    """A condition that shows that it runs, or `{when: …, within: …}`."""
    local: Formula | None = None
    """A Hand/Off/Auto switch. While it is true, Stoker does not write the output."""
    read_back: str | None = None
    """The point that shows what the device took, or `none`. With either, the output's own address is not read."""
    trigger: bool = False
    """Each rise of the command is written once, and never repeated, corrected or read."""
    step: Written | None = None
    """The command is rounded to a multiple of this, in the point's unit."""


class PointKeys(Declared):
    unit: str = ""
    """The unit of its value. Use `delta_K` for a temperature difference."""
    scale: float = 1.0
    """value = raw × scale + offset."""
    offset: float = 0.0
    """In the point's unit."""
    invalid: OneOrMore[Written] = Field(default_factory=list)
    """Raw values that mean "no reading"."""
    valid: tuple[Written, Written] | None = None
    """Outside this range the reading is bad."""
    poll: Period | None = None
    """Read it only this often, rather than in every scan."""
    stale_after: Period | None = None
    """By default three scans, or three polls, plus `timeout` and `connect_delay`."""
    fallback: Formula | None = None
    """What blocks use while the reading is not good."""
    description: str = ""
    """For people. Stoker only passes it on."""
    output: dict[str, Any] | None = None
    """Makes it writable."""


class ModbusPointKeys(PointKeys):
    table: Table | None = None
    """Needed unless the addressing is `modicon`."""
    address: Annotated[Whole, Field(ge=0)]
    """Counted as the device's `addressing` says. A sum such as `100 + 3` is allowed."""
    type: TypeName | None = None
    """By default `uint16`. `bool` is a whole register that holds 0 or 1."""
    bit: Annotated[Whole, Field(ge=0, le=63)] | None = None
    """Picks one bit, counted from the least significant."""
    word_order: Order | None = None
    """By default the device's."""
    byte_order: Order | None = None
    """By default the device's."""
    write_function: WriteFunction | None = None
    """By default the device's."""


class OpcUaPointKeys(PointKeys):
    node: Annotated[Node, PlainValidator(parse_node, json_schema_input_type=str)]
    """`nsu=URI;s=…` (also `i=` and `g=`), or `ns=2;…`."""
    type: TypeName | None = None
    """The type that the emulator serves. A real server's own type is used whatever this says."""


class DeviceKeys(Declared):
    timeout: Annotated[Period, Field(le=120)] = written("1 s")
    """For each request."""
    connect_delay: Annotated[Duration, Field(le=60)] = written("0 s")
    """A wait after each connection, before the first request."""
    heartbeat: str | None = None
    """A point that is counted up, or toggled, in every scan."""
    points: Section = written(None)
    """By name."""


class UnlockKeys(Declared):
    address: Annotated[Whole, Field(ge=0)]
    """A holding register, counted as the device's `addressing` says."""
    value: Annotated[Whole, Field(ge=-32768, le=65535)]
    """What is written to it."""
    lasts: Duration = written("0 s")
    """How long the device then takes writes. By default it is unlocked before every write."""


class ModbusKeys(DeviceKeys):
    unit_id: Annotated[Whole, Field(ge=0, le=255)] = 1
    """Devices on one host and port, or one serial port, share a connection."""
    addressing: Literal["wire", "one-based", "modicon"] = "wire"
    """`wire` counts from 0, `one-based` from 1, and `modicon` from 40001 or 400001."""
    word_order: Order = "big"
    """`little` puts the low register of a wide value first."""
    byte_order: Order = "big"
    """`little` swaps the two bytes of each register."""
    write_function: WriteFunction = "single"
    """`single` uses functions 5 and 6, and 16 for wide values. `multiple` uses only 15 and 16."""
    pause: Annotated[Duration, Field(le=10)] = written("0 s")
    """The silence that it needs after each request."""
    max_gap: Annotated[int, Field(ge=0, le=124)] = 8
    """A read may span this many unused registers."""
    max_block: Annotated[int, Field(ge=1, le=125)] = 125
    """The most registers in one request."""
    unlock: UnlockKeys | None = None
    """A register that must be written before the device takes other writes."""


class ModbusTcpKeys(ModbusKeys):
    host: Annotated[str, Field(min_length=1, max_length=253)]
    """A name or an address."""
    port: Annotated[Whole, Field(ge=1, le=65535)] = 502
    """The TCP port."""


class ModbusRtuKeys(ModbusKeys):
    serial_port: Annotated[str, Field(min_length=1)]
    """Such as `/dev/ttyUSB0`."""
    baud: Annotated[int, Field(ge=50, le=4_000_000)] = 9600
    """Bits per second."""
    parity: Annotated[
        Literal["none", "even", "odd"],
        BeforeValidator(lambda value: {"N": "none", "E": "even", "O": "odd"}.get(str(value), value)),
    ] = "none"
    """Also `N`, `E` or `O`."""
    stop_bits: Annotated[int, Field(ge=1, le=2)] = 1
    """With eight data bits."""


class SecurityKeys(Declared):
    certificate: str
    """Stoker's own certificate, from `stoker certificate create`."""
    private_key: str
    """Its key."""
    server_certificate: str | None = None
    """The server's certificate, pinned."""
    trusted: str | None = None
    """Instead: a folder of trusted server certificates, or of the authorities that issued them."""
    mode: Literal["sign-and-encrypt", "sign"] = "sign-and-encrypt"
    """The policy is Basic256Sha256."""
    server_private_key: str | None = None
    """Only for `stoker emulate`: the key of `server_certificate`."""


def _security(value: object) -> object:
    if value != "none" and not isinstance(value, dict):
        raise ValueError("say `security: none`, or give `certificate`, `private_key` and `server_certificate`")
    return None if value == "none" else value


class OpcUaKeys(DeviceKeys):
    url: str
    """Such as `opc.tcp://127.0.0.1:4840`."""
    security: Annotated[
        SecurityKeys | None, BeforeValidator(_security, json_schema_input_type=SecurityKeys | Literal["none"])
    ]
    """`none`, or the certificates."""
    user: str | None = None
    """Without it the session is anonymous."""
    password: Annotated[str | None, Field(repr=False)] = None
    """Write it as `${VARIABLE}`, so that it comes from the environment."""


PROTOCOLS: dict[str, type[ModbusTcpKeys | ModbusRtuKeys | OpcUaKeys]] = {
    "modbus-tcp": ModbusTcpKeys,
    "modbus-rtu-over-tcp": ModbusTcpKeys,
    "modbus-rtu": ModbusRtuKeys,
    "opcua": OpcUaKeys,
}
