"""OPC UA: its keys, its client and the emulator's server. Start at `protocol.py`."""
