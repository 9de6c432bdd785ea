"""One cycle: readings in, commands out. Nothing here does I/O or reads a clock."""
