"""The asyncio supervisor, its clocks and its saved state."""
