"""OPC UA: the client, and the server of the emulator."""
