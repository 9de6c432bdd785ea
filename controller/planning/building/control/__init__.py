"""A building in the scan: its keys, and the zones, water and equipment that it reads and drives."""
