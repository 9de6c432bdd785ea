"""Points and their readings, and the drivers that carry them to and from devices."""
