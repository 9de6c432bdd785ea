"""Checks that need only the log, and no model of the plant."""
