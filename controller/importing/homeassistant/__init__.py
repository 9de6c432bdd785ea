"""Home Assistant's Modbus configuration."""
