"""Equations that components, planners and calibration share."""
