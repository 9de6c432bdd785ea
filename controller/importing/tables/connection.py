"""Makes the device for a table of registers. A table gives no connection settings, so they come from the flags."""

from __future__ import annotations

from pathlib import Path

from controller.importing.draft import Draft, DraftDevice
from controller.importing.names import identifier
from controller.importing.options import Options, flag
from controller.site.reading.tree import Place

_NETWORK = {"host": "127.0.0.1", "port": 502}
_SERIAL = {"baud": 9600, "parity": "none", "stop_bits": 1}


def add_device(draft: Draft, options: Options) -> DraftDevice:
    protocol = options.protocol or ("modbus-tcp" if options.serial_port is None else "modbus-rtu")
    serial = protocol == "modbus-rtu"
    if foreign := options.given(*(_NETWORK if serial else ("serial_port", *_SERIAL))):
        raise ValueError(f"{', '.join(map(flag, foreign))}: a {protocol} device has no such setting; leave it out")
    if serial and options.serial_port is None:
        raise ValueError("a modbus-rtu device needs its port; give --serial-port, such as /dev/ttyUSB0")
    defaults = {**(_SERIAL if serial else _NETWORK), "unit_id": 1}
    given = options.given(*defaults, "addressing", "word_order", "byte_order")
    place = Place(draft.file)
    if assumed := [f"{flag(key)} {value}" for key, value in defaults.items() if key not in given]:
        draft.note(place, "", "assumed", f"the file does not name its connection, so it is {' '.join(assumed)}")
    name = options.device or identifier(Path(draft.file).stem, "device")
    device = DraftDevice(place, name, {"protocol": protocol, **options.given("serial_port"), **defaults, **given})
    draft.devices.append(device)
    return device
