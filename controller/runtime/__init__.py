"""The running supervisor: its clocks, pacing, reloads, stops, saved state and publishers."""
