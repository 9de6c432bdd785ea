"""Modbus TCP and RTU: their keys, their client and the emulator's server. Start at `protocol.py`."""
