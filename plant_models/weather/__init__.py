"""Weather: its sources, and the sun on any surface."""
