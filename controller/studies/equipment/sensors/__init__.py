"""Checks of whether a sensor reads what the plant says it reads."""
