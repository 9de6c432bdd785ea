"""Sensors and meters."""
