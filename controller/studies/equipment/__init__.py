"""Calibration methods and weekly checks for particular equipment. `registry.py` finds them for a component."""
