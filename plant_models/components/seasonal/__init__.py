"""Boreholes, and stores in the ground for a season."""
