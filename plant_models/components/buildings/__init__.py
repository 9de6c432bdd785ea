"""Heated spaces, their emitters, and loads."""
