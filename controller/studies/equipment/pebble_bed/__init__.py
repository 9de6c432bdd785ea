"""Calibration and checks of a pebble bed, and the model that both run."""
