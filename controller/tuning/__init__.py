"""How a loop tunes itself: in `adaptive_pi`, and in the zones of `predictive_heating`."""
