"""Boilers, furnaces, electric heaters and solar collectors."""
