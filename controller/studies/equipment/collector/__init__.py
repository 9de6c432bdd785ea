"""Calibration and checks of a solar collector, and the model that both run."""
