"""Modbus TCP and RTU: the client, and the server of the emulator."""
